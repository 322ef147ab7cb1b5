//! Reading ahead on another thread, so that all cores have work and a slow pipe is not waited for.

use std::{
    sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel},
    thread,
    time::Duration,
};

use super::lines::Lines;
use crate::failure::Failure;

/// A chunk is one buffer of input, or one long line. This many wait at most, which bounds memory.
const CHUNKS: usize = 6;
/// Short lines grow a hundredfold as frames, so a chunk holds no more than this many.
const CHUNK_LINES: usize = 64;

/// The items of some lines, with a failure in place of each bad line.
pub(crate) type Batch<T> = Vec<Result<T, Failure>>;

/// Parsed input. Each batch is all that has been read so far.
pub(crate) struct Batches<T>(Receiver<Batch<T>>);

pub(super) struct Outlet<T>(SyncSender<Batch<T>>);

impl<T: Send + 'static> Batches<T> {
    pub(super) fn spawn(
        read: impl FnOnce(&Outlet<T>) -> Result<(), Failure> + Send + 'static,
    ) -> Self {
        let (sender, receiver) = sync_channel(CHUNKS);
        thread::spawn(move || {
            let outlet = Outlet(sender);
            if let Err(failure) = read(&outlet) {
                outlet.send(vec![Err(failure)]);
            }
        });
        Self(receiver)
    }

    /// Like `next`, but gives an empty batch if nothing comes in time.
    pub(crate) fn next_within(&mut self, patience: Duration) -> Option<Batch<T>> {
        match self.0.recv_timeout(patience) {
            Ok(first) => {
                Some(first.into_iter().chain(self.0.try_iter().take(CHUNKS).flatten()).collect())
            }
            Err(RecvTimeoutError::Timeout) => Some(Vec::new()),
            Err(RecvTimeoutError::Disconnected) => None,
        }
    }
}

impl<T: Send + 'static> Iterator for Batches<T> {
    type Item = Batch<T>;

    fn next(&mut self) -> Option<Batch<T>> {
        self.next_within(Duration::MAX)
    }
}

impl<T> Outlet<T> {
    /// Says whether anyone is still listening.
    pub(super) fn send(&self, chunk: Batch<T>) -> bool {
        self.0.send(chunk).is_ok()
    }

    /// `parse` gives `None` for a line to skip, and the cause and remedy for a bad one.
    pub(super) fn parse_lines(
        &self,
        mut lines: Lines,
        parse: impl Fn(&[u8]) -> Option<Result<T, String>>,
    ) -> Result<(), Failure> {
        let mut chunk = Vec::new();
        while let Some((number, line)) = lines.next()? {
            let numbered = |cause: String| Failure::Input(format!("line {number}: {cause}"));
            chunk.extend(parse(line).map(|item| item.map_err(numbered)));
            let ready = chunk.len() == CHUNK_LINES || !chunk.is_empty() && !lines.has_next();
            if ready && !self.send(std::mem::take(&mut chunk)) {
                break;
            }
        }
        Ok(())
    }
}
