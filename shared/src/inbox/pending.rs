//! What is kept of a message beside its name: a reading to report, and copies to add up.

use std::sync::Arc;

use crate::{Reading, carrier::Arrival, codec::Copies};

/// The most memory that such copies hold in all. The oldest message's are given up first.
pub(super) const PENDING_BYTES: usize = 64 << 20;
/// The most copies that are added up. 256 at 49% flips come to the noise of one at 34%.
const MAX_COPIES: usize = 256;

#[derive(Default)]
pub(super) struct Pending {
    pub(super) best: Option<Reading>,
    /// Once the message is verified, those under its id that do not show its tag. They may be
    /// ruined, or belong to another message.
    copies: Copies,
    changed: bool,
}

impl Pending {
    /// `copies` is how many the reading is of. It wins a tie unless it leaves some out.
    pub(super) fn offer(&mut self, reading: Reading, copies: usize) {
        let wins =
            |best: &Reading| (reading.merit(), copies >= self.copies.len()) >= (best.merit(), true);
        if self.best.as_ref().is_none_or(wins) {
            self.best = Some(reading);
        }
    }

    /// Adds a copy, and makes room by dropping the most damaged. Refuses one that is here already,
    /// bit for bit, as it would only count its noise twice.
    pub(super) fn keep(&mut self, arrival: Arc<Arrival>) -> bool {
        if self.copies.iter().any(|copy| copy.is_like(&arrival)) {
            return false;
        }
        if self.copies.iter().all(|copy| copy.rows() == arrival.rows()) {
            self.copies.push(arrival);
            self.changed = true;
        }
        while (self.copies.len() > MAX_COPIES || self.bytes() > PENDING_BYTES)
            && let Some(worst) =
                (0..self.copies.len()).min_by_key(|&index| self.copies[index].pilot.balance)
        {
            self.copies.remove(worst);
        }
        true
    }

    pub(super) fn take_out(&mut self, is_chosen: impl Fn(&Arc<Arrival>) -> bool) -> Copies {
        let taken: Copies = self.copies.extract_if(.., |copy| is_chosen(copy)).collect();
        self.changed |= !taken.is_empty();
        taken
    }

    /// The copies, if they are others than at the last call.
    pub(super) fn new_sum(&mut self) -> Option<Copies> {
        std::mem::take(&mut self.changed).then(|| self.copies.clone())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.best.is_none() && self.copies.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        let text = self.best.as_ref().map_or(0, |reading| reading.text.len());
        size_of::<Self>() + text + self.copies.iter().map(|copy| copy.bytes()).sum::<usize>()
    }
}
