//! Text as lines, in bounded memory.

use std::io::{self, BufRead, BufReader, ErrorKind};

use super::source::{BUFFER, Source, ends_a_line};
use crate::{console::progress, failure::Failure};

/// Numbered lines without their ends, which are LF, CRLF or CR. One that is over the limit comes
/// cut, but still over it.
pub(super) struct Lines {
    source: BufReader<Source>,
    limit: usize,
    line: Vec<u8>,
    number: usize,
    /// Whether the last line ended in CR. To wait and see if LF follows would hold it up.
    after_return: bool,
}

impl Lines {
    pub(super) fn new(source: Source, limit: usize) -> Self {
        let source = BufReader::with_capacity(BUFFER, source);
        Self { source, limit, line: Vec::new(), number: 0, after_return: false }
    }

    pub(super) fn next(&mut self) -> Result<Option<(usize, &[u8])>, Failure> {
        let is_line = self.read().map_err(|error| self.source.get_ref().unreadable(&error))?;
        self.number += 1;
        Ok(is_line.then_some((self.number, &self.line)))
    }

    /// Says whether there was a line.
    fn read(&mut self) -> io::Result<bool> {
        self.line.clear();
        loop {
            let bytes = match self.source.fill_buf() {
                Ok([]) => return Ok(!self.line.is_empty()),
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                bytes => bytes?,
            };
            let start = usize::from(self.after_return && bytes[0] == b'\n');
            let end = bytes[start..].iter().position(ends_a_line).map(|length| start + length);
            let part = &bytes[start..end.unwrap_or(bytes.len())];
            self.line.extend_from_slice(&part[..part.len().min(self.limit + 1 - self.line.len())]);
            self.after_return = end.is_some_and(|end| bytes[end] == b'\r');
            let used = end.map_or(bytes.len(), |end| end + 1);
            self.source.consume(used);
            progress::advance(used);
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    /// Whether the next line is at hand, so that asking for it cannot block.
    pub(super) fn has_next(&self) -> bool {
        let bytes = self.source.buffer();
        bytes
            .strip_prefix(b"\n")
            .filter(|_| self.after_return)
            .unwrap_or(bytes)
            .iter()
            .any(ends_a_line)
    }
}
