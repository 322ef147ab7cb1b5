//! Which message is decoded next, and how far.
//!
//! A dear search is wasted if another copy comes, as the sum is then read at a fraction of the
//! price. So it is held back while its message's last copy is recent, and cancelled by a new one.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    mem,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
};

use super::deferred::{Deferred, Receiver};
use crate::{
    carrier::Arrival,
    codec::{Agenda, Copies},
    format::Reach,
};

/// Past either limit a decoding is no longer put off, which makes the reader wait.
const MOST_WAITING: usize = 8192;
const WAITING_BYTES: usize = 64 << 20;
/// A copy is no longer recent once this many frames or symbols have followed it.
const RECENT: Position = Position { frames: 4096, symbols: 1 << 28 };
/// Past this many, copies neither hold back nor cancel a search, or a stream of forged ones could
/// put it off for ever.
const PATIENCE: usize = 64;

#[derive(Default)]
pub(super) struct Schedule {
    plans: BTreeMap<u64, Plan>,
    now: Position,
}

/// How much of the stream has come.
#[derive(Clone, Copy, Default)]
struct Position {
    frames: u64,
    symbols: u64,
}

#[derive(Default)]
struct Plan {
    agenda: Agenda,
    /// `None` once further copies are not waited for.
    last_copy: Option<Position>,
    /// Cancels the decodings that were handed out, and lives as long as they do.
    running: Weak<AtomicBool>,
}

/// Which decodings a caller wants.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    /// The most symbols in a frame.
    pub(super) longest: usize,
    /// How many of the latest frames hold their messages' dear searches back.
    pub(super) recent: usize,
    pub(super) reach: Reach,
}

impl Schedule {
    /// Notes a frame, which is copy number `copies` of its message.
    pub(super) fn pass(&mut self, serial: u64, copies: usize, symbols: usize) {
        self.now.frames += 1;
        self.now.symbols += symbols as u64;
        self.plans.entry(serial).or_default().last_copy = (copies <= PATIENCE).then_some(self.now);
    }

    pub(super) fn agenda(&mut self, serial: u64) -> &mut Agenda {
        &mut self.plans.entry(serial).or_default().agenda
    }

    /// Plans a new sum, which outdates whatever is running on that message.
    pub(super) fn set_sum(&mut self, serial: u64, copies: Copies) {
        let plan = self.plans.entry(serial).or_default();
        if plan.last_copy.is_some() || copies.is_empty() {
            plan.cancel();
        }
        plan.agenda.set_sum(copies);
    }

    /// Ends the plan of a message that is no more. Gives what was left of it.
    pub(super) fn withdraw(&mut self, serial: u64) -> Agenda {
        let mut plan = self.plans.remove(&serial).unwrap_or_default();
        plan.cancel();
        plan.agenda
    }

    /// The messages with a decoding that is wanted, the most urgent first: the shortest frames,
    /// among those the cheapest decodings, and then the newest.
    pub(super) fn due(&self, wanted: Wanted) -> Vec<u64> {
        let urgency = |(&serial, plan): (&u64, &Plan)| {
            let (reach, symbols) = (plan.agenda.reach()?, plan.symbols());
            let is_due = symbols <= wanted.longest && reach <= plan.reach(wanted, self.now);
            is_due.then_some((symbols, reach, Reverse(serial)))
        };
        let mut due: Vec<_> = self.plans.iter().filter_map(urgency).collect();
        due.sort_unstable();
        due.into_iter().map(|(.., Reverse(serial))| serial).collect()
    }

    /// Hands out the agenda of a message that is due.
    pub(super) fn start(&mut self, serial: u64, wanted: Wanted, receiver: &Receiver) -> Deferred {
        let plan = self.plans.entry(serial).or_default();
        let outdated = plan.running.upgrade().unwrap_or_default();
        plan.running = Arc::downgrade(&outdated);
        Deferred {
            receiver: receiver.clone(),
            serial,
            symbols: plan.symbols(),
            reach: plan.reach(wanted, self.now),
            agenda: mem::take(&mut plan.agenda),
            outdated,
            outcomes: Vec::new(),
        }
    }

    /// Forgets the messages that have nothing to do and nothing running.
    pub(super) fn sweep(&mut self) {
        self.plans.retain(|_, it| it.agenda.reach().is_some() || it.running.strong_count() > 0);
    }

    pub(super) fn is_full(&self) -> bool {
        let copies = self.plans.values().flat_map(|plan| plan.agenda.copies());
        self.plans.len() >= MOST_WAITING
            || copies.map(Arrival::bytes).sum::<usize>() >= WAITING_BYTES
    }
}

impl Plan {
    fn symbols(&self) -> usize {
        self.agenda.copies().next().map_or(0, Arrival::symbols)
    }

    fn reach(&self, wanted: Wanted, now: Position) -> Reach {
        let is_recent = |copy: Position| {
            now.frames - copy.frames < RECENT.frames.min(wanted.recent as u64)
                && now.symbols - copy.symbols < RECENT.symbols
        };
        match self.last_copy.is_some_and(is_recent) {
            true => wanted.reach.min(Reach::Promising),
            false => wanted.reach,
        }
    }

    fn cancel(&mut self) {
        if let Some(outdated) = mem::take(&mut self.running).upgrade() {
            outdated.store(true, Ordering::Relaxed);
        }
    }
}
