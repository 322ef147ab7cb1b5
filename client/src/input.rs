//! Files and standard input as texts, frames or bytes, in whatever form a tool or an editor saved them.

mod batches;
mod claims;
mod frames;
mod keyboard;
mod lines;
mod objects;
mod source;
mod standard;
mod utf16;

use std::{
    ffi::OsString,
    io::{Cursor, Read},
};

use tamlink_core::{Message, MessageError, wire::Frame};

pub(crate) use self::{
    batches::Batches,
    claims::{PASSPHRASE_VARIABLE, Purpose, claim, passphrase_file, secret_took_stdin},
    keyboard::Turn,
    source::{Source, ask, open, read_key},
    standard::{is_device, is_regular, redirected_file},
};
use self::{batches::Outlet, lines::Lines, source::SavedAs};
use crate::{
    console,
    failure::Failure,
    place::{self, Place},
};

/// Whether these arguments leave the text to standard input.
pub(crate) fn reads_stdin(arguments: &[OsString]) -> bool {
    arguments.is_empty() || arguments == ["-"]
}

/// The messages to send: the arguments, or standard input if there are none or only `-`.
pub(crate) fn texts(arguments: &[OsString], by_line: bool) -> Batches<String> {
    let words: Vec<_> = arguments.iter().map(|word| place::literal(word)).collect();
    let given = (!reads_stdin(arguments)).then(|| words.join(" ".as_ref()).into_encoded_bytes());
    Batches::spawn(move |outlet| {
        let what = if by_line { "a message a line" } else { "the message" };
        let source = match given {
            Some(bytes) => Source::new("the arguments".to_owned(), Cursor::new(bytes)),
            None => {
                claims::spare_passphrase();
                open(&Place::Standard, what)?.into_utf8()?
            }
        };
        if !by_line {
            outlet.send(Ok(whole_text(source)?), false);
        } else if each_line(source, outlet)? == 0 {
            console::note("the input holds no text, so there is no message");
        }
        Ok(())
    })
}

/// The lines of standard input, for a caller that has told the user what to type.
pub(crate) fn typed_lines() -> Batches<String> {
    Batches::spawn(|outlet| {
        claims::spare_passphrase();
        let source = source::open_quietly(&Place::Standard, "the chat's lines")?;
        each_line(source.into_utf8()?, outlet).map(drop)
    })
}

/// The frames in these files, or on standard input if there are none. A bad frame or file is a
/// failure in its place, and the rest are still read.
pub(crate) fn frames(files: &[Place]) -> Batches<Frame> {
    let files = Place::or_standard(files);
    Batches::spawn(move |outlet| {
        for file in &files {
            if let Err(failure) = frames::read(file, outlet) {
                outlet.send(Err(failure), false);
            }
        }
        Ok(())
    })
}

fn whole_text(mut source: Source) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    let read = source.by_ref().take(Message::MAX_TEXT as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|error| source.unreadable(&error))?;
    let text = text(&bytes, source.saved_as).map_err(Failure::Input)?;
    if text.is_empty() {
        console::note("the input is empty, so the message is too");
    } else if text.trim().is_empty() {
        console::note("the input holds only blanks, so the message looks empty");
    }
    Ok(text)
}

/// Gives the number of lines that were not empty.
fn each_line(source: Source, outlet: &mut Outlet<String>) -> Result<usize, Failure> {
    let Source { saved_as, ref name, .. } = source;
    if saved_as == SavedAs::UnmarkedUtf16 {
        return Err(Failure::Input(format!(
            "{name} seems to be UTF-16 with no byte-order mark; save it as UTF-8, or convert it \
             with `iconv -f UTF-16LE -t UTF-8`, or from UTF-16BE"
        )));
    }
    let (mut lines, mut count) = (Lines::new(source, Message::MAX_TEXT), 0);
    while let Some((number, line)) = lines.next()? {
        if !line.is_empty() {
            count += 1;
            let numbered = |cause| Failure::Input(format!("line {number}: {cause}"));
            outlet.send(text(line, saved_as).map_err(numbered), true);
        }
        if !lines.has_next() && !outlet.flush() {
            break;
        }
    }
    Ok(count)
}

fn text(bytes: &[u8], saved_as: SavedAs) -> Result<String, String> {
    if bytes.len() > Message::MAX_TEXT {
        return Err(MessageError::TextTooLong.to_string());
    }
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        if saved_as == SavedAs::Utf16 {
            let whole = String::from_utf8_lossy(&bytes[..error.valid_up_to()]).chars().count();
            return format!(
                "the text's UTF-16 is cut short or damaged at character {}; get a whole copy, or save it again as UTF-8",
                whole + 1
            );
        }
        format!(
            "the text is not UTF-8 at byte {}; save it as UTF-8, or convert it with `iconv -f CODEPAGE -t UTF-8`",
            error.valid_up_to() + 1
        )
    })
}
