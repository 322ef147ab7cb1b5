//! Text as lines, in bounded memory.

use std::io::{self, BufRead, BufReader, Read};

use super::source::{BUFFER, Source};
use crate::{console::progress, failure::Failure};

/// Numbered lines without their ends. One that is over the limit comes cut, but still over it.
pub(super) struct Lines {
    source: BufReader<Source>,
    limit: usize,
    line: Vec<u8>,
    number: usize,
}

impl Lines {
    pub(super) fn new(source: Source, limit: usize) -> Self {
        let source = BufReader::with_capacity(BUFFER, source);
        Self { source, limit, line: Vec::new(), number: 0 }
    }

    pub(super) fn next(&mut self) -> Result<Option<(usize, &[u8])>, Failure> {
        let read = self.read().map_err(|error| self.source.get_ref().unreadable(&error))?;
        progress::advance(read);
        self.number += 1;
        let line = self.line.strip_suffix(b"\n").unwrap_or(&self.line);
        Ok((read > 0).then_some((self.number, line.strip_suffix(b"\r").unwrap_or(line))))
    }

    fn read(&mut self) -> io::Result<usize> {
        self.line.clear();
        let room = self.limit + "\r\n".len();
        let read = self.source.by_ref().take(room as u64).read_until(b'\n', &mut self.line)?;
        let cut = read == room && !self.line.ends_with(b"\n");
        Ok(read + if cut { self.source.skip_until(b'\n')? } else { 0 })
    }

    /// Whether the next line is at hand, so that asking for it cannot block.
    pub(super) fn has_next(&self) -> bool {
        self.source.buffer().contains(&b'\n')
    }
}
