//! A stream of frames as a list of messages: copies are added up, and replays are recognised.

mod deferred;
mod event;
mod ledger;
mod pending;
mod schedule;

use std::{
    collections::HashSet,
    sync::{Arc, atomic::Ordering},
};

use rayon::prelude::*;

pub use self::{deferred::Deferred, event::Event};
use self::{
    deferred::Receiver,
    ledger::{Label, Ledger},
    schedule::{Schedule, Wanted},
};
use crate::{
    Codec, Decoder,
    carrier::Arrival,
    codebook::SITES,
    codec::Agenda,
    format::{Effort, Outcome, Reach},
    wire::Frame,
};

/// A frame of more symbols may take a noticeable time however it is decoded.
const SHORT: usize = 600 * SITES;
const EVERYTHING: Wanted = Wanted { longest: usize::MAX, recent: 0, reach: Reach::Everything };
const PROMPT: Wanted = Wanted { longest: SHORT, recent: 0, reach: Reach::Promising };

/// Sorts frames into messages, in bounded memory.
///
/// A clear frame is read at once. Any other is added to the copies of its message, and is searched
/// alone only if their sum does not account for it. A frame's id groups it with them until its nonce
/// can be read; from then on the nonce does. So a replay under a new id is recognised, and two
/// messages under one id are told apart.
pub struct Inbox {
    receiver: Receiver,
    ledger: Ledger,
    schedule: Schedule,
}

impl Inbox {
    /// An empty inbox.
    pub fn new(codec: Arc<Codec>, decoder: Decoder) -> Self {
        let receiver = Receiver { codec, decoder, traced: false };
        Self { receiver, ledger: Ledger::default(), schedule: Schedule::default() }
    }

    /// Makes each reading carry a [`Trace`](crate::Trace).
    #[must_use]
    pub fn traced(mut self) -> Self {
        self.receiver.traced = true;
        self
    }

    /// The serial of the message that this frame, or one with its id, was last filed under.
    pub fn serial_of(&self, frame: &Frame) -> Option<u64> {
        self.ledger.serial_of(&label(frame))
    }

    /// Decodes the next frames, on all cores, and gives one event for each message that they touch,
    /// in the order of the serials.
    ///
    /// It does all it can with the copies that it has. Where more may follow, it is far cheaper to
    /// [receive promptly](Self::receive_promptly), and to [catch up](Self::catch_up) afterwards.
    pub fn receive(&mut self, frames: &[Frame]) -> Vec<Event> {
        self.take_in(frames, EVERYTHING)
    }

    /// As [`Self::receive`], but in milliseconds a frame. One that is long or hard is reported as
    /// unreadable for now, and its decoding waits in [`Self::next_deferred`].
    pub fn receive_promptly(&mut self, frames: &[Frame]) -> Vec<Event> {
        self.take_in(frames, if self.schedule.is_full() { EVERYTHING } else { PROMPT })
    }

    /// The most urgent decoding that was put off, among frames of at most `longest` symbols.
    pub fn next_deferred(&mut self, longest: usize) -> Option<Deferred> {
        self.next_due(longest, 0)
    }

    /// As [`Self::next_deferred`], but a message with a copy among the last `recent` frames is
    /// taken to have more on their way, and gets only the quick decodings that are likely to read it.
    /// No more than a few thousand frames count as recent.
    pub fn next_due(&mut self, longest: usize, recent: usize) -> Option<Deferred> {
        let wanted = Wanted { longest, recent, ..EVERYTHING };
        let serial = *self.schedule.due(wanted).first()?;
        Some(self.schedule.start(serial, wanted, &self.receiver))
    }

    /// Takes a deferred decoding back, runs it if that is still to do, and gives the news.
    pub fn conclude(&mut self, mut deferred: Deferred) -> Vec<Event> {
        deferred.run();
        self.take_back(deferred);
        self.replan();
        self.news()
    }

    /// Runs and concludes, on all cores, whatever [`Self::next_due`] would give.
    pub fn catch_up(&mut self, recent: usize) -> Vec<Event> {
        self.work(Wanted { recent, ..EVERYTHING }, |_, _| true);
        self.news()
    }

    fn take_in(&mut self, frames: &[Frame], wanted: Wanted) -> Vec<Event> {
        // A later frame under one id will mostly turn out to need no decoding.
        let mut seen = HashSet::new();
        let firsts: Vec<bool> = frames.iter().map(|it| seen.insert((it.id(), it.len))).collect();
        let admit = |(frame, is_first): (&Frame, bool)| {
            let copy = self.receiver.codec.admit(frame);
            let is_news = is_first && self.repeats(frame, copy.as_ref()).is_none();
            (is_news.then(|| self.glance(copy.as_ref(), wanted)), copy)
        };
        let admitted: Vec<_> = frames.par_iter().zip(firsts).with_max_len(1).map(admit).collect();

        for (frame, (outcome, copy)) in frames.iter().zip(admitted) {
            let serial = match self.repeats(frame, copy.as_ref()).filter(|_| outcome.is_none()) {
                Some(serial) => {
                    self.ledger.count_copy(serial);
                    serial
                }
                None => {
                    let outcome = outcome.unwrap_or_else(|| self.glance(copy.as_ref(), wanted));
                    self.file(frame, copy, outcome)
                }
            };
            self.schedule.pass(serial, self.ledger.copies(serial).unwrap_or(0), frame.len);
        }
        self.replan();
        self.work(wanted, |ledger, serial| ledger.touched.contains(&serial));
        self.news()
    }

    /// The verified message under the frame's id, if the frame plainly is one more copy of it.
    fn repeats(&self, frame: &Frame, copy: Option<&Arrival>) -> Option<u64> {
        let serial = self.serial_of(frame)?;
        self.receiver.codec.is_copy_of(copy?, &self.ledger.seal(serial)?).then_some(serial)
    }

    /// Reads a frame alone, if it is clear.
    fn glance(&self, copy: Option<&Arrival>, wanted: Wanted) -> Outcome {
        let Receiver { codec, decoder, traced } = &self.receiver;
        let Some(copy) = copy else { return Outcome::unreadable(*decoder) };
        let reach = if copy.symbols() <= wanted.longest { Reach::Clear } else { Reach::Gate };
        codec.read(&[copy], Effort::new(*decoder, reach), *traced)
    }

    fn file(&mut self, frame: &Frame, copy: Option<Arrival>, outcome: Outcome) -> u64 {
        let (further, is_verified) = (outcome.further, outcome.tag.is_some());
        let serial = self.ledger.file(label(frame), outcome);
        if let Some(copy) = copy.filter(|_| !is_verified).map(Arc::new)
            && self.ledger.keep(serial, vec![Arc::clone(&copy)])
            && let Some(reach) = further
        {
            self.schedule.agenda(serial).add_part(copy, reach);
        }
        serial
    }

    /// Does the wanted decodings of the chosen messages, and any that those lead to.
    fn work(&mut self, wanted: Wanted, is_chosen: fn(&Ledger, u64) -> bool) {
        loop {
            let due = self.schedule.due(wanted).into_iter();
            let mut round: Vec<Deferred> = due
                .filter(|&serial| is_chosen(&self.ledger, serial))
                .map(|serial| self.schedule.start(serial, wanted, &self.receiver))
                .collect();
            if round.is_empty() {
                return;
            }
            round.par_iter_mut().with_max_len(1).for_each(Deferred::run);
            // Of two that turn out to be one message, the earlier keeps its place.
            round.sort_by_key(|deferred| deferred.serial);
            round.into_iter().for_each(|deferred| self.take_back(deferred));
            self.replan();
        }
    }

    fn take_back(&mut self, Deferred { serial, mut agenda, outdated, outcomes, .. }: Deferred) {
        for (copies, outcome) in outcomes {
            self.ledger.revise(serial, &copies, outcome);
        }
        if outdated.load(Ordering::Relaxed) {
            agenda.set_sum(Vec::new());
        }
        self.resume(serial, agenda);
    }

    /// Puts decodings back on the schedule, under the message that their copies belong to by now.
    fn resume(&mut self, serial: u64, mut agenda: Agenda) {
        let Some(copy) = agenda.copies().next() else { return };
        let serial = self.ledger.home(serial, copy).unwrap_or(serial);
        if let Some(seal) = self.ledger.seal(serial) {
            agenda.strike(|copy| self.receiver.codec.is_copy_of(copy, &seal));
        }
        self.schedule.agenda(serial).resume(agenda);
    }

    /// Brings the schedule in line with what has happened to the messages.
    fn replan(&mut self) {
        let touched = self.ledger.touched.iter();
        let (kept, gone): (Vec<u64>, _) =
            touched.partition(|it| self.ledger.copies(**it).is_some());
        for serial in gone {
            let agenda = self.schedule.withdraw(serial);
            self.resume(serial, agenda);
        }
        for serial in kept {
            let (codec, seal) = (&self.receiver.codec, self.ledger.seal(serial));
            let is_known = |copy: &Arrival| seal.is_some_and(|it| codec.is_copy_of(copy, &it));
            self.schedule.agenda(serial).strike(is_known);
            let Some(pending) = self.ledger.pending(serial) else { continue };
            pending.take_out(|copy| is_known(copy));
            if let Some(copies) = pending.new_sum() {
                self.schedule.set_sum(serial, copies);
            }
        }
    }

    fn news(&mut self) -> Vec<Event> {
        self.schedule.sweep();
        self.ledger.news()
    }
}

fn label(frame: &Frame) -> Label {
    (frame.id.as_str().into(), frame.len)
}
