//! The words that a station owes about others' messages.
//!
//! Only a message is acknowledged, and a message is asked for only a few times. So whatever is
//! replayed, the answers come to an end.

use std::{collections::VecDeque, time::Duration};

use crate::word::{Name, Word};

/// How many messages are remembered.
const REMEMBERED: usize = 1_024;
/// For how long a message that got through is named in the acknowledgements of others.
pub(super) const RECENT: Duration = Duration::from_secs(120);
/// How often one message is asked for, and how long the air is free before the request is repeated.
const REQUESTS: usize = 6;
const REQUEST_PAUSE: Duration = Duration::from_secs(15);
/// A busy room can use those up. So each new word that someone has the message leaves this many
/// requests to come, up to a total.
const FURTHER_REQUESTS: usize = 3;
const MOST_REQUESTS: usize = 18;
/// The shortest sound of a word, and the whole of it.
const SHORTEST: Duration = Duration::from_millis(1_000);
pub(super) const WHOLE: Duration = Duration::from_millis(3_300);

#[derive(Default)]
pub(super) struct Answers {
    entries: VecDeque<Entry>,
    /// The last two messages that got through, whoever's they were, and when. Newest first.
    latest: [Option<(Name, Duration)>; 2],
}

struct Entry {
    name: Name,
    is_read: bool,
    /// How many words this station has played about it, since it was read or before.
    played: usize,
    /// How many requests it may play in all.
    requests: usize,
    owed: Option<Owed>,
}

#[derive(Clone, Copy)]
enum Owed {
    Acknowledgement(Receipt),
    /// Once the air has been free for this long in all.
    Request(Duration),
}

/// How a message was read.
#[derive(Clone, Copy)]
pub(super) struct Receipt {
    /// When its sound began, and when it was read.
    pub(super) start: Duration,
    pub(super) time: Duration,
    /// The share of its whole length that was needed.
    pub(super) share: f32,
    pub(super) was_quick: bool,
}

impl Answers {
    /// Someone else's message has been read, and maybe not for the first time.
    pub(super) fn read(&mut self, name: Name, receipt: Receipt) {
        let entry = self.entry(name);
        entry.owed = Some(Owed::Acknowledgement(receipt));
        if !std::mem::replace(&mut entry.is_read, true) {
            entry.played = 0;
            self.got_through(name, receipt.time);
        }
    }

    pub(super) fn got_through(&mut self, name: Name, now: Duration) {
        self.latest = [Some((name, now)), self.latest[0]];
    }

    /// Someone has acknowledged another's message, in a sound that began at `start`.
    pub(super) fn forestall(&mut self, name: Name, start: Duration) {
        let is_older =
            |owed: &mut Owed| matches!(owed, Owed::Acknowledgement(it) if it.start < start);
        self.entry(name).owed.take_if(is_older);
    }

    /// Someone has another's message. If it is missing here, it is asked for at this much free air.
    pub(super) fn learn_of(&mut self, name: Name, free: Duration) {
        let entry = self.entry(name);
        entry.requests = (entry.played + FURTHER_REQUESTS).clamp(entry.requests, MOST_REQUESTS);
        entry.owed = entry.owed.or(entry.request(free));
    }

    /// Someone has asked for another's message, so this station need not for a while.
    pub(super) fn join_request(&mut self, name: Name, free: Duration) {
        let entry = self.entry(name);
        if !entry.is_read {
            entry.owed = entry.request(free + REQUEST_PAUSE);
        }
    }

    /// When the newest of the messages that await an acknowledgement was read.
    pub(super) fn last_read(&self) -> Option<Duration> {
        self.entries.iter().filter_map(|entry| Some(entry.receipt()?.time)).max()
    }

    pub(super) fn has_word_due(&self, free: Duration) -> bool {
        self.entries.iter().any(|entry| entry.is_due(free))
    }

    /// The words that are due, each with its length, or else only the acknowledgements of what was
    /// read at `only`. One that has been played before goes whole.
    pub(super) fn play(
        &mut self,
        only: Option<Duration>,
        now: Duration,
        free: Duration,
    ) -> Vec<(Word, Duration)> {
        let recent = self.latest.into_iter().flatten().filter(|(_, time)| now < *time + RECENT);
        let is_wanted = |entry: &&mut Entry| {
            entry.is_due(free) && (only.is_none() || only == entry.receipt().map(|it| it.time))
        };
        let play = |entry: &mut Entry| {
            let (name, receipt) = (entry.name, entry.receipt());
            entry.played += 1;
            entry.owed = entry.request(free + REQUEST_PAUSE);
            let Some(Receipt { share, was_quick, .. }) = receipt else {
                return (Word::Again(name), if entry.played == 1 { 2 * SHORTEST } else { WHOLE });
            };
            // The way back is about as good, and the word is given nearly twice the share.
            let length =
                if entry.played > 1 { WHOLE } else { WHOLE.mul_f32((1.8 * share).min(1.0)) };
            let before = recent.clone().map(|(other, _)| other).find(|other| *other != name);
            (Word::Heard { name, was_quick, before }, length.max(SHORTEST))
        };
        self.entries.iter_mut().rev().filter(is_wanted).map(play).collect()
    }

    fn entry(&mut self, name: Name) -> &mut Entry {
        let index = self.entries.iter().position(|entry| entry.name == name).unwrap_or_else(|| {
            self.entries.truncate(REMEMBERED - 1);
            self.entries.push_front(Entry {
                name,
                is_read: false,
                played: 0,
                requests: REQUESTS,
                owed: None,
            });
            0
        });
        &mut self.entries[index]
    }
}

impl Entry {
    /// The next request, if the message is missing and there may be one.
    fn request(&self, due: Duration) -> Option<Owed> {
        (!self.is_read && self.played < self.requests).then_some(Owed::Request(due))
    }

    fn receipt(&self) -> Option<Receipt> {
        if let Some(Owed::Acknowledgement(receipt)) = self.owed { Some(receipt) } else { None }
    }

    fn is_due(&self, free: Duration) -> bool {
        self.owed.is_some_and(|owed| !matches!(owed, Owed::Request(due) if free < due))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often a message is asked for, if it is acknowledged at these steps of an hour of free air.
    fn requests(is_acknowledged: impl Fn(u32) -> bool) -> usize {
        let mut answers = Answers::default();
        let play = |step| {
            let now = REQUEST_PAUSE * step;
            if is_acknowledged(step) {
                answers.learn_of(Name::default(), now);
            }
            answers.play(None, now, now).len()
        };
        (0..240).map(play).sum()
    }

    #[test]
    fn a_reminder_renews_spent_requests_but_not_for_ever() {
        assert_eq!(requests(|step| step == 0), 6);
        assert_eq!(requests(|step| step == 0 || step == 20), 9);
        assert_eq!(requests(|_| true), 18);
    }
}
