//! When this member acknowledges texts. In a large room a receipt from each member for each text
//! would outweigh the texts many times, so there receipts mostly ride on other notes.

use std::time::Duration;

use super::Step;
use crate::{
    group::Leaf,
    ledger::{Ledger, Owed},
    numbers::Run,
};

/// The most members of a room whose receipts are prompt.
const SMALL_ROOM: usize = 8;
/// The least time from one lone receipt to the next, and in a large room from any note to one.
const PAUSE: Duration = Duration::from_secs(5);
const LONG_PAUSE: Duration = Duration::from_secs(3_600);
/// How many runs of one sender's numbers a receipt names.
const RUNS: usize = 4;
/// How many senders a text acknowledges. That adds less than a third to the shortest.
const RIDERS: usize = 16;

impl Ledger {
    /// How long until a receipt may go alone, if one is owed.
    pub(crate) fn receipt_due_in(&self, clock: Duration) -> Option<Duration> {
        let Owed { receipts, epoch, .. } = &self.outbox.owed;
        let since = clock.abs_diff(Duration::from_millis(self.outbox.last_receipt));
        let is_owed = self.gives_receipts && (*epoch || !receipts.is_empty());
        let may_go = !self.own.is_copied || self.doubt.is_none();
        (is_owed && may_go)
            .then(|| if self.is_large() { LONG_PAUSE } else { PAUSE }.saturating_sub(since))
    }

    fn is_large(&self) -> bool {
        self.present().count() >= SMALL_ROOM
    }
}

impl Step<'_> {
    /// The receipts for a note. Those that do not fit leave `carries`, and are owed again.
    pub(super) fn write_receipts(
        &mut self,
        leaves: &[Leaf],
        carries: &mut Owed,
        is_text: bool,
    ) -> Vec<(u32, Run)> {
        let ledger = &mut *self.ledger;
        let is_owed = |it: &&Leaf| ledger.gives_receipts && carries.receipts.contains(&it.name);
        let mut authors = Vec::from_iter(leaves.iter().filter(is_owed));
        if is_text && authors.len() > RIDERS {
            // Each text starts elsewhere, so that all have their turn.
            let first = ledger.own.notes as usize * RIDERS % authors.len();
            authors.rotate_left(first);
            let left = authors.drain(RIDERS..).filter_map(|it| carries.receipts.take(&it.name));
            ledger.outbox.owed.receipts.extend(left);
        }
        let mut receipts = Vec::new();
        for leaf in authors {
            let runs = ledger.received.get(&leaf.name).map_or(&[][..], |it| it.newest(RUNS));
            receipts.extend(runs.iter().map(|run| (leaf.index, *run)));
        }
        if ledger.is_large() || !is_text && !receipts.is_empty() {
            ledger.outbox.last_receipt = self.clock.as_millis() as u64;
        }
        receipts
    }
}
