//! `chat`: `plain` and `screen` are the two faces of a conversation.

mod command;
mod plain;
mod screen;

use std::{
    fs::File,
    io::{self, IsTerminal},
};

use crate::{
    cli::Chat,
    conversation::{About, Conversation},
    failure::Failure,
    input,
};

pub(crate) async fn run(
    conversation: Conversation,
    about: About,
    full_screen: bool,
    bell: bool,
) -> Result<(), Failure> {
    if full_screen {
        #[cfg(unix)]
        crate::signals::take_over(&crate::signals::ALL);
        screen::run(conversation, screen::App::new(about, bell)).await
    } else {
        plain::run(conversation, about, bell).await
    }
}

/// Whether the chat will take the whole terminal.
pub(crate) fn is_full_screen(options: &Chat) -> bool {
    let capable = std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    // After a key or a passphrase in a pipe, the screen reads the keyboard from the terminal itself.
    let keyboard =
        io::stdin().is_terminal() || input::secret_took_stdin() && File::open("/dev/tty").is_ok();
    !options.plain && capable && keyboard && io::stdout().is_terminal()
}
