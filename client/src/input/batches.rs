//! Reading ahead on another thread, so that all cores have work and a slow pipe is not waited for.

use std::{
    sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel},
    thread,
    time::Duration,
};

use crate::failure::Failure;

/// A chunk is one buffer of input, or one long item. This many wait at most, which bounds memory.
const CHUNKS: usize = 6;
/// Short lines grow a hundredfold as frames, so a chunk holds no more than this many.
const CHUNK_ITEMS: usize = 64;

/// Some items, with a failure in place of each bad one.
pub(crate) type Batch<T> = Vec<Result<T, Failure>>;

/// Parsed input. Each batch is all that has been read so far.
pub(crate) struct Batches<T>(Receiver<Batch<T>>);

pub(super) struct Outlet<T> {
    sender: SyncSender<Batch<T>>,
    chunk: Batch<T>,
}

impl<T: Send + 'static> Batches<T> {
    pub(super) fn spawn(
        read: impl FnOnce(&mut Outlet<T>) -> Result<(), Failure> + Send + 'static,
    ) -> Self {
        let (sender, receiver) = sync_channel(CHUNKS);
        thread::spawn(move || {
            let mut outlet = Outlet { sender, chunk: Vec::new() };
            if let Err(failure) = read(&mut outlet) {
                outlet.send(Err(failure), true);
            }
            outlet.flush();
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
    /// With `more_at_hand` the item may wait for the next ones, until [`Self::flush`].
    pub(super) fn send(&mut self, item: Result<T, Failure>, more_at_hand: bool) {
        self.chunk.push(item);
        if !more_at_hand || self.chunk.len() == CHUNK_ITEMS {
            self.flush();
        }
    }

    /// Passes on what waits. Says whether anyone may still be listening.
    pub(super) fn flush(&mut self) -> bool {
        self.chunk.is_empty() || self.sender.send(std::mem::take(&mut self.chunk)).is_ok()
    }
}
