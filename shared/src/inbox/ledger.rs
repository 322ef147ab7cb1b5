//! Which frames are copies of which message.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    mem,
    sync::Arc,
};

use super::{
    Event,
    pending::{PENDING_BYTES, Pending},
};
use crate::{
    Reading,
    carrier::{Arrival, Tag},
    codec::Copies,
    format::{Nonce, Outcome},
};

/// How many messages, and how many ids, are remembered. A replay from further back shows again.
const REMEMBERED: usize = 100_000;

/// A frame's id and length.
pub(super) type Label = (Box<str>, usize);

#[derive(Default)]
pub(super) struct Ledger {
    next_serial: u64,
    messages: BTreeMap<u64, Entry>,
    pending: BTreeMap<u64, Pending>,
    by_nonce: HashMap<Nonce, u64>,
    by_id: HashMap<Label, u64>,
    id_order: VecDeque<Label>,
    /// The messages that the next [`Self::news`] speaks of.
    pub(super) touched: BTreeSet<u64>,
    /// No message from this serial on has been reported.
    first_new: u64,
}

/// What is remembered of every message, verified or not.
#[derive(Default)]
struct Entry {
    copies: usize,
    nonce: Option<Nonce>,
    tag: Option<Tag>,
}

impl Ledger {
    pub(super) fn serial_of(&self, label: &Label) -> Option<u64> {
        self.by_id.get(label).copied()
    }

    /// How many copies of a message have come. `None` if it was merged into another, or forgotten.
    pub(super) fn copies(&self, serial: u64) -> Option<usize> {
        Some(self.messages.get(&serial)?.copies)
    }

    /// The message that holds a copy which was filed under `serial`.
    pub(super) fn home(&self, serial: u64, copy: &Arrival) -> Option<u64> {
        let exists = |serial: &u64| self.messages.contains_key(serial);
        Some(serial).filter(exists).or_else(|| self.serial_of(&label(copy)).filter(exists))
    }

    /// The nonce and tag of a message that is verified.
    pub(super) fn seal(&self, serial: u64) -> Option<(Nonce, Tag)> {
        self.messages.get(&serial).and_then(|entry| entry.nonce.zip(entry.tag))
    }

    pub(super) fn pending(&mut self, serial: u64) -> Option<&mut Pending> {
        self.pending.get_mut(&serial)
    }

    pub(super) fn count_copy(&mut self, serial: u64) {
        self.entry(serial).copies += 1;
    }

    /// Files a new frame by its id and what it showed alone. Gives its message's serial.
    pub(super) fn file(&mut self, label: Label, outcome: Outcome) -> u64 {
        let serial = self.place(self.serial_of(&label), &outcome);
        self.point(label, serial);
        self.count_copy(serial);
        self.record(serial, outcome, usize::MAX);
        serial
    }

    /// Takes in what some copies that were filed under `serial` have shown since.
    pub(super) fn revise(&mut self, serial: u64, copies: &Copies, outcome: Outcome) {
        let home = self.home(serial, &copies[0]);
        let serial = self.place(home, &outcome);
        if let Some(home) = home.filter(|home| *home != serial && self.copies(*home).is_some()) {
            // They shared their id with another message.
            let is_among = |copy: &Arc<Arrival>| copies.iter().any(|it| Arc::ptr_eq(it, copy));
            let moved = self.pending(home).map(|it| it.take_out(is_among)).unwrap_or_default();
            let left = &mut self.entry(home).copies;
            *left = left.saturating_sub(moved.len()).max(1);
            self.entry(serial).copies += moved.len();
            self.point(label(&copies[0]), serial);
            self.keep(serial, moved);
        }
        self.record(serial, outcome, copies.len());
    }

    /// Keeps copies for the message's sum. Says whether any was not there already.
    pub(super) fn keep(&mut self, serial: u64, copies: Copies) -> bool {
        let pending = self.pending.entry(serial).or_default();
        copies.into_iter().filter(|copy| pending.keep(Arc::clone(copy))).count() > 0
    }

    /// One event for each message that was touched, in the order of the serials.
    pub(super) fn news(&mut self) -> Vec<Event> {
        let touched = mem::take(&mut self.touched);
        let events = touched.into_iter().filter_map(|serial| self.report(serial)).collect();
        self.first_new = self.next_serial;
        self.forget_oldest();
        events
    }

    /// Finds or makes the message that `outcome` is of. `home` is where its id leads.
    fn place(&mut self, home: Option<u64>, outcome: &Outcome) -> u64 {
        let admits = |serial: &u64| self.messages.get(serial).is_some_and(|it| it.admits(outcome));
        let by_nonce = outcome.nonce.and_then(|nonce| self.by_nonce.get(&nonce).copied());
        let (by_nonce, home) = (by_nonce.filter(admits), home.filter(admits));
        let serial = by_nonce.or(home).unwrap_or_else(|| {
            self.next_serial += 1;
            self.next_serial - 1
        });
        if let Some(home) = home.filter(|&home| home != serial && self.seal(home).is_none()) {
            self.merge(home, serial);
        }
        serial
    }

    fn point(&mut self, label: Label, serial: u64) {
        if self.by_id.insert(label.clone(), serial).is_none() {
            self.id_order.push_back(label);
        }
    }

    fn entry(&mut self, serial: u64) -> &mut Entry {
        self.touched.insert(serial);
        self.messages.entry(serial).or_default()
    }

    /// Keeps a reading of this many copies, unless the message is verified already.
    fn record(&mut self, serial: u64, outcome: Outcome, copies: usize) {
        let entry = self.entry(serial);
        entry.copies = entry.copies.max(1);
        if entry.tag.is_none() {
            (entry.nonce, entry.tag) = (outcome.nonce.or(entry.nonce), outcome.tag);
            self.by_nonce.extend(outcome.nonce.map(|nonce| (nonce, serial)));
            self.pending.entry(serial).or_default().offer(outcome.reading, copies);
        }
    }

    /// Moves the copies of an unverified message to the message that they belong to.
    fn merge(&mut self, from: u64, into: u64) {
        self.touched.insert(from);
        let copies = self.messages.remove(&from).map_or(0, |entry| entry.copies);
        self.entry(into).copies += copies;
        if let Some(mut source) = self.pending.remove(&from) {
            self.keep(into, source.take_out(|_| true));
            if let Some(reading) = source.best.filter(|_| self.seal(into).is_none()) {
                self.pending.entry(into).or_default().offer(reading, usize::MAX);
            }
        }
        self.by_id.values_mut().filter(|serial| **serial == from).for_each(|serial| *serial = into);
    }

    fn report(&mut self, serial: u64) -> Option<Event> {
        let Some(&Entry { copies, tag, .. }) = self.messages.get(&serial) else {
            return (serial < self.first_new).then_some(Event::Withdrawn { serial });
        };
        let best = match tag {
            Some(_) => self.pending(serial).and_then(|pending| pending.best.take()),
            None => Some(self.pending(serial)?.best.clone()?),
        };
        if self.pending.get(&serial).is_some_and(Pending::is_empty) {
            self.pending.remove(&serial);
        }
        Some(match best {
            Some(reading) => Event::Read { serial, reading: Reading { copies, ..reading } },
            None => Event::Repeated { serial, copies },
        })
    }

    fn forget_oldest(&mut self) {
        let mut held: usize = self.pending.values().map(Pending::bytes).sum();
        while held > PENDING_BYTES
            && self.pending.len() > 1
            && let Some((_, given_up)) = self.pending.pop_first()
        {
            held -= given_up.bytes();
        }
        while self.messages.len() > REMEMBERED
            && let Some((serial, entry)) = self.messages.pop_first()
        {
            self.pending.remove(&serial);
            if let Some(nonce) = entry.nonce {
                self.by_nonce.remove(&nonce);
            }
        }
        for label in self.id_order.drain(..self.id_order.len().saturating_sub(REMEMBERED)) {
            self.by_id.remove(&label);
        }
    }
}

impl Entry {
    /// Whether nothing in `outcome` shows it to be another message than this one.
    fn admits(&self, outcome: &Outcome) -> bool {
        fn compatible<T: PartialEq>(known: Option<T>, new: Option<T>) -> bool {
            known.is_none() || new.is_none() || known == new
        }
        compatible(self.nonce, outcome.nonce) && compatible(self.tag, outcome.tag)
    }
}

fn label(copy: &Arrival) -> Label {
    (copy.id.clone(), copy.symbols())
}
