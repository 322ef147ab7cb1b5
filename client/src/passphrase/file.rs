//! A passphrase as the first line of a file or a pipe.

use std::{
    io::{self, ErrorKind, Read},
    path::PathBuf,
};

use tamlink_vault::Passphrase;
use zeroize::Zeroizing;

use crate::{
    console,
    failure::Failure,
    input::{self, PASSPHRASE_VARIABLE, Purpose, Source},
    place::Place,
};

const MAX_BYTES: usize = 64 * 1024;
const LINE_ENDS: [char; 2] = ['\n', '\r'];

pub(super) enum Given {
    /// `None` is an empty one.
    Line(Option<Passphrase>),
    /// It must be asked for, on the terminal at this path.
    Terminal(PathBuf),
}

pub(super) fn read(place: Option<&Place>, purpose: Purpose) -> Result<Given, Failure> {
    let Some(place) = place else { return Ok(Given::Terminal("/dev/tty".into())) };
    input::claim(place, purpose)?;
    let source = Source::open(place, String::new()).map_err(|_| unusable("cannot be opened"))?;
    if source.is_terminal() {
        let path = if let Place::File(path) = place { path.clone() } else { "/dev/stdin".into() };
        return Ok(Given::Terminal(path));
    }
    let text = start_of(source).map_err(|_| unusable("cannot be read"))?;
    let (line, rest) = text.split_once(LINE_ENDS).unwrap_or((&text, ""));
    if text.is_empty() && !input::is_regular(place) && !input::is_device(place) {
        let cause = "the passphrase's pipe gave nothing, so nothing was done; check the program \
                     that was to write it, which for an empty passphrase must write an empty line";
        return Err(Failure::Input(cause.to_owned()));
    }
    if line.contains([char::REPLACEMENT_CHARACTER, '\0']) {
        return Err(unusable("is not in UTF-8, or is cut short within a character"));
    }
    if line.is_empty() && !rest.trim().is_empty() {
        return Err(unusable("starts with an empty line"));
    }
    if purpose == Purpose::NewPassphrase && has_unseen_characters(line) {
        console::note(
            "warning: the new passphrase has a blank at one end or a character that cannot be seen, \
             and that is part of it; if you did not mean that, change it while you have the file",
        );
    }
    Ok(Given::Line(Passphrase::new(line)))
}

/// Whether someone who saw the line would type another.
fn has_unseen_characters(line: &str) -> bool {
    let is_unseen = |c: char| {
        c.is_control()
            || c.is_whitespace() && c != ' '
            || matches!(
                c,
                '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}'
            )
    };
    line.trim() != line || line.contains(is_unseen)
}

/// The text at least up to the end of a first line that is not empty: its writer may keep a pipe open.
fn start_of(mut source: Source) -> io::Result<Zeroizing<String>> {
    let (mut bytes, mut length) = (Zeroizing::new(vec![0; MAX_BYTES]), 0);
    loop {
        let read = match source.read(&mut bytes[length..]) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            read => read?,
        };
        length += read;
        let text = Zeroizing::new(encoding_rs::UTF_8.decode(&bytes[..length]).0.into_owned());
        if read == 0 || length == MAX_BYTES || text.find(LINE_ENDS).is_some_and(|end| end > 0) {
            return Ok(text);
        }
    }
}

/// Whatever is given in place of a path may be the passphrase itself, so no error quotes it.
fn unusable(cause: &str) -> Failure {
    Failure::Input(format!(
        "the passphrase's file {cause}; --new-file and {PASSPHRASE_VARIABLE} take the path of a \
         text file whose first line is the passphrase"
    ))
}
