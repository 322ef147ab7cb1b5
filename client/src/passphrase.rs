//! Getting a passphrase: from a file's first line, or from the terminal, unechoed. Never from an
//! argument or the environment, which other programs can read.

use std::{env, io::Read};

use tamlink_vault::Passphrase;
use zeroize::Zeroizing;

use crate::{console::escape, failure::Failure, input, place::Place};

const VARIABLE: &str = "TAMLINK_PASSPHRASE_FILE";
const MAX_BYTES: usize = 64 * 1024;

/// The passphrase of the file with this name.
pub(crate) fn current(name: &str) -> Result<Passphrase, Failure> {
    let given = match env::var_os(VARIABLE).filter(|path| !path.is_empty()) {
        Some(path) => first_line(&Place::File(path.into()))?,
        None => ask(&format!("passphrase for {}: ", escape::line(name))).ok_or_else(|| {
            Failure::Input(format!(
                "{name} needs its passphrase, and there is no terminal to ask on; \
                 put it in a file, and name that in {VARIABLE}"
            ))
        })?,
    };
    let wrong = tamlink_vault::Error::WrongPassphrase;
    given.ok_or_else(|| Failure::Input(format!("cannot use {name}: {wrong}")))
}

/// A new passphrase, or `None` for an empty one.
pub(crate) fn new(file: Option<&Place>) -> Result<Option<Passphrase>, Failure> {
    if let Some(file) = file {
        return first_line(file);
    }
    let no_terminal = || {
        let cause =
            "there is no terminal to ask for the new passphrase on; give it with --new-file";
        Failure::Input(cause.to_owned())
    };
    let first = ask("new passphrase, or none to remove it: ").ok_or_else(no_terminal)?;
    if ask("the same again: ").ok_or_else(no_terminal)? != first {
        return Err(Failure::Input("the two differ, so nothing was changed; try again".to_owned()));
    }
    Ok(first)
}

/// `None` if there is no terminal.
fn ask(prompt: &str) -> Option<Option<Passphrase>> {
    Some(Passphrase::new(&Zeroizing::new(rpassword::prompt_password(prompt).ok()?)))
}

fn first_line(place: &Place) -> Result<Option<Passphrase>, Failure> {
    // Whatever is given in place of a path may be the passphrase itself, so no error quotes it.
    let unusable = |cause: &str| {
        Failure::Input(format!(
            "the passphrase's file {cause}; --new-file and {VARIABLE} take the path of a text \
             file whose first line is the passphrase"
        ))
    };
    let source = input::open(place, "the passphrase").map_err(|_| unusable("cannot be opened"))?;
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_BYTES + 1));
    source
        .take(MAX_BYTES as u64)
        .read_to_end(&mut bytes)
        .map_err(|_| unusable("cannot be read"))?;
    let text = Zeroizing::new(encoding_rs::UTF_8.decode(&bytes).0.into_owned());
    let (line, rest) = text.split_once(['\n', '\r']).unwrap_or((&text, ""));
    if line.contains([char::REPLACEMENT_CHARACTER, '\0']) {
        Err(unusable("is not in UTF-8"))
    } else if line.is_empty() && !rest.trim().is_empty() {
        Err(unusable("starts with an empty line"))
    } else {
        Ok(Passphrase::new(line))
    }
}
