//! Standard input as texts or frames, in whatever form an editor or a shell saved it.

mod batches;
mod lines;

use std::{
    ffi::OsString,
    io::{Cursor, Read},
};

pub(crate) use batches::Batches;
use tamlink_core::{Message, MessageError, wire::Frame};

use self::lines::Lines;
use crate::failure::Failure;

/// The frame of the longest message takes 7.2 MB as JSON.
const MAX_FRAME_LINE: usize = 8 << 20;

/// The messages to send: the arguments if there are any, else standard input.
pub(crate) fn texts(arguments: &[OsString], by_line: bool) -> Batches<String> {
    let given = (!arguments.is_empty()).then(|| arguments.join(" ".as_ref()).into_encoded_bytes());
    Batches::spawn(move |outlet| {
        let mut source = match given {
            Some(bytes) => Box::new(Cursor::new(bytes)),
            None => lines::standard_input()?,
        };
        if by_line {
            let parse = |line: &[u8]| (!line.is_empty()).then(|| text(line));
            return outlet.parse_lines(Lines::new(source, Message::MAX_TEXT), parse);
        }
        let mut bytes = Vec::new();
        let limit = Message::MAX_TEXT as u64 + 1;
        source.by_ref().take(limit).read_to_end(&mut bytes).map_err(lines::unreadable)?;
        outlet.send(vec![text(&bytes).map_err(Failure::Input)]);
        Ok(())
    })
}

/// The frames on standard input, one a line.
pub(crate) fn frames() -> Batches<Frame> {
    Batches::spawn(|outlet| {
        outlet.parse_lines(Lines::new(lines::standard_input()?, MAX_FRAME_LINE), frame)
    })
}

fn text(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > Message::MAX_TEXT {
        return Err(MessageError::TextTooLong.to_string());
    }
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        format!(
            "the text is not UTF-8 at byte {}; save it as UTF-8, or convert it with `iconv -f CODEPAGE -t UTF-8`",
            error.valid_up_to() + 1
        )
    })
}

fn frame(line: &[u8]) -> Option<Result<Frame, String>> {
    let refuse =
        |cause: &str| format!("{cause}; each line must be a frame as `tamlink encode` writes it");
    if line.len() > MAX_FRAME_LINE {
        return Some(Err(refuse("it is longer than any frame")));
    }
    // Joining files that each start with a byte-order mark leaves marks in the middle.
    let line = line.strip_prefix(lines::UTF8_MARK).unwrap_or(line).trim_ascii();
    match line {
        [] => None,
        [0, ..] | [_, 0, ..] => {
            Some(Err("it looks like UTF-16 with no byte-order mark; save the file as UTF-8".into()))
        }
        [b'{', ..] => Some(serde_json::from_slice(line).map_err(|error| {
            // The position that serde appends always says "line 1".
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            refuse(if error.is_eof() { "it is cut short" } else { cause })
        })),
        _ => Some(Err(refuse("it is not a JSON object"))),
    }
}
