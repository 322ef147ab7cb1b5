//! Deciding a row on its own, by scoring triplets by their likelihood.
//!
//! A mixture's mean at a site is `a (ξ1 + ξ2 + ξ3) + b ξ1 ξ2 ξ3`, where `a` and `b` follow from
//! the encoding temperature. The product term carries a quarter of the signal, and the network's
//! energy has no use for it: that is what the search gains over the dynamics.

use std::array;

use super::{Codebook, Symbol, Temperature};
use crate::{
    kernels::{Group, Kernels},
    row::Cue,
};

/// Only triplets of this many strongest patterns are scored. A true pattern falls outside them
/// only at noise that the parity could not mend anyway.
const SHORTLIST: usize = 32;
/// How many symbols a ranking keeps.
const KEPT: usize = 4;
/// A triplet whose log-likelihood cannot come this near to the best is passed over.
const WINDOW: f32 = 6.0;
/// How many standard deviations the product term may lie above its mean, in that bound.
const SLACK: f32 = 3.0;

/// Turns a cue's inner products into a log-likelihood ratio against pure noise.
///
/// A known site is modelled as `gain` times the mixture's mean, plus Gaussian noise.
#[derive(Clone, Copy)]
pub(crate) struct Likelihood {
    linear: f32,
    cubic: f32,
    gain: f32,
    /// The gain over the noise's variance.
    scale: f32,
}

impl Likelihood {
    /// For rows whose known sites have a mean square of `power`, and would agree with a mixture
    /// at `T_enc = 0` by `gain` on average.
    pub(crate) fn new(t_enc: Temperature, gain: f32, power: f32) -> Self {
        let [split, unanimous] = t_enc.fidelities();
        let (linear, cubic) = ((unanimous + split) / 4.0, (unanimous - 3.0 * split) / 4.0);
        let signal = gain * gain * (3.0 * linear * linear + cubic * cubic);
        // With few flips the noise is far from Gaussian. The floor keeps the odds modest there.
        let variance = (power - signal).max(power / 3.0);
        Self { linear, cubic, gain, scale: gain / variance }
    }

    /// For when only the best symbol matters, which hardly depends on the noise: it assumes 25%
    /// flips, at the scale of this cue.
    pub(crate) fn uncalibrated(t_enc: Temperature, cue: &Cue) -> Self {
        let power = (cue.power() as f32 / cue.known().count().max(1) as f32).max(1.0);
        Self::new(t_enc, 0.5 * power.sqrt(), power)
    }

    fn score(&self, linear_dots: i32, cubic_dot: i32, known: f32) -> f32 {
        let energy = 3.0 * self.linear * self.linear + self.cubic * self.cubic;
        let fit = self.linear * linear_dots as f32 + self.cubic * cubic_dot as f32;
        self.scale * (fit - self.gain * energy * known / 2.0)
    }
}

/// A row's likeliest symbols.
#[derive(Clone, Copy)]
pub(crate) struct Ranking {
    /// Symbols with their log-likelihood ratios, the best first. Unused places hold -∞.
    pub(crate) leaders: [(Symbol, f32); KEPT],
    /// The log of the summed likelihood ratios of all symbols.
    pub(crate) total: f32,
}

impl Ranking {
    pub(crate) fn best(&self) -> Symbol {
        self.leaders[0].0
    }

    /// The chance that the symbol in this place was sent.
    pub(crate) fn chance(&self, place: usize) -> f32 {
        (self.leaders[place].1 - self.total).exp()
    }

    /// The log of the odds that the row holds any symbol at all, against pure noise.
    pub(crate) fn evidence(&self) -> f32 {
        self.total - (Symbol::COUNT as f32).ln()
    }

    fn insert(&mut self, symbol: Symbol, score: f32) {
        self.total = log_sum(self.total, score);
        if let Some(place) = self.leaders.iter().position(|leader| score > leader.1) {
            self.leaders[place..].rotate_right(1);
            self.leaders[place] = (symbol, score);
        }
    }
}

fn log_sum(first: f32, second: f32) -> f32 {
    first.max(second) + (-(first - second).abs()).exp().ln_1p()
}

impl Codebook {
    pub(crate) fn search(&self, cue: &Cue, likelihood: &Likelihood) -> Ranking {
        let all_dots = self.dots(cue);
        let order = super::strongest_first(&all_dots);
        let shortlist: [usize; SHORTLIST] = array::from_fn(|place| order[place].into());
        let dots = shortlist.map(|pattern| all_dots[pattern]);
        let groups: [Group; SHORTLIST / 8] =
            Group::pack(shortlist.iter().map(|&pattern| &self.rows[pattern]));

        let (weight, known) = (cue.weight(), cue.known().count() as f32);
        // `cubic` is never positive, so the product term helps most when its dot is lowest.
        let expected = likelihood.gain * likelihood.cubic * known;
        let lowest = (expected - SLACK * (cue.power() as f32).sqrt()) as i32;

        let mut ranking = Ranking {
            leaders: [(Symbol::ZERO, f32::NEG_INFINITY); KEPT],
            total: f32::NEG_INFINITY,
        };
        let mut distances = [0; SHORTLIST];
        for first in 0..SHORTLIST - 2 {
            for second in first + 1..SHORTLIST - 1 {
                let (pair, floor) = (dots[first] + dots[second], ranking.leaders[0].1 - WINDOW);
                let hopeful = |dot: &i32| likelihood.score(pair + dot, lowest, known) >= floor;
                let thirds = second + 1..second + 1 + dots[second + 1..].partition_point(hopeful);
                if thirds.is_empty() {
                    break;
                }
                let signs = cue.signs ^ self.rows[shortlist[first]] ^ self.rows[shortlist[second]];
                let needed = &groups[thirds.start / 8..thirds.end.div_ceil(8)];
                Kernels::get().distances(
                    needed,
                    &signs,
                    cue.planes(),
                    &mut distances[thirds.start / 8 * 8..],
                );
                for third in thirds {
                    let cubic_dot = weight - 2 * distances[third] as i32;
                    let score = likelihood.score(pair + dots[third], cubic_dot, known);
                    if score > ranking.leaders[0].1 - WINDOW
                        && let Some(symbol) = Symbol::from_triplet(
                            [first, second, third].map(|place| shortlist[place]),
                        )
                    {
                        ranking.insert(symbol, score);
                    }
                }
            }
        }
        // The triplets that were passed over keep a little weight, so no symbol is ever certain.
        ranking.total =
            log_sum(ranking.total, ranking.leaders[0].1.min((Symbol::COUNT as f32).ln()) - 2.0);
        ranking
    }

    /// The log-likelihood ratio of one symbol, as [`Self::search`] would score it.
    pub(crate) fn score(&self, cue: &Cue, symbol: Symbol, likelihood: &Likelihood) -> f32 {
        let linear_dots = self.members(symbol).iter().map(|&pattern| cue.dot(pattern)).sum();
        likelihood.score(linear_dots, cue.dot(self.code(symbol)), cue.known().count() as f32)
    }
}
