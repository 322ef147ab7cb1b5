//! Bytes in: byte-order marks, UTF-16 and line ends.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use crate::{console::progress, failure::Failure};

pub(super) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

const BUFFER: usize = 256 * 1024;

/// Standard input without its byte-order mark, and as UTF-8 if the mark said UTF-16.
pub(super) fn standard_input() -> Result<Box<dyn Read>, Failure> {
    let mut stdin = io::stdin().lock();
    // Looking further ahead than needed would hold up a first line that is being typed.
    if !matches!(stdin.fill_buf().map_err(unreadable)?, [0xef | 0xfe | 0xff, ..] | [0, 0, 0xfe, ..])
    {
        return Ok(Box::new(stdin));
    }
    let mut start = Vec::new();
    stdin.by_ref().take(4).read_to_end(&mut start).map_err(unreadable)?;
    if matches!(start[..], [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff]) {
        return Err(Failure::Input("the input is in UTF-32; save it as UTF-8".to_owned()));
    }
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    Ok(Box::new(decoder.utf8_passthru(true).strip_bom(true).build(Cursor::new(start).chain(stdin))))
}

pub(super) fn unreadable(error: io::Error) -> Failure {
    Failure::Input(format!("cannot read standard input: {error}; give it a file or a pipe"))
}

/// Numbered lines without their ends. One that is over the limit comes cut, but still over it.
pub(super) struct Lines {
    source: BufReader<Box<dyn Read>>,
    limit: usize,
    line: Vec<u8>,
    number: usize,
}

impl Lines {
    pub(super) fn new(source: Box<dyn Read>, limit: usize) -> Self {
        Self {
            source: BufReader::with_capacity(BUFFER, source),
            limit,
            line: Vec::new(),
            number: 0,
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<(usize, &[u8])>, Failure> {
        self.line.clear();
        let room = (self.limit + "\r\n".len()) as u64;
        let mut read = self
            .source
            .by_ref()
            .take(room)
            .read_until(b'\n', &mut self.line)
            .map_err(unreadable)?;
        if read as u64 == room && !self.line.ends_with(b"\n") {
            read += self.source.skip_until(b'\n').map_err(unreadable)?;
        }
        progress::advance(read);
        self.number += 1;
        let line = self.line.strip_suffix(b"\n").unwrap_or(&self.line);
        Ok((read > 0).then_some((self.number, line.strip_suffix(b"\r").unwrap_or(line))))
    }

    /// Whether the next line is at hand, so that asking for it cannot block.
    pub(super) fn has_next(&self) -> bool {
        self.source.buffer().contains(&b'\n')
    }
}
