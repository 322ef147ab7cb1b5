//! `chat`. A `session` talks to the relay; `plain` and `screen` are its two faces.

mod command;
mod plain;
mod screen;
mod session;

use std::io::{self, IsTerminal};

use self::session::Session;
use crate::{cli::Chat, failure::Failure, room::Membership, sender::Sender};

pub(crate) async fn run(member: Membership, options: Chat) -> Result<(), Failure> {
    let sender = Sender::new(member.codec.clone(), options.author)?;
    let channel = member.relay.channel(None).await?;
    let capable = std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    let full_screen =
        !options.plain && capable && io::stdin().is_terminal() && io::stdout().is_terminal();

    let name = sender.name.clone();
    let session = Session::start(&member, sender, options.resending.max_copies, full_screen);
    if full_screen {
        screen::run(session, screen::App::new(name, member.fingerprint, channel)).await
    } else {
        let greeting = format!(
            "joined as {name}; key {}; channel: {channel}; /help lists the commands",
            member.fingerprint
        );
        plain::run(session, &greeting).await
    }
}
