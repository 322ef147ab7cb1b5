//! The `tamlink` command.
//!
//! Its modules are layers, and each imports only from those below it:
//!
//! | layer | modules |
//! |---|---|
//! | Carrying out a command | `commands` |
//! | A conversation's faces; its kinds of room | `chat`; `room` |
//! | Moving a secret by a short code | `pairing` |
//! | The kinds of link, the arguments, and who writes | `relay`, `air`, `sender`, `cli` |
//! | The two seams, which know no kind of room or link | `conversation`, then `link` |
//! | Files, the standard streams and signals | `room_file`, `key_file`, `passphrase`, `input`, `console`, `signals` |
//! | What all of them speak of | `place`, then `secrecy`, then `failure` |

mod air;
mod chat;
mod cli;
mod commands;
mod console;
mod conversation;
mod failure;
mod input;
mod key_file;
mod link;
mod pairing;
mod passphrase;
mod place;
mod relay;
mod room;
mod room_file;
mod secrecy;
mod sender;
#[cfg(unix)]
mod signals;

use std::{panic, process::ExitCode};

fn main() -> ExitCode {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !tamlink_audio::is_panic_contained() {
            report(panic);
        }
    }));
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
