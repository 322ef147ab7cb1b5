//! Seeded trials, spread over the cores.
//!
//! Each trial has a generator of its own, fixed by the seed, its batch's label and its number, and
//! results come back in order. So nothing depends on the number of threads.

use indicatif::{ProgressBar, ProgressStyle};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

pub(crate) struct Trials {
    seed: u64,
    quick: bool,
    progress: ProgressBar,
}

impl Trials {
    /// Progress goes to standard error, if that is a terminal, and is wiped on drop.
    pub(crate) fn new(experiment: &'static str, seed: u64, quick: bool) -> Self {
        let template = "{prefix:.bold} {elapsed:>3} {bar:20} {pos:>5}/{len:5} {wide_msg}";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let progress = ProgressBar::new(0).with_style(style).with_prefix(experiment);
        Self { seed, quick, progress }
    }

    #[cfg(test)]
    pub(crate) fn small() -> Self {
        Self { seed: 1, quick: true, progress: ProgressBar::hidden() }
    }

    /// Chooses between a full run's setting and `--quick`'s.
    pub(crate) fn sized<T>(&self, full: T, quick: T) -> T {
        if self.quick { quick } else { full }
    }

    /// The generator for what a whole experiment shares, such as its key.
    pub(crate) fn generator(&self, label: &str) -> ChaCha8Rng {
        let digest = Sha256::new().chain_update(self.seed.to_le_bytes()).chain_update(label);
        ChaCha8Rng::from_seed(digest.finalize().into())
    }

    /// Runs `trial` `count` times. Batches with one label draw the same numbers.
    pub(crate) fn repeat<T: Send>(
        &self,
        label: &str,
        count: usize,
        trial: impl Fn(&mut ChaCha8Rng) -> T + Sync,
    ) -> Vec<T> {
        self.each(label, &vec![(); count], |(), rng| trial(rng))
    }

    /// Runs `trial` once for each case.
    pub(crate) fn each<C: Sync, T: Send>(
        &self,
        label: &str,
        cases: &[C],
        trial: impl Fn(&C, &mut ChaCha8Rng) -> T + Sync,
    ) -> Vec<T> {
        self.progress.set_position(0);
        self.progress.set_length(cases.len() as u64);
        self.progress.set_message(label.to_owned());
        let key = self.generator(label).get_seed();
        let run = |(index, case): (usize, &C)| {
            let mut rng = ChaCha8Rng::from_seed(key);
            rng.set_stream(index as u64 + 1);
            let outcome = trial(case, &mut rng);
            self.progress.inc(1);
            outcome
        };
        // Trials differ widely in cost, so a thread must not be left with a long run of them.
        cases.par_iter().enumerate().with_max_len(1 + cases.len() / 256).map(run).collect()
    }
}
