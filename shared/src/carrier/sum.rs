//! Adding copies up, each weighted by how well it came through.

use super::arrival::{Arrival, Tally};
use crate::{
    kernels::{Block, Kernels},
    row::{Cue, WORDS},
};

/// Caps a clean copy's weight, which would be infinite, at that of one with 2.5% flips.
const BEST_AGREEMENT: f32 = 0.95;
/// The sum is clipped at this many times its root mean square: the least loss for 15 levels.
const CLIP: f32 = 2.6;

/// Copies with the weight of each, scaled so that their sum fills the range of a [`Cue`].
pub(crate) struct Sum<'a>(Vec<(&'a Arrival, f32)>);

impl<'a> Sum<'a> {
    pub(crate) fn new(copies: &[&'a Arrival]) -> Self {
        if let [only] = copies {
            return Self(vec![(only, 1.0)]);
        }
        let agreements = agreements(copies);
        // The log-likelihood ratio of a symbol that is flipped with chance (1 - r) / 2.
        let weights: Vec<f32> = agreements.iter().map(|agreement| agreement.atanh()).collect();

        let (mut mean, mut variance) = (0.0, 0.0);
        for ((copy, agreement), weight) in copies.iter().zip(agreements).zip(&weights) {
            let present = 1.0 - copy.erased_share();
            mean += weight * present * agreement;
            variance += weight * weight * present * (1.0 - present * agreement * agreement);
        }
        let largest = weights.iter().copied().fold(0.0, f32::max);
        let range =
            (CLIP * (mean * mean + variance).sqrt()).max(3.0 * largest).min(weights.iter().sum());
        Self(
            copies
                .iter()
                .zip(weights)
                .map(|(&copy, weight)| (copy, weight * Cue::LARGEST / range))
                .collect(),
        )
    }

    pub(crate) fn copies(&self) -> impl ExactSizeIterator<Item = &'a Arrival> + '_ {
        self.0.iter().map(|&(copy, _)| copy)
    }

    /// The copy, if there is just one.
    pub(crate) fn only(&self) -> Option<&'a Arrival> {
        (self.0.len() == 1).then(|| self.0[0].0)
    }

    pub(crate) fn rows(&self) -> usize {
        self.0[0].0.rows()
    }

    /// A row of the sum, still masked.
    pub(crate) fn cue(&self, row: usize) -> Cue {
        if let Some(only) = self.only() {
            return only.cue(row);
        }
        let mut sum = [Block::ZERO; WORDS];
        for &(copy, weight) in &self.0 {
            let cue = copy.cue(row);
            Kernels::get().add_where(&(cue.known() & cue.signs).0, weight, &mut sum);
            Kernels::get().add_where(&(cue.known() & !cue.signs).0, -weight, &mut sum);
        }
        Cue::from_fn(|site| sum[site / 64].0[site % 64])
    }
}

/// Each copy's agreement with what was sent, kept above 0.
///
/// A pilot is a small sample, so each is drawn towards the common mean by as much as chance could
/// explain its distance. Copies from one channel then weigh alike, and a good one among ruined
/// ones keeps its lead.
fn agreements(copies: &[&Arrival]) -> Vec<f32> {
    let pooled: Tally = copies.iter().map(|copy| copy.pilot).sum();
    let mean = pooled.agreement();
    let excess =
        |copy: &&Arrival| copy.pilot.known as f32 * (copy.pilot.agreement() - mean).powi(2) - 1.0;
    let spread = (copies.iter().map(excess).sum::<f32>() / pooled.known.max(1) as f32).max(0.0);
    let estimate = |copy: &&Arrival| {
        let signal = spread * copy.pilot.known as f32;
        let shrunk = mean + (copy.pilot.agreement() - mean) * signal / (signal + 1.0);
        shrunk.clamp(1e-3, BEST_AGREEMENT)
    };
    copies.iter().map(estimate).collect()
}
