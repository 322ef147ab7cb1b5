//! Finding out, among three or more, what a station has talked over.
//!
//! One who speaks hears neither a message nor its acknowledgement, and the sender is content with
//! another's. So once the room is quiet, a station that has had trouble gives the sum of the names
//! that it has. Whoever has more reminds it of them, a few times at most, and whoever has less gives
//! its own sum in return.

use std::{collections::VecDeque, time::Duration};

use super::{
    answers::{RECENT, WHOLE},
    turns::Turns,
};
use crate::word::{Name, Word};

/// How many messages a tally can cover, and how far back.
const REMEMBERED: usize = 64;
const SPAN: Duration = Duration::from_secs(600);
/// How often a tally is given, as nobody answers one that is right.
const TALLIES: usize = 2;
/// The free air before each, and the most that is added at random.
const PAUSE: Duration = Duration::from_secs(10);
const SPREAD: Duration = Duration::from_secs(20);
/// How often one message is named in answer.
const REMINDERS: usize = 4;
/// In how many names two tallies may differ. Each station sees the span start at another message.
const DIFFERENCES: usize = 3;

#[derive(Default)]
pub(super) struct Tally {
    /// The messages that got through, this station's too. Newest first.
    through: VecDeque<Through>,
    /// The first other sender, and whether there has been a sign of a third chat.
    sender: Option<String>,
    is_crowd: bool,
    doubt: Option<Doubt>,
    /// Whether a tally has raised a doubt since the last new message. Only one may, or two stations
    /// that each lack a message would trade tallies for ever.
    has_doubted_tally: bool,
}

struct Through {
    name: Name,
    time: Duration,
    reminders: usize,
    is_owed: bool,
}

/// This station may have talked over something between these times.
struct Doubt {
    since: Duration,
    until: Duration,
    tallies: usize,
    /// The free air at which the next is due.
    due: Duration,
}

impl Tally {
    pub(super) fn got_through(&mut self, name: Name, turns: &mut Turns) {
        if self.through.iter().all(|it| it.name != name) {
            self.through.truncate(REMEMBERED - 1);
            let time = turns.now();
            self.through.push_front(Through { name, time, reminders: 0, is_owed: false });
            self.has_doubted_tally = false;
        }
        if let Some(doubt) = self.doubt.as_mut().filter(|_| self.is_crowd) {
            doubt.postpone(turns);
        }
    }

    /// Another's message has been read.
    pub(super) fn note_sender(&mut self, from: &str) {
        self.is_crowd |= self.sender.get_or_insert_with(|| from.to_owned()) != from;
    }

    /// Someone has acknowledged a third chat's message, so nobody need be reminded of it.
    pub(super) fn note_acknowledgement(&mut self, name: Name) {
        self.is_crowd = true;
        self.through.iter_mut().filter(|it| it.name == name).for_each(|it| it.is_owed = false);
    }

    /// This station has had to play a message again, or to ask for one.
    pub(super) fn note_trouble(&mut self, entered: Duration, turns: &Turns) {
        self.raise_doubt(RECENT, entered, turns);
    }

    fn raise_doubt(&mut self, span: Duration, entered: Duration, turns: &Turns) {
        let until = turns.now();
        let since = until.saturating_sub(span).max(entered);
        let since = match self.doubt.take() {
            Some(earlier) if until < earlier.until + SPAN => earlier.since.min(since),
            _ => since,
        };
        self.doubt = Some(Doubt { since, until, tallies: TALLIES, due: turns.free() + PAUSE });
    }

    /// Takes another's tally.
    pub(super) fn compare(&mut self, span: Duration, sum: Name, entered: Duration, turns: &Turns) {
        let now = turns.now();
        let names = Vec::from_iter(self.through.iter().map(|it| it.name));
        let Some(differing) = explain(self.sum(span, now) ^ sum, &names, DIFFERENCES) else {
            // It most likely holds a name that this station has never heard.
            if !std::mem::replace(&mut self.has_doubted_tally, true) {
                self.raise_doubt(span, entered, turns);
            }
            return;
        };
        for it in self.through.iter_mut().filter(|it| now <= it.time + span.min(SPAN)) {
            it.is_owed |= differing.contains(&it.name) && it.reminders < REMINDERS;
        }
    }

    pub(super) fn has_word_due(&self, turns: &Turns) -> bool {
        self.is_due(turns) || self.through.iter().any(|it| it.is_owed)
    }

    /// The words that are due, each with its length.
    pub(super) fn play(&mut self, is_faint: bool, turns: &mut Turns) -> Vec<(Word, Duration)> {
        let remind = |it: &mut Through| {
            (it.is_owed, it.reminders) = (false, it.reminders + 1);
            (Word::Heard { name: it.name, was_quick: false, before: None }, WHOLE)
        };
        let mut words = Vec::from_iter(self.through.iter_mut().filter(|it| it.is_owed).map(remind));
        let (is_due, now) = (self.is_due(turns), turns.now());
        if let Some(doubt) = self.doubt.as_mut().filter(|_| is_due) {
            let span = Duration::from_secs((now - doubt.since).min(SPAN).as_secs());
            doubt.tallies -= 1;
            doubt.postpone(turns);
            let length = if is_faint { WHOLE } else { WHOLE / 2 };
            words.push((Word::Tally { span, sum: self.sum(span, now) }, length));
        }
        self.doubt.take_if(|doubt| doubt.tallies == 0);
        words
    }

    fn is_due(&self, turns: &Turns) -> bool {
        let is_due = |it: &Doubt| turns.free() >= it.due && turns.now() < it.until + SPAN;
        self.is_crowd && self.doubt.as_ref().is_some_and(is_due)
    }

    fn sum(&self, span: Duration, now: Duration) -> Name {
        let within = self.through.iter().filter(|it| now <= it.time + span);
        within.fold(Name::default(), |sum, it| sum ^ it.name)
    }
}

impl Doubt {
    fn postpone(&mut self, turns: &mut Turns) {
        self.due = turns.free() + PAUSE + turns.draw(SPREAD);
    }
}

/// Up to `most` of the names that add up to `sum`.
fn explain(sum: Name, names: &[Name], most: usize) -> Option<Vec<Name>> {
    if sum == Name::default() {
        return Some(Vec::new());
    }
    let most = most.checked_sub(1)?;
    names.iter().enumerate().find_map(|(index, name)| {
        let mut found = explain(sum ^ *name, &names[index + 1..], most)?;
        found.push(*name);
        Some(found)
    })
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha20Rng;
    use rand_core::SeedableRng;
    use tamlink_core::Parcel;

    use super::*;
    use crate::meter::Loudness;

    #[test]
    fn a_tally_that_never_adds_up_is_answered_only_twice() {
        let stray = Word::from_parcel(&Parcel::new(b"\x40\0\0\0\x80\0\x01\x2c").unwrap());
        let Some(Word::Tally { span, sum }) = stray else { panic!("{stray:?}") };
        let mut turns = Turns::new(Box::new(ChaCha20Rng::seed_from_u64(1)));
        let mut tally = Tally { is_crowd: true, ..Tally::default() };
        let answer = |minute: u64| {
            turns.sense(Duration::from_secs(60 * minute), false, Loudness::Usual);
            tally.compare(span, sum, Duration::ZERO, &turns);
            tally.play(false, &mut turns).len()
        };
        assert_eq!((0..60).map(answer).sum::<usize>(), 2);
    }
}
