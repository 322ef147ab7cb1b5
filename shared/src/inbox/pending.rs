//! The copies of one message that is not verified yet.

use super::PENDING_BYTES;
use crate::{Reading, receive::Arrival};

/// The most copies that are added up. 256 at 49% flips come to the noise of one at 34%.
const MAX_COPIES: usize = 256;

#[derive(Default)]
pub(super) struct Pending {
    pub(super) best: Option<Reading>,
    copies: Vec<Arrival>,
}

impl Pending {
    pub(super) fn offer(&mut self, reading: Reading) {
        self.best = Some(match self.best.take() {
            Some(best) => best.or_better(reading),
            None => reading,
        });
    }

    /// Adds copies, and makes room by dropping the most damaged. A copy that is here already, bit
    /// for bit, would only count its noise twice.
    pub(super) fn keep(&mut self, arrivals: impl IntoIterator<Item = Arrival>) {
        for arrival in arrivals {
            if self.copies.iter().all(|copy| copy.layout == arrival.layout && *copy != arrival) {
                self.copies.push(arrival);
            }
            while (self.copies.len() > MAX_COPIES || self.bytes() > PENDING_BYTES)
                && let Some(worst) =
                    (0..self.copies.len()).min_by_key(|&index| self.copies[index].quality())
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
    pub(super) fn several(&self) -> Option<Vec<&Arrival>> {
        (self.copies.len() > 1).then(|| self.copies.iter().collect())
    }

    pub(super) fn bytes(&self) -> usize {
        let text = self.best.as_ref().map_or(0, |reading| reading.text.len());
        size_of::<Self>() + text + self.copies.iter().map(Arrival::bytes).sum::<usize>()
    }
}
