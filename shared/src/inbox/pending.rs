//! The copies of one message that is not verified yet.

use std::sync::Arc;

use super::PENDING_BYTES;
use crate::{Reading, carrier::Arrival};

/// The most copies that are added up. 256 at 49% flips come to the noise of one at 34%.
const MAX_COPIES: usize = 256;

#[derive(Default)]
pub(super) struct Pending {
    pub(super) best: Option<Reading>,
    copies: Vec<Arc<Arrival>>,
}

impl Pending {
    /// The newer reading wins a tie.
    pub(super) fn offer(&mut self, reading: Reading) {
        if self.best.as_ref().is_none_or(|best| reading.merit() >= best.merit()) {
            self.best = Some(reading);
        }
    }

    /// Adds copies, and makes room by dropping the most damaged. A copy that is here already, bit
    /// for bit, would only count its noise twice.
    pub(super) fn keep(&mut self, arrivals: impl IntoIterator<Item = Arc<Arrival>>) {
        for arrival in arrivals {
            if self.copies.iter().all(|copy| copy.rows() == arrival.rows() && *copy != arrival) {
                self.copies.push(arrival);
            }
            while (self.copies.len() > MAX_COPIES || self.bytes() > PENDING_BYTES)
                && let Some(worst) =
                    (0..self.copies.len()).min_by_key(|&index| self.copies[index].pilot.balance)
            {
                self.copies.remove(worst);
            }
        }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.keep(other.copies);
        other.best.into_iter().for_each(|reading| self.offer(reading));
    }

    /// The copies, if there are enough to add up.
    pub(super) fn several(&self) -> Option<Vec<Arc<Arrival>>> {
        (self.copies.len() > 1).then(|| self.copies.clone())
    }

    pub(super) fn bytes(&self) -> usize {
        let text = self.best.as_ref().map_or(0, |reading| reading.text.len());
        size_of::<Self>() + text + self.copies.iter().map(|copy| copy.bytes()).sum::<usize>()
    }
}
