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
        fn it_is_a_set(runs in prop::collection::vec((0..40u32, 0..40u32), 0..8), top: bool) {
            let shift = |it: u32| if top { it + (u32::MAX - 39) } else { it };
            let (mut numbers, mut set) = (Numbers::default(), BTreeSet::new());
            for (first, last) in runs {
                numbers.insert((shift(first), shift(last)));
                set.extend(first..=last);
            }
            prop_assert!((0..40).all(|it| numbers.contains(shift(it)) == set.contains(&it)));
            prop_assert_eq!(numbers.missing((shift(0), shift(39))), 40 - set.len() as u64);
            prop_assert!(numbers.0.is_sorted_by(|one, next| one.1 + 1 < next.0));
        }
    }
}
