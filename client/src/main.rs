//! The `tamlink` command.
//!
//! Its modules are layers, and each imports only from those below it:
//!
//! | layer | modules |
//! |---|---|
//! | Carrying out a command | `commands` |
//! | Conversations | `chat`, `pairing` |
//! | A key's room | `room`, `sender` |
//! | The network and the arguments | `relay`, `cli` |
//! | Files and the standard streams | `key_file`, then `input`, then `console` |
//! | What all of them speak of | `place`, then `secrecy`, then `failure` |

mod chat;
mod cli;
mod commands;
mod console;
mod failure;
mod input;
mod key_file;
mod pairing;
mod place;
mod relay;
mod room;
mod secrecy;
mod sender;

use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = cli::parse().and_then(commands::run);
    console::progress::finish();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console::report(&failure);
            ExitCode::from(failure.status())
        }
    }
}
