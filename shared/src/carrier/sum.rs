//! Adding copies up, each weighted by how well it came through.

use std::array;

use super::arrival::{Arrival, Tally};
use crate::{
    kernels::{Block, Kernels},
    row::{Cue, WORDS},
};

/// Caps a clean copy's weight, which would be infinite, at that of one with 2.5% flips.
const BEST_AGREEMENT: f32 = 0.95;
/// The sum is clipped at this many times its root mean square: the least loss for 15 levels.
const CLIP: f32 = 2.6;
/// Weights within this factor of each other count as equal. That loses at most 1% of the
/// signal-to-noise ratio.
const ALIKE: f32 = 1.2;
/// Chance may scatter the copies' measures this many standard deviations more than it does on average.
const CHANCE: f32 = 5.0;

/// Copies with the weight of each, scaled so that their sum fills the range of a [`Cue`].
pub(crate) struct Sum<'a>(Vec<(&'a Arrival, f32)>);

impl<'a> Sum<'a> {
    pub(crate) fn new(copies: &[&'a Arrival]) -> Self {
        match copies {
            [only] => Self(vec![(only, 1.0)]),
            _ => Self::weighted(copies, agreements(copies)),
        }
    }

    /// The copies weighted alike, if [`Self::new`] weighs them otherwise and chance could explain
    /// their differences. They have mostly come through one channel, and then this sum is the better.
    pub(crate) fn even(copies: &[&'a Arrival]) -> Option<Self> {
        let (pooled, excess) = scatter(copies);
        let is_chance = excess < CHANCE * (2.0 * copies.len() as f32).sqrt();
        let agreement = pooled.agreement().clamp(1e-3, BEST_AGREEMENT);
        (is_chance && !are_alike(&agreements(copies)))
            .then(|| Self::weighted(copies, vec![agreement; copies.len()]))
    }

    fn weighted(copies: &[&'a Arrival], agreements: Vec<f32>) -> Self {
        // The log-likelihood ratio of a symbol that is flipped with chance (1 - r) / 2.
        let weights: Vec<f32> = agreements.iter().map(|agreement| agreement.atanh()).collect();
        // A plain count is exact, and its small sizes make every score cheaper.
        let is_even = copies.len().is_multiple_of(2) && copies.iter().all(|copy| copy.is_whole());
        let unit = if is_even { 0.5 } else { 1.0 };
        if are_alike(&weights) && unit * copies.len() as f32 <= Cue::LARGEST {
            return Self(copies.iter().map(|&copy| (copy, unit)).collect());
        }

        let (mut mean, mut variance) = (0.0, 0.0);
        for ((copy, agreement), weight) in copies.iter().zip(agreements).zip(&weights) {
            let present = 1.0 - copy.erased_share();
            mean += weight * present * agreement;
            variance += weight * weight * present * (1.0 - present * agreement * agreement);
        }
        let largest = weights.iter().copied().fold(0.0, f32::max);
        let range =
            (CLIP * (mean * mean + variance).sqrt()).max(3.0 * largest).min(weights.iter().sum());
        let scaled = |(&copy, weight): (&&'a Arrival, f32)| (copy, weight * Cue::LARGEST / range);
        Self(copies.iter().zip(weights).map(scaled).collect())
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
        Cue::rounding(array::from_fn(|word| &sum[word].0))
    }
}

/// Each copy's agreement with what was sent, kept above 0.
///
/// A pilot is a small sample, so each is drawn towards the common mean by as much as chance could
/// explain its distance. Copies from one channel then weigh alike, and a good one among ruined
/// ones keeps its lead.
fn agreements(copies: &[&Arrival]) -> Vec<f32> {
    let (pooled, excess) = scatter(copies);
    let (mean, spread) = (pooled.agreement(), (excess / pooled.known.max(1) as f32).max(0.0));
    let estimate = |copy: &&Arrival| {
        let signal = spread * copy.pilot.known as f32;
        let shrunk = mean + (copy.pilot.agreement() - mean) * signal / (signal + 1.0);
        shrunk.clamp(1e-3, BEST_AGREEMENT)
    };
    copies.iter().map(estimate).collect()
}

/// The copies' pilots together, and how much more they scatter than chance would have them: a χ²,
/// less the number of copies.
fn scatter(copies: &[&Arrival]) -> (Tally, f32) {
    let pooled: Tally = copies.iter().map(|copy| copy.pilot).sum();
    let excess = |copy: &&Arrival| {
        copy.pilot.known as f32 * (copy.pilot.agreement() - pooled.agreement()).powi(2) - 1.0
    };
    (pooled, copies.iter().map(excess).sum())
}

fn are_alike(weights: &[f32]) -> bool {
    let least = weights.iter().copied().fold(f32::INFINITY, f32::min);
    weights.iter().all(|&weight| weight <= ALIKE * least)
}
