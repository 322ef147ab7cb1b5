//! A relay as `docs/relay-api.md` describes it, for one room.

use std::collections::VecDeque;

use rand_chacha::ChaCha20Rng;
use tamlink_core::wire::{Channel, Frame};

pub(super) struct Relay {
    pub(super) channel: Channel,
    pub(super) rng: ChaCha20Rng,
    /// Each with its number, which is its cursor.
    pub(super) frames: VecDeque<(u64, Frame)>,
    pub(super) posts: u64,
}

impl Relay {
    pub(super) fn new(rng: ChaCha20Rng) -> Self {
        Self { channel: Channel::default(), rng, frames: VecDeque::new(), posts: 0 }
    }

    pub(super) fn post(&mut self, frame: Frame) {
        self.posts += 1;
        let stored = self.channel.transmit(frame, &mut self.rng);
        self.frames.extend(stored.map(|(frame, _)| (self.posts, frame)));
    }

    pub(super) fn holds(&self, cursor: &str) -> bool {
        self.place(cursor).is_some()
    }

    /// The frames, the cursor after them, and whether `after` was forgotten.
    pub(super) fn page(&self, after: &str, limit: usize) -> (Vec<Frame>, String, bool) {
        let start = self.place(after).map_or(0, |place| place + 1);
        let end = self.frames.len().min(start + limit);
        let cursor = end.checked_sub(1).map_or(0, |last| self.frames[last].0);
        let frames = self.frames.range(start..end).map(|(_, frame)| frame.clone()).collect();
        (frames, cursor.to_string(), start == 0 && after != "0")
    }

    fn place(&self, cursor: &str) -> Option<usize> {
        self.frames.binary_search_by_key(&cursor.parse().unwrap(), |(number, _)| *number).ok()
    }
}
