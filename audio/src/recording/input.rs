//! The bytes of a file or a stream, with a look ahead and a way back.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

const CHUNK: usize = 64 << 10;
/// The most of a stream that is kept for a second try.
const MOST_KEPT: usize = 32 << 20;

pub(super) struct Input {
    source: Box<dyn Read + Send + Sync>,
    /// The source again, if it is a regular file.
    pub(super) file: Option<Arc<File>>,
    buffer: Vec<u8>,
    /// Where the buffer starts in the source, and where the next byte is in the buffer.
    base: u64,
    at: usize,
    ended: bool,
    pub(super) gauges: Arc<Gauges>,
}

/// What must be within reach while another thread waits for the input.
#[derive(Default)]
pub(super) struct Gauges {
    pub(super) bytes_read: AtomicU64,
    /// Whether a stream's bytes are kept after use.
    pub(super) keeps: AtomicBool,
    /// Whether bytes that should have been sound were passed over.
    pub(super) damaged: AtomicBool,
    /// How many runs of bytes have been passed on. In Ogg, a run is a page.
    pub(super) runs: AtomicU64,
    /// Whether sound is missing before the last run.
    pub(super) gap: AtomicBool,
}

impl Input {
    pub(super) fn of_file(mut file: File) -> io::Result<Self> {
        file.rewind()?;
        let file = Arc::new(file);
        Ok(Self { file: Some(file.clone()), ..Self::of_stream(file) })
    }

    pub(super) fn of_stream(stream: impl Read + Send + Sync + 'static) -> Self {
        let (source, gauges) = (Box::new(stream), Arc::default());
        Self { source, file: None, buffer: Vec::new(), base: 0, at: 0, ended: false, gauges }
    }

    pub(super) fn position(&self) -> u64 {
        self.base + self.at as u64
    }

    /// All the bytes that are at hand: at least `len`, unless the input ends first.
    pub(super) fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.at < len && !self.ended {
            let keeps = self.gauges.keeps.load(Relaxed) && self.file.is_none();
            if !keeps || self.at > MOST_KEPT {
                self.forget();
            }
            let old = self.buffer.len();
            self.buffer.resize(old + CHUNK, 0);
            let read = self.source.read(&mut self.buffer[old..]);
            self.buffer.truncate(old + read.as_ref().map_or(0, |read| *read));
            match read {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => self.ended = read? == 0,
            }
            self.gauges.bytes_read.store(self.base + self.buffer.len() as u64, Relaxed);
        }
        Ok(&self.buffer[self.at..])
    }

    /// Moves past bytes that have been peeked at.
    pub(super) fn consume(&mut self, len: usize) {
        self.at += len;
    }

    /// Moves past `len` bytes, or to the end.
    pub(super) fn skip(&mut self, mut len: usize) -> io::Result<()> {
        while len > 0
            && let at_hand @ 1.. = self.peek(1)?.len().min(len)
        {
            self.consume(at_hand);
            len -= at_hand;
        }
        Ok(())
    }

    /// Keeps a stream from here on, until [`Gauges::keeps`] is cleared.
    pub(super) fn keep(&mut self) {
        self.forget();
        self.gauges.keeps.store(true, Relaxed);
    }

    /// Says whether it could.
    pub(super) fn go_back(&mut self, position: u64) -> io::Result<bool> {
        if let Some(at) = position.checked_sub(self.base) {
            self.at = at as usize;
            return Ok(true);
        }
        let Some(file) = &mut self.file else { return Ok(false) };
        file.seek(SeekFrom::Start(position))?;
        (self.buffer, self.base, self.at, self.ended) = (Vec::new(), position, 0, false);
        Ok(true)
    }

    fn forget(&mut self) {
        self.buffer.drain(..self.at);
        (self.base, self.at) = (self.position(), 0);
    }
}
