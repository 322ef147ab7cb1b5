//! Opening a file or standard input, and undoing byte-order marks and UTF-16.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, ErrorKind, IsTerminal, Read},
};

use encoding_rs::{Encoding, UTF_8};
use zeroize::Zeroizing;

use super::{
    claims::{Purpose, claim, spare_passphrase},
    keyboard::{Keyboard, Turn},
    utf16::{self, Utf16},
};
use crate::{
    console::{self, progress},
    failure::Failure,
    place::Place,
};

pub(super) const BUFFER: usize = 256 * 1024;

const END_OF_INPUT: &str = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
/// The longest answer to a question.
const MAX_ANSWER: usize = 1024;

/// An open input, under the name that messages call it by.
pub(crate) struct Source {
    pub(crate) name: String,
    pub(super) saved_as: SavedAs,
    is_terminal: bool,
    reader: Box<dyn Read + Send + Sync>,
}

/// What [`Source::into_utf8`] has found.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SavedAs {
    Bytes,
    Utf16,
    /// This is left as it is.
    UnmarkedUtf16,
}

/// Opens an input as bytes. On a terminal, says that it waits for `what`.
pub(crate) fn open(place: &Place, what: &'static str) -> Result<Source, Failure> {
    let source = open_quietly(place, what)?;
    if source.is_terminal {
        let _turn = Turn::take();
        console::note(&format!("reading {what} from the terminal; {END_OF_INPUT} ends it"));
    }
    Ok(source)
}

pub(super) fn open_quietly(place: &Place, what: &'static str) -> Result<Source, Failure> {
    let name = place.name()?;
    claim(place, Purpose::Other(what))?;
    Source::open(place, name.clone()).map_err(|error| match error.kind() {
        ErrorKind::NotFound => {
            Failure::Input(format!("there is no file at {name}; check the path"))
        }
        _ => Source::new(name, io::empty()).unreadable(&error),
    })
}

/// Reads a key file: a terminal up to the key's line, and anything else to its end.
pub(crate) fn read_key(
    place: &Place,
    limit: u64,
    contents: &mut Zeroizing<Vec<u8>>,
) -> io::Result<()> {
    let source = Source::open(place, String::new())?;
    if !source.is_terminal {
        return source.take(limit).read_to_end(contents).map(drop);
    }
    console::note("reading the key from the terminal; paste it, and press Enter");
    let mut source = source.take(limit);
    loop {
        let start = contents.len();
        if !read_line(&mut source, contents)?
            || !matches!(contents[start..].trim_ascii(), [] | [b'#', ..])
        {
            return Ok(());
        }
    }
}

/// The first line of standard input that is not blank. The rest is left for a later reader.
pub(crate) fn ask(prompt: &'static str) -> Result<String, Failure> {
    spare_passphrase();
    let mut source = open_quietly(&Place::Standard, "the code")?;
    loop {
        if source.is_terminal {
            console::prompt(prompt);
        }
        let mut line = Vec::new();
        let read = read_line(source.by_ref().take(MAX_ANSWER as u64), &mut line);
        if !read.map_err(|error| source.unreadable(&error))? || !line.trim_ascii().is_empty() {
            return Ok(String::from_utf8_lossy(&line).into_owned());
        }
    }
}

/// Adds a line with its end, and reads not a byte more. Says whether there was one.
#[expect(clippy::unbuffered_bytes, reason = "a buffer would take the next reader's input")]
fn read_line(source: impl Read, text: &mut Vec<u8>) -> io::Result<bool> {
    let start = text.len();
    for byte in source.bytes() {
        text.push(byte?);
        if text.last().is_some_and(ends_a_line) {
            break;
        }
    }
    Ok(text.len() > start)
}

pub(super) fn ends_a_line(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

impl Source {
    pub(super) fn new(name: String, reader: impl Read + Send + Sync + 'static) -> Self {
        Self { name, saved_as: SavedAs::Bytes, is_terminal: false, reader: Box::new(reader) }
    }

    /// The caller has claimed the place.
    pub(crate) fn open(place: &Place, name: String) -> io::Result<Self> {
        let typed = |source| Self { is_terminal: true, ..source };
        Ok(match place {
            Place::Standard if io::stdin().is_terminal() => {
                typed(Self::new(name, Keyboard(io::stdin())))
            }
            Place::Standard => Self::new(name, io::stdin()),
            Place::File(path) => match File::open(path)? {
                file if file.is_terminal() => typed(Self::new(name, Keyboard(file))),
                file => Self::new(name, file),
            },
        })
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// The failure for an error in reading it.
    pub(crate) fn unreadable(&self, error: &io::Error) -> Failure {
        let name = &self.name;
        Failure::Input(format!("cannot read {name}: {error}; give a file that you may read"))
    }

    /// The same input without its byte-order mark, and as UTF-8 if the mark said UTF-16.
    /// Damage stays invalid.
    pub(super) fn into_utf8(self) -> Result<Self, Failure> {
        let mut reader = BufReader::new(self);
        // Looking further ahead than needed would hold up a first line that is being typed.
        let mut start = Vec::new();
        let looked = reader.fill_buf().map(|first| match first {
            [] => None,
            [0xef | 0xfe | 0xff, ..] | [0, 0, 0xfe, ..] => Some((4, SavedAs::Bytes)),
            _ if utf16::is_unmarked(first) => Some((0, SavedAs::UnmarkedUtf16)),
            _ => Some((0, SavedAs::Bytes)),
        });
        let name = reader.get_ref().name.clone();
        let Some((wanted, saved_as)) = looked.map_err(|it| reader.get_ref().unreadable(&it))?
        else {
            return Ok(Self::new(name, io::empty())); // a terminal would wait for a second Ctrl-D
        };
        if wanted == 0 {
            return Ok(Self { saved_as, ..Self::new(name, reader) });
        }
        let read = reader.by_ref().take(wanted).read_to_end(&mut start);
        read.map_err(|error| reader.get_ref().unreadable(&error))?;
        if matches!(start[..], [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff]) {
            return Err(Failure::Input(format!("{name} is in UTF-32; save it as UTF-8")));
        }
        let (encoding, mark) = Encoding::for_bom(&start).unwrap_or((UTF_8, 0));
        let rest = Cursor::new(start.split_off(mark)).chain(reader);
        Ok(match encoding == UTF_8 {
            true => Self::new(name, rest),
            false => {
                Self { saved_as: SavedAs::Utf16, ..Self::new(name, Utf16::new(rest, encoding)) }
            }
        })
    }

    /// Reads what is at hand, and counts it as progress. Gives 0 at the end.
    pub(super) fn fill(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        loop {
            match self.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(self.unreadable(&error)),
                Ok(read) => {
                    progress::advance(read);
                    return Ok(read);
                }
            }
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer)
    }
}
