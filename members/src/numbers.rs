//! Which of a sender's numbered texts someone has.

use serde::{Deserialize, Serialize};

/// Past this many runs the oldest is forgotten.
const RUNS: usize = 256;

/// The numbers from the first to the second.
pub(crate) type Run = (u32, u32);

/// A set of numbers, as rising runs with gaps between them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Numbers(Vec<Run>);

impl Numbers {
    pub(crate) fn insert(&mut self, (first, last): Run) {
        if first > last {
            return;
        }
        let start = self.0.partition_point(|run| run.1.saturating_add(1) < first);
        let end = self.0.partition_point(|run| run.0 <= last.saturating_add(1));
        let join = |all: Run, run: &Run| (all.0.min(run.0), all.1.max(run.1));
        let joined = self.0[start..end].iter().fold((first, last), join);
        self.0.splice(start..end, [joined]);
        if self.0.len() > RUNS {
            self.0.remove(0);
        }
    }

    pub(crate) fn remove(&mut self, (first, last): Run) {
        let around = |&(start, end): &Run| {
            let before = first.checked_sub(1).map(|it| (start, end.min(it)));
            before.into_iter().chain(last.checked_add(1).map(|it| (start.max(it), end)))
        };
        if first <= last {
            self.0 = self.0.iter().flat_map(around).filter(|run| run.0 <= run.1).collect();
        }
    }

    pub(crate) fn add(&mut self, more: &Self) {
        more.0.iter().for_each(|run| self.insert(*run));
    }

    pub(crate) fn subtract(&mut self, other: &Self) {
        other.0.iter().for_each(|run| self.remove(*run));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn len(&self) -> u64 {
        (1 << 32) - self.missing((0, u32::MAX))
    }

    /// The highest, or 0.
    pub(crate) fn last(&self) -> u32 {
        self.0.last().map_or(0, |run| run.1)
    }

    pub(crate) fn contains(&self, number: u32) -> bool {
        self.missing((number, number)) == 0
    }

    /// How many numbers of the run are not in the set.
    pub(crate) fn missing(&self, (first, last): Run) -> u64 {
        let len = |first: u32, last: u32| (u64::from(last) + 1).saturating_sub(first.into());
        let held: u64 = self.0.iter().map(|run| len(run.0.max(first), run.1.min(last))).sum();
        len(first, last) - held
    }

    pub(crate) fn newest(&self, runs: usize) -> &[Run] {
        &self.0[self.0.len().saturating_sub(runs)..]
    }
}

impl From<Run> for Numbers {
    fn from(run: Run) -> Self {
        let mut numbers = Self::default();
        numbers.insert(run);
        numbers
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_is_a_set(runs in prop::collection::vec((0..40u32, 0..40u32, any::<bool>()), 0..8), top: bool) {
            let shift = |it: u32| if top { it + (u32::MAX - 39) } else { it };
            let (mut numbers, mut set) = (Numbers::default(), BTreeSet::new());
            for (first, last, is_added) in runs {
                if is_added {
                    numbers.insert((shift(first), shift(last)));
                    set.extend(first..=last);
                } else {
                    numbers.remove((shift(first), shift(last)));
                    set.retain(|it| !(first..=last).contains(it));
                }
            }
            prop_assert_eq!(numbers.len(), set.len() as u64);
            prop_assert!((0..40).all(|it| numbers.contains(shift(it)) == set.contains(&it)));
            prop_assert_eq!(numbers.missing((shift(0), shift(39))), 40 - set.len() as u64);
            prop_assert!(numbers.0.is_sorted_by(|one, next| one.1 + 1 < next.0));
        }
    }
}
