//! A stream of frames as a list of messages: copies are added up, and replays are recognised.

mod deferred;
mod pending;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    sync::Arc,
};

use rayon::prelude::*;

pub use self::deferred::Deferred;
use self::{deferred::Backlog, pending::Pending};
use crate::{
    Codec, Decoder, Reading,
    carrier::{Arrival, Tag},
    format::{Effort, Nonce, Outcome},
    wire::Frame,
};

/// How many messages, and how many ids, are remembered. A replay from further back shows again.
const REMEMBERED: usize = 100_000;
/// The most memory that the copies of unverified messages hold. The oldest are given up first.
const PENDING_BYTES: usize = 64 << 20;

/// Sorts frames into messages, in bounded memory.
///
/// Each frame is tried alone and then with the other copies of its message. A frame's id groups it
/// with them until its nonce can be read; from then on the nonce does. So a replay under a new id
/// is recognised, and two messages under one id are told apart.
pub struct Inbox {
    codec: Arc<Codec>,
    decoder: Decoder,
    traced: bool,
    next_serial: u64,
    messages: BTreeMap<u64, Entry>,
    pending: BTreeMap<u64, Pending>,
    by_nonce: HashMap<Nonce, u64>,
    by_id: HashMap<Label, u64>,
    id_order: VecDeque<Label>,
    backlog: Backlog,
}

/// A frame's id and length.
type Label = (Box<str>, usize);

/// What is remembered of every message, verified or not.
#[derive(Default)]
struct Entry {
    copies: usize,
    nonce: Option<Nonce>,
    tag: Option<Tag>,
}

/// News of a message. `serial` numbers the messages in the order of their first frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A new message, or a new reading of one that was not verified. A verified reading is final.
    Read {
        /// Which message.
        serial: u64,
        /// Its best reading so far.
        reading: Reading,
    },
    /// More copies of a message that was verified before.
    Repeated {
        /// Which message.
        serial: u64,
        /// How many copies have arrived in all.
        copies: usize,
    },
    /// An unverified message turned out to be copies of another. Stop showing it.
    Withdrawn {
        /// Which message.
        serial: u64,
    },
}

impl Inbox {
    /// An empty inbox.
    pub fn new(codec: Arc<Codec>, decoder: Decoder) -> Self {
        Self {
            codec,
            decoder,
            traced: false,
            next_serial: 0,
            messages: BTreeMap::new(),
            pending: BTreeMap::new(),
            by_nonce: HashMap::new(),
            by_id: HashMap::new(),
            id_order: VecDeque::new(),
            backlog: Backlog::default(),
        }
    }

    /// Makes each reading carry a [`Trace`](crate::Trace).
    #[must_use]
    pub fn traced(self) -> Self {
        Self { traced: true, ..self }
    }

    /// The serial of the message that this frame, or one with its id, was last filed under.
    pub fn serial_of(&self, frame: &Frame) -> Option<u64> {
        self.by_id.get(&label(frame)).copied()
    }

    /// Decodes the next frames, on all cores, and gives one event for each message that they touch,
    /// in the order of the serials.
    pub fn receive(&mut self, frames: &[Frame]) -> Vec<Event> {
        self.take_in(frames, Effort { decoder: self.decoder, prompt: false })
    }

    /// As [`Self::receive`], but in milliseconds a frame. One that is long or hard is reported as
    /// unreadable for now, and its decoding waits in [`Self::next_deferred`].
    pub fn receive_promptly(&mut self, frames: &[Frame]) -> Vec<Event> {
        self.take_in(frames, Effort { decoder: self.decoder, prompt: !self.backlog.is_full() })
    }

    /// The most urgent decoding that was put off, among frames of at most `longest` symbols.
    pub fn next_deferred(&mut self, longest: usize) -> Option<Deferred> {
        let (by_id, messages) = (&self.by_id, &self.messages);
        self.backlog.drop_sums(|label| {
            by_id.get(label).and_then(|it| messages.get(it)).is_none_or(|it| it.tag.is_some())
        });
        self.backlog.pop(longest)
    }

    /// Takes a deferred decoding back, runs it if that is still to do, and gives the news.
    pub fn conclude(&mut self, mut deferred: Deferred) -> Vec<Event> {
        deferred.run();
        let Deferred { label, copies, outcome: Some(outcome), .. } = deferred else {
            return Vec::new();
        };
        let (first_new, mut touched) = (self.next_serial, BTreeSet::new());
        let filed = self.by_id.get(&label).copied();
        let serial = self.file(label, &outcome, &mut touched);
        if serial >= first_new {
            // It shared its id with another message.
            self.entry(serial).copies = copies.len();
            if let Some(other) = filed.and_then(|other| self.messages.get_mut(&other)) {
                other.copies = other.copies.saturating_sub(copies.len()).max(1);
            }
        }
        self.record(serial, outcome, copies);
        self.news(touched, first_new)
    }

    fn take_in(&mut self, frames: &[Frame], effort: Effort) -> Vec<Event> {
        let (codec, traced, first_new) = (Arc::clone(&self.codec), self.traced, self.next_serial);
        let read = |copies: &[Arc<Arrival>]| match copies {
            [] => Outcome::unreadable(effort.decoder),
            _ => codec.read(&Vec::from_iter(copies.iter().map(Arc::as_ref)), effort, traced),
        };
        let read_alone = |frame: &Frame| {
            let copy = Vec::from_iter(codec.admit(frame).map(Arc::new));
            (read(&copy), copy)
        };
        let alone: Vec<_> = frames.par_iter().with_max_len(1).map(read_alone).collect();

        let (mut touched, mut labels) = (BTreeSet::new(), BTreeMap::new());
        for (frame, (outcome, copy)) in frames.iter().zip(alone) {
            let serial = self.file(label(frame), &outcome, &mut touched);
            labels.insert(serial, frame);
            self.entry(serial).copies += 1;
            self.defer(frame, &outcome, &copy);
            self.record(serial, outcome, copy);
        }

        let unverified = labels
            .into_iter()
            .filter(|(serial, _)| self.messages.get(serial).is_some_and(|it| it.tag.is_none()));
        let several: Vec<_> = unverified
            .filter_map(|(serial, frame)| {
                Some((serial, frame, self.pending.get(&serial)?.several()?))
            })
            .collect();
        let summed: Vec<Outcome> = several.par_iter().map(|(_, _, copies)| read(copies)).collect();
        for ((mut serial, frame, copies), outcome) in several.into_iter().zip(summed) {
            if let Some(original) = self.known_by_nonce(&outcome) {
                self.merge(serial, original);
                serial = original;
                touched.insert(original);
            }
            self.defer(frame, &outcome, &copies);
            self.record(serial, outcome, Vec::new());
        }
        self.news(touched, first_new)
    }

    fn defer(&mut self, frame: &Frame, outcome: &Outcome, copies: &[Arc<Arrival>]) {
        if outcome.unfinished {
            let (codec, decoder, traced) = (Arc::clone(&self.codec), self.decoder, self.traced);
            let (label, copies) = (label(frame), copies.to_vec());
            self.backlog.push(Deferred { codec, decoder, traced, label, copies, outcome: None });
        }
    }

    fn news(&mut self, touched: BTreeSet<u64>, first_new: u64) -> Vec<Event> {
        let events =
            touched.into_iter().filter_map(|serial| self.report(serial, first_new)).collect();
        self.forget_oldest();
        events
    }

    /// Finds or makes the message that a frame belongs to.
    fn file(&mut self, label: Label, outcome: &Outcome, touched: &mut BTreeSet<u64>) -> u64 {
        let by_id = self.by_id.get(&label).copied().filter(|serial| self.admits(*serial, outcome));
        let serial = self.known_by_nonce(outcome).or(by_id).unwrap_or_else(|| {
            self.next_serial += 1;
            self.next_serial - 1
        });
        if let Some(earlier_copies) = by_id {
            self.merge(earlier_copies, serial);
            touched.insert(earlier_copies);
        }
        if self.by_id.insert(label.clone(), serial).is_none() {
            self.id_order.push_back(label);
        }
        touched.insert(serial);
        serial
    }

    fn known_by_nonce(&self, outcome: &Outcome) -> Option<u64> {
        self.by_nonce.get(&outcome.nonce()?).copied().filter(|serial| self.admits(*serial, outcome))
    }

    /// Whether nothing in `outcome` shows it to be another message than this one.
    fn admits(&self, serial: u64, outcome: &Outcome) -> bool {
        fn compatible<T: PartialEq>(known: Option<T>, new: Option<T>) -> bool {
            known.is_none() || new.is_none() || known == new
        }
        let fits = |entry: &Entry| {
            compatible(entry.nonce, outcome.nonce()) && compatible(entry.tag, outcome.tag)
        };
        self.messages.get(&serial).is_some_and(fits)
    }

    fn entry(&mut self, serial: u64) -> &mut Entry {
        self.messages.entry(serial).or_default()
    }

    /// Keeps a reading, and the copies behind it, unless the message is verified already.
    fn record(&mut self, serial: u64, outcome: Outcome, copies: Vec<Arc<Arrival>>) {
        let entry = self.entry(serial);
        if entry.tag.is_some() {
            return;
        }
        (entry.nonce, entry.tag) = (outcome.nonce().or(entry.nonce), outcome.tag);
        self.by_nonce.extend(outcome.nonce().map(|nonce| (nonce, serial)));
        let pending = self.pending.entry(serial).or_default();
        pending.offer(outcome.reading);
        pending.keep(copies);
    }

    /// Moves the copies of an unverified message to the message that they belong to.
    fn merge(&mut self, from: u64, into: u64) {
        if from == into || self.entry(from).tag.is_some() {
            return;
        }
        let copies = self.messages.remove(&from).map_or(0, |entry| entry.copies);
        self.entry(into).copies += copies;
        if let (Some(source), Some(target)) =
            (self.pending.remove(&from), self.pending.get_mut(&into))
        {
            target.absorb(source);
        }
        self.by_id.values_mut().filter(|serial| **serial == from).for_each(|serial| *serial = into);
    }

    fn report(&mut self, serial: u64, first_new: u64) -> Option<Event> {
        let Some(&Entry { copies, tag, .. }) = self.messages.get(&serial) else {
            return (serial < first_new).then_some(Event::Withdrawn { serial });
        };
        let best = match tag {
            Some(_) => self.pending.remove(&serial).and_then(|pending| pending.best),
            None => self.pending.get(&serial)?.best.clone(),
        };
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

fn label(frame: &Frame) -> Label {
    (frame.id.as_str().into(), frame.len)
}
