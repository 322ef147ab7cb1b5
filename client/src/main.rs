//! The `tamlink` command.
//!
//! `cli` parses the arguments and `commands` carries them out. They stand on `input` and `console`
//! for the standard streams, and on `relay` for the network.

mod chat;
mod cli;
mod commands;
mod console;
mod failure;
mod input;
mod key_file;
mod relay;
mod sender;

use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = cli::parse().and_then(commands::run);
    console::progress::finish();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            failure.report();
            ExitCode::from(failure.status())
        }
    }
}
