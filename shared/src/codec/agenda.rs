//! The decodings that one message's copies are still owed, in the order of their promise.

use std::sync::Arc;

use super::Codec;
use crate::{
    carrier::Arrival,
    format::{Effort, Outcome, Reach},
};

/// One copy alone, or several to add up.
pub(crate) type Copies = Vec<Arc<Arrival>>;

/// Cheap decodings go before dear ones, and at each price the sum goes before its parts. The parts
/// stay on it because a sum proves nothing about them: one may be another message, or the only good
/// copy among forged ones.
#[derive(Default)]
pub(crate) struct Agenda(Vec<Trial>);

struct Trial {
    copies: Copies,
    /// The least that could read more than has been tried.
    reach: Reach,
}

impl Agenda {
    pub(crate) fn add_part(&mut self, copy: Arc<Arrival>, reach: Reach) {
        self.0.push(Trial { copies: vec![copy], reach });
    }

    /// Takes the place of any earlier sum. Fewer than two copies make none.
    pub(crate) fn set_sum(&mut self, copies: Copies) {
        self.0.retain(|trial| !trial.is_sum());
        self.0.extend(Some(Trial { copies, reach: Reach::Promising }).filter(Trial::is_sum));
    }

    /// Takes on what is left of an older agenda.
    pub(crate) fn resume(&mut self, mut older: Self) {
        if self.0.iter().any(Trial::is_sum) {
            older.set_sum(Vec::new());
        }
        self.0.append(&mut older.0);
    }

    /// Drops each decoding that involves a copy which is known by now.
    pub(crate) fn strike(&mut self, is_known: impl Fn(&Arrival) -> bool) {
        self.0.retain(|trial| !trial.copies.iter().any(|copy| is_known(copy)));
    }

    /// The reach of the next decoding. `None` if there is none.
    pub(crate) fn reach(&self) -> Option<Reach> {
        self.0.iter().map(|trial| trial.reach).min()
    }

    /// The copies of every decoding, with repeats.
    pub(crate) fn copies(&self) -> impl Iterator<Item = &Arrival> {
        self.0.iter().flat_map(|trial| &trial.copies).map(Arc::as_ref)
    }

    /// Does the next decoding, if `most` reaches it. One that is cut short stays on the agenda.
    pub(crate) fn step(
        &mut self,
        codec: &Codec,
        most: Effort,
        traced: bool,
    ) -> Option<(Copies, Outcome)> {
        let due = self.0.iter().enumerate().filter(|(_, trial)| trial.reach <= most.reach);
        let (next, trial) = due.min_by_key(|(_, trial)| (trial.reach, !trial.is_sum()))?;
        // With nothing else to go first, stopping half way would only mean starting again.
        let reach = if self.0.len() == 1 { most.reach } else { trial.reach };
        let copies = trial.copies.clone();
        let outcome = codec.read(
            &Vec::from_iter(copies.iter().map(Arc::as_ref)),
            Effort { reach, ..most },
            traced,
        );
        if outcome.tag.is_none() && most.is_outdated() {
            return None;
        }
        match outcome.further {
            Some(further) => self.0[next].reach = further,
            None => drop(self.0.remove(next)),
        }
        Some((copies, outcome))
    }
}

impl Trial {
    fn is_sum(&self) -> bool {
        self.copies.len() > 1
    }
}
