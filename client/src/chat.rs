//! `chat`. A `session` talks to the relay; `plain` and `screen` are its two faces.

mod command;
mod plain;
mod screen;
mod session;

use std::{
    fs::File,
    io::{self, IsTerminal},
};

use self::session::Session;
use crate::{cli::Chat, failure::Failure, input, room::Membership, sender::Sender};

pub(crate) async fn run(member: Membership, options: Chat) -> Result<(), Failure> {
    let full_screen = is_full_screen(&options);
    let sender = Sender::new(member.codec.clone(), options.author)?;
    let channel = member.relay.channel(None).await?;

    let name = sender.name.clone();
    let session = Session::start(&member, sender, options.resending.max_copies, full_screen);
    if full_screen {
        let app = screen::App::new(name, member.fingerprint, channel, !options.no_bell);
        screen::run(session, app).await
    } else {
        let greeting = format!(
            "joined as {name}; key {}; channel: {channel}; /help lists the commands",
            member.fingerprint
        );
        plain::run(session, &greeting, name, !options.no_bell).await
    }
}

/// Whether the chat will take the whole terminal.
pub(crate) fn is_full_screen(options: &Chat) -> bool {
    let capable = std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    // After a key in a pipe, the screen reads the keyboard from the terminal itself.
    let keyboard =
        io::stdin().is_terminal() || input::key_took_stdin() && File::open("/dev/tty").is_ok();
    !options.plain && capable && keyboard && io::stdout().is_terminal()
}
