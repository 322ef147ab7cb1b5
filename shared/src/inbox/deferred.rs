//! Slow decodings, put off so that they hold up no other message.

use std::sync::Arc;

use super::Label;
use crate::{
    Codec, Decoder,
    carrier::Arrival,
    format::{Effort, Outcome},
};

/// Past either limit a decoding is no longer put off, which makes the reader wait.
const MOST_WAITING: usize = 1024;
const WAITING_BYTES: usize = 64 << 20;

/// A decoding that [`Inbox::receive_promptly`](super::Inbox::receive_promptly) put off.
///
/// Call [`Self::run`] on any thread, and hand it to [`Inbox::conclude`](super::Inbox::conclude).
#[must_use]
pub struct Deferred {
    pub(super) codec: Arc<Codec>,
    pub(super) decoder: Decoder,
    pub(super) traced: bool,
    pub(super) label: Label,
    /// One frame alone, or the copies of a message to add up.
    pub(super) copies: Vec<Arc<Arrival>>,
    pub(super) outcome: Option<Outcome>,
}

impl Deferred {
    /// Does the decoding. That takes up to a few tenths of a second for a short message.
    pub fn run(&mut self) {
        if self.outcome.is_none() {
            let copies: Vec<&Arrival> = self.copies.iter().map(Arc::as_ref).collect();
            let effort = Effort { decoder: self.decoder, prompt: false };
            self.outcome = Some(self.codec.read(&copies, effort, self.traced));
        }
    }

    /// The length of its frame, which its time grows with.
    pub fn symbols(&self) -> usize {
        self.label.1
    }

    fn is_sum(&self) -> bool {
        self.copies.len() > 1
    }
}

#[derive(Default)]
pub(super) struct Backlog(Vec<Deferred>);

impl Backlog {
    /// A newer sum of a message's copies takes the place of an older one.
    pub(super) fn push(&mut self, new: Deferred) {
        self.0.retain(|old| !(old.is_sum() && new.is_sum() && old.label == new.label));
        self.0.push(new);
    }

    /// The shortest frame goes first, and among those a sum, and then the newest.
    pub(super) fn pop(&mut self, longest: usize) -> Option<Deferred> {
        let waiting = self.0.iter().enumerate().rev().filter(|(_, it)| it.symbols() <= longest);
        let (next, _) = waiting.min_by_key(|(_, it)| (it.symbols(), !it.is_sum()))?;
        Some(self.0.remove(next))
    }

    /// Drops the sums whose messages no longer need them.
    pub(super) fn drop_sums(&mut self, is_needless: impl Fn(&Label) -> bool) {
        self.0.retain(|it| !(it.is_sum() && is_needless(&it.label)));
    }

    pub(super) fn is_full(&self) -> bool {
        let bytes: usize = self.0.iter().flat_map(|it| &it.copies).map(|it| it.bytes()).sum();
        self.0.len() >= MOST_WAITING || bytes >= WAITING_BYTES
    }
}
