//! The words that a station owes about others' messages.
//!
//! Only a message is acknowledged, and only an acknowledgement is followed by a request, a few times
//! for each message. So whatever is replayed, the answers come to an end.

use std::{collections::VecDeque, time::Duration};

use crate::word::{Name, Word};

/// How many messages are remembered.
const REMEMBERED: usize = 1_024;
/// How often one message is asked for, and the pause before the request is repeated.
const REQUESTS: u32 = 4;
const REQUEST_PAUSE: Duration = Duration::from_secs(15);
/// The shortest sound of a word, and the whole of it.
const SHORTEST: Duration = Duration::from_millis(1_000);
const WHOLE: Duration = Duration::from_millis(3_300);

#[derive(Default)]
pub(super) struct Answers(VecDeque<Entry>);

struct Entry {
    name: Name,
    is_read: bool,
    /// How many words this station has played about it, since it was read or before.
    played: u32,
    owed: Option<Owed>,
}

#[derive(Clone, Copy)]
struct Owed {
    due: Duration,
    length: Duration,
    /// When the sound that calls for it began.
    cause: Duration,
}

impl Answers {
    /// A sound that began at `start` has given this message, from this share of its whole length.
    pub(super) fn read(&mut self, name: Name, start: Duration, share: f32, now: Duration) {
        let entry = self.entry(name);
        if !std::mem::replace(&mut entry.is_read, true) {
            entry.played = 0;
        }
        // The way back is about as good, and the word is given nearly twice the share.
        let length = SHORTEST.max(WHOLE.mul_f32(1.8 * share.min(1.0)));
        entry.owed = Some(Owed { due: now, length, cause: start });
    }

    /// Takes someone's word about another's message, from a sound that began at `start`.
    pub(super) fn overhear(&mut self, word: Word, start: Duration, now: Duration) {
        let (Word::Heard(name) | Word::Again(name)) = word;
        let entry = self.entry(name);
        match (word, entry.is_read) {
            (Word::Heard(_), true) => drop(entry.owed.take_if(|owed| owed.cause < start)),
            (Word::Heard(_), false) if entry.played < REQUESTS => {
                entry.owed = Some(Owed { due: now, length: 2 * SHORTEST, cause: start });
            }
            (Word::Again(_), false) => {
                entry.owed.iter_mut().for_each(|it| it.due = now + REQUEST_PAUSE)
            }
            _ => {}
        }
    }

    pub(super) fn due(&self) -> Option<Duration> {
        self.0.iter().filter_map(|entry| Some(entry.owed?.due)).min()
    }

    pub(super) fn owes_acknowledgement(&self) -> bool {
        self.0.iter().any(|entry| entry.is_read && entry.owed.is_some())
    }

    /// The words that are due, each with its length. One that has been played before goes whole.
    pub(super) fn play(&mut self, now: Duration) -> Vec<(Word, Duration)> {
        let play = |entry: &mut Entry| {
            let owed = entry.owed.take_if(|owed| owed.due <= now)?;
            let length = if entry.played == 0 { owed.length } else { WHOLE };
            entry.played += 1;
            if entry.is_read {
                return Some((Word::Heard(entry.name), length));
            }
            entry.owed =
                (entry.played < REQUESTS).then_some(Owed { due: now + REQUEST_PAUSE, ..owed });
            Some((Word::Again(entry.name), length))
        };
        self.0.iter_mut().rev().filter_map(play).collect()
    }

    fn entry(&mut self, name: Name) -> &mut Entry {
        let index = self.0.iter().position(|entry| entry.name == name).unwrap_or_else(|| {
            self.0.truncate(REMEMBERED - 1);
            self.0.push_front(Entry { name, is_read: false, played: 0, owed: None });
            0
        });
        &mut self.0[index]
    }
}
