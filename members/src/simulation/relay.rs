//! A relay as `docs/relay-api.md` describes it, for one room.

use std::{
    collections::VecDeque,
    time::{Duration, SystemTime},
};

use rand_chacha::ChaCha20Rng;
use tamlink_core::wire::{Channel, Frame};

use super::DAY;
use crate::{Loss, Remarks};

/// A restore adds this to the numbers in cursors.
const GENERATION: u64 = 1 << 32;

pub(super) struct Relay {
    pub(super) channel: Channel,
    pub(super) rng: ChaCha20Rng,
    pub(super) frames: VecDeque<Stored>,
    pub(super) posts: u64,
    /// It is of the first release: it keeps nothing long, and says nothing of cursors.
    pub(super) is_plain: bool,
    /// It refuses what is not posted long.
    pub(super) is_full: bool,
    /// The true time.
    pub(super) date: SystemTime,
    /// The highest number that has expired, and what is added to a number to make a cursor.
    expired: u64,
    offset: u64,
}

#[derive(Clone)]
pub(super) struct Stored {
    pub(super) frame: Frame,
    number: u64,
    time: SystemTime,
    is_long: bool,
    /// It has passed the retention.
    is_old: bool,
}

pub(super) struct Reply {
    pub(super) frames: Vec<Frame>,
    pub(super) cursor: String,
    pub(super) forgotten: bool,
    pub(super) remarks: Remarks,
}

impl Relay {
    pub(super) fn new(rng: ChaCha20Rng, date: SystemTime) -> Self {
        let (channel, frames) = Default::default();
        let (is_plain, is_full) = (false, false);
        Self { channel, rng, frames, posts: 0, is_plain, is_full, date, expired: 0, offset: 0 }
    }

    pub(super) fn post(&mut self, frame: Frame) {
        assert!(self.try_post(frame, false));
    }

    /// Says whether it was taken.
    pub(super) fn try_post(&mut self, frame: Frame, is_long: bool) -> bool {
        let is_long = is_long && !self.is_plain;
        if self.is_full && !is_long {
            return false;
        }
        self.posts += 1;
        let (number, time) = (self.posts, self.date);
        let stored = self.channel.transmit(frame, &mut self.rng).map(|(frame, _)| frame);
        self.frames.extend(stored.map(|frame| Stored {
            frame,
            number,
            time,
            is_long,
            is_old: false,
        }));
        true
    }

    /// Applies the default retentions.
    pub(super) fn age(&mut self) {
        let [short, long] = [7, 180].map(|days| self.date - Duration::from_secs(days * DAY));
        self.expire(self.frames.partition_point(|it| it.time < short));
        self.frames.retain(|it| it.time >= long);
    }

    /// Has this many of the oldest frames pass the retention.
    pub(super) fn expire(&mut self, count: usize) {
        for stored in self.frames.range_mut(..count) {
            (stored.is_old, self.expired) = (true, self.expired.max(stored.number));
        }
        self.frames.retain(|it| it.is_long || !it.is_old);
    }

    pub(super) fn lose_store(&mut self) {
        (self.frames, self.expired) = Default::default();
    }

    /// Puts a backup in the store's place, with `--restored` or without.
    pub(super) fn restore(&mut self, backup: VecDeque<Stored>, is_flagged: bool) {
        self.frames = backup;
        self.offset += if is_flagged && !self.is_plain { GENERATION } else { 0 };
    }

    /// As a reader who gives no anchor sees it.
    pub(super) fn holds(&self, cursor: &str) -> bool {
        self.place(cursor).is_some_and(|place| !self.frames[place].is_old)
    }

    pub(super) fn page(&self, after: &str, anchor: Option<&str>, limit: usize) -> Reply {
        let Some(anchor) = anchor.filter(|_| !self.is_plain) else {
            let start = self.place(after).filter(|_| self.holds(after)).map(|place| place + 1);
            let first = self.frames.partition_point(|it| it.is_old);
            let mut reply = self.reply(start.unwrap_or(first), start.is_none(), limit);
            reply.forgotten &= after != "0";
            return reply;
        };
        let number: u64 = after.parse().unwrap();
        let (start, loss) = match (self.place(after), self.place(anchor)) {
            (Some(place), _) if self.frames[place].is_old => (Some(place), Loss::Short),
            (Some(place), _) => (Some(place), Loss::Nothing),
            _ if number == 0 && !self.frames.front().is_some_and(|it| it.is_old) => {
                (None, Loss::Nothing)
            }
            _ if number > 0 && number / GENERATION != self.offset / GENERATION => {
                (None, Loss::Restored)
            }
            (_, Some(place)) if number % GENERATION <= self.expired => (Some(place), Loss::Short),
            _ if number % GENERATION <= self.expired => (None, Loss::Anything),
            _ => (None, Loss::Replaced),
        };
        let first = start.map_or(0, |place| place + 1);
        let mut reply = self.reply(first, start.is_none(), limit);
        let long = self.frames.range(first..first + reply.frames.len()).rfind(|it| it.is_long);
        let before = if start.is_some() { anchor } else { "0" };
        reply.remarks.anchor = Some(long.map_or(before.to_owned(), |it| self.cursor(it)));
        (reply.remarks.loss, reply.forgotten) = (loss, reply.forgotten && loss != Loss::Nothing);
        reply
    }

    /// Old frames and others never share a page.
    fn reply(&self, first: usize, is_afresh: bool, limit: usize) -> Reply {
        let is_alike = |it: &&Stored| it.is_old == self.frames[first].is_old;
        let page = Vec::from_iter(self.frames.range(first..).take_while(is_alike).take(limit));
        let last = page.last().copied().or_else(|| (!is_afresh).then(|| &self.frames[first - 1]));
        Reply {
            cursor: last.map_or("0".to_owned(), |it| self.cursor(it)),
            frames: page.into_iter().map(|it| it.frame.clone()).collect(),
            forgotten: is_afresh,
            remarks: Remarks { date: Some(self.date), ..Remarks::default() },
        }
    }

    fn cursor(&self, stored: &Stored) -> String {
        (stored.number + self.offset).to_string()
    }

    fn place(&self, cursor: &str) -> Option<usize> {
        let number = cursor.parse::<u64>().unwrap().checked_sub(self.offset)?;
        self.frames.binary_search_by_key(&number, |it| it.number).ok()
    }
}
