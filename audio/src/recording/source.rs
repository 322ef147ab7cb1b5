//! Counting the bytes that a decoder takes, for a progress bar.

use std::{
    io::{self, Read, Seek, SeekFrom},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use symphonia::core::io::MediaSource;

pub(super) struct Counted<S>(S, Arc<AtomicU64>);

impl<S> Counted<S> {
    pub(super) fn new(source: S) -> (Self, Arc<AtomicU64>) {
        let count = Arc::default();
        (Self(source, Arc::clone(&count)), count)
    }
}

impl<S: Read> Read for Counted<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.fetch_add(read as u64, Relaxed);
        Ok(read)
    }
}

impl<S: Seek> Seek for Counted<S> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        // Only a damaged index points to a place that no file can have.
        self.0.seek(to).map_err(|error| io::Error::new(io::ErrorKind::UnexpectedEof, error))
    }
}

impl<S: MediaSource> MediaSource for Counted<S> {
    fn is_seekable(&self) -> bool {
        self.0.is_seekable()
    }

    fn byte_len(&self) -> Option<u64> {
        self.0.byte_len()
    }
}
