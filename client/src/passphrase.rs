//! Getting a passphrase: from a file's first line, or from the terminal, unechoed. Never from an
//! argument or the environment, which other programs can read.

mod file;
#[cfg(unix)]
mod prompt;

use std::{io::ErrorKind, path::Path};

use tamlink_vault::Passphrase;
use zeroize::Zeroizing;

use self::file::Given;
use crate::{
    console::escape,
    failure::Failure,
    input::{self, PASSPHRASE_VARIABLE, Purpose},
    place::Place,
};

/// The status that a shell gives a process that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

/// The passphrase of the file with this name.
pub(crate) fn current(name: &str) -> Result<Passphrase, Failure> {
    let given = match file::read(input::passphrase_file().as_ref(), Purpose::Passphrase)? {
        Given::Line(line) => line,
        Given::Terminal(terminal) => {
            let no_terminal = format!(
                "{name} needs its passphrase, and there is no terminal to ask on; \
                 put it in a file, and name that in {PASSPHRASE_VARIABLE}"
            );
            ask(&terminal, &format!("passphrase for {}: ", escape::line(name)), &no_terminal)?
        }
    };
    let wrong = tamlink_vault::Error::WrongPassphrase;
    given.ok_or_else(|| {
        Failure::Input(format!("cannot use {name}: an empty line was given, so {wrong}"))
    })
}

/// A new passphrase, or `None` for an empty one.
pub(crate) fn new(file: Option<&Place>) -> Result<Option<Passphrase>, Failure> {
    let given = file::read(file, Purpose::NewPassphrase)?;
    confirmed(given, "new passphrase, or none to remove it: ", "give it with --new-file")
}

/// The passphrase for a file that is about to be made.
pub(crate) fn first() -> Result<Passphrase, Failure> {
    let given = file::read(input::passphrase_file().as_ref(), Purpose::Passphrase)?;
    let remedy = format!("put it in a file, and name that in {PASSPHRASE_VARIABLE}");
    confirmed(given, "passphrase for the new file: ", &remedy)?.ok_or_else(|| {
        Failure::Input("the passphrase is empty; give one, or leave --passphrase out".to_owned())
    })
}

/// One that is typed must be typed twice. `remedy` is for when there is no terminal.
fn confirmed(given: Given, prompt: &str, remedy: &str) -> Result<Option<Passphrase>, Failure> {
    let terminal = match given {
        Given::Line(line) => return Ok(line),
        Given::Terminal(terminal) => terminal,
    };
    let no_terminal = &format!("there is no terminal to ask for the new passphrase on; {remedy}");
    let first = ask(&terminal, prompt, no_terminal)?;
    if ask(&terminal, "the same again: ", no_terminal)? != first {
        return Err(Failure::Input("the two differ, so nothing was changed; try again".to_owned()));
    }
    Ok(first)
}

fn ask(terminal: &Path, prompt: &str, no_terminal: &str) -> Result<Option<Passphrase>, Failure> {
    let _turn = input::Turn::take();
    let typed = cfg_select! {
        unix => prompt::ask(terminal, prompt),
        _ => {{
            let _ = terminal; // there is only the console
            rpassword::prompt_password(prompt)
        }}
    };
    typed.map(|typed| Passphrase::new(&Zeroizing::new(typed))).map_err(|error| match error.kind() {
        ErrorKind::Interrupted => Failure::Reported(INTERRUPTED),
        ErrorKind::UnexpectedEof => Failure::Input(
            "the input ended (Ctrl-D) before a passphrase was given, so nothing was done; \
             run the command again, and end the passphrase with Enter"
                .to_owned(),
        ),
        _ => Failure::Input(no_terminal.to_owned()),
    })
}
