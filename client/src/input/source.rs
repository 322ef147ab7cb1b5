//! Opening a file or standard input, and undoing byte-order marks and UTF-16.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, ErrorKind, IsTerminal, Read},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use zeroize::Zeroizing;

use crate::{
    console::{self, progress},
    failure::Failure,
    place::Place,
};

pub(super) const BUFFER: usize = 256 * 1024;

const END_OF_INPUT: &str = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };

/// Set once `--key -` has read a pipe to its end.
static KEY_TOOK_STDIN: AtomicBool = AtomicBool::new(false);

/// An open input, under the name that messages call it by.
pub(crate) struct Source {
    pub(crate) name: String,
    reader: Box<dyn Read + Send + Sync>,
}

/// Opens an input as bytes. On a terminal, says that it waits for `what`.
pub(crate) fn open(place: &Place, what: &str) -> Result<Source, Failure> {
    let name = place.name()?;
    let Place::File(path) = place else {
        if io::stdin().is_terminal() {
            console::note(&format!("reading {what} from the terminal; {END_OF_INPUT} ends it"));
        }
        return standard_input();
    };
    match File::open(path) {
        Ok(file) => Ok(Source::new(name, file)),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(Failure::Input(format!("there is no file at {name}; check the path")))
        }
        Err(error) => Err(Source::new(name, io::empty()).unreadable(&error)),
    }
}

pub(crate) fn key_took_stdin() -> bool {
    KEY_TOOK_STDIN.load(Relaxed)
}

pub(super) fn standard_input() -> Result<Source, Failure> {
    if key_took_stdin() {
        let cause = "the key took standard input, so nothing else can come from there; \
                     give the rest as arguments, or the key as a file";
        return Err(Failure::Input(cause.to_owned()));
    }
    Ok(Source::new(Place::Standard.name()?, io::stdin()))
}

/// Reads a key file from standard input: a pipe to its end, a terminal up to the key's line.
pub(crate) fn read_key(limit: u64, contents: &mut Zeroizing<Vec<u8>>) -> io::Result<()> {
    let mut stdin = io::stdin().lock().take(limit);
    if !io::stdin().is_terminal() {
        KEY_TOOK_STDIN.store(true, Relaxed);
        return stdin.read_to_end(contents).map(drop);
    }
    console::note("reading the key from the terminal; paste it, and press Enter");
    loop {
        let start = contents.len();
        let ended = stdin.read_until(b'\n', contents)? == 0;
        if ended || !matches!(contents[start..].trim_ascii(), [] | [b'#', ..]) {
            return Ok(());
        }
    }
}

/// The first line of standard input that is not blank. The rest is left for a later reader.
pub(crate) fn ask(prompt: &'static str) -> Result<String, Failure> {
    let source = standard_input()?;
    loop {
        if io::stdin().is_terminal() {
            console::prompt(prompt);
        }
        let mut line = Vec::new();
        let read = io::stdin().lock().take(1024).read_until(b'\n', &mut line);
        if read.map_err(|error| source.unreadable(&error))? == 0 || !line.trim_ascii().is_empty() {
            return Ok(String::from_utf8_lossy(&line).into_owned());
        }
    }
}

impl Source {
    pub(super) fn new(name: String, reader: impl Read + Send + Sync + 'static) -> Self {
        Self { name, reader: Box::new(reader) }
    }

    /// The failure for an error in reading it.
    pub(crate) fn unreadable(&self, error: &io::Error) -> Failure {
        let name = &self.name;
        Failure::Input(format!("cannot read {name}: {error}; give a file that you may read"))
    }

    /// The same input without its byte-order mark, and as UTF-8 if the mark said UTF-16.
    pub(super) fn into_utf8(self) -> Result<Self, Failure> {
        let mut reader = BufReader::new(self);
        // Looking further ahead than needed would hold up a first line that is being typed.
        let mut start = Vec::new();
        let looked = reader.fill_buf().map(|first| match first {
            [] => None,
            [0xef | 0xfe | 0xff, ..] | [0, 0, 0xfe, ..] => Some(4),
            _ => Some(0),
        });
        let name = reader.get_ref().name.clone();
        let Some(wanted) = looked.map_err(|error| reader.get_ref().unreadable(&error))? else {
            return Ok(Self::new(name, io::empty())); // a terminal would wait for a second Ctrl-D
        };
        if wanted == 0 {
            return Ok(Self::new(name, reader));
        }
        let read = reader.by_ref().take(wanted).read_to_end(&mut start);
        read.map_err(|error| reader.get_ref().unreadable(&error))?;
        if matches!(start[..], [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff]) {
            return Err(Failure::Input(format!("{name} is in UTF-32; save it as UTF-8")));
        }
        let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
        let whole = Cursor::new(start).chain(reader);
        Ok(Self::new(name, decoder.utf8_passthru(true).strip_bom(true).build(whole)))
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
