//! What a site's value says about a mixture, through a channel that flips and erases.

use super::Temperature;
use crate::row::Cue;

/// No site counts as surer than one with 2% flips, so that one flip cannot rule a symbol out.
const SUREST: f32 = 0.96;

/// The terms of a row's log-likelihood ratio against noise:
/// `single (d1 + d2 + d3) + triple d123 + offset n`, over its `n` known sites. `d1` to `d3` are
/// its inner products with three patterns, and `d123` that with their product.
#[derive(Clone, Copy)]
pub(crate) struct Odds {
    pub(super) single: f32,
    pub(super) triple: f32,
    pub(super) offset: f32,
    /// A known site's mean is `linear (ξ1 + ξ2 + ξ3) + cubic ξ1 ξ2 ξ3`.
    linear: f32,
    pub(super) cubic: f32,
}

impl Odds {
    /// For rows whose known sites have a mean square of `power`, and would agree with a mixture
    /// at `T_enc = 0` by `gain` on average.
    pub(crate) fn new(t_enc: Temperature, gain: f32, power: f32) -> Self {
        let size = power.sqrt().max(f32::EPSILON);
        let agreements = t_enc.fidelities().map(|it| (it * gain / size).clamp(1e-3, SUREST));
        // Any odd function of three signs is a sum of their sum and their product.
        let expand = |[split, unanimous]: [f32; 2]| {
            ((unanimous + split) / 4.0, (unanimous - 3.0 * split) / 4.0)
        };
        let (single, triple) = expand(agreements.map(|agreement| agreement.atanh() / size));
        let (linear, cubic) = expand(agreements.map(|agreement| agreement * size));
        let [split, unanimous] = agreements.map(|it| (1.0 - it * it).ln() / 2.0);
        Self { single, triple, offset: 0.75 * split + 0.25 * unanimous, linear, cubic }
    }

    /// Whether the product term is all but gone, as it is from about `T_enc = 2` up.
    pub(crate) fn is_hot(&self) -> bool {
        self.cubic.abs() < 0.4 * self.linear
    }

    /// The mean score, on such rows, of the symbol that was sent. The code needs 5.8 nats a row.
    pub(crate) fn nats(&self, rows: &[Cue]) -> f32 {
        let known: usize = rows.iter().map(|row| row.known().count()).sum();
        self.expected() * known as f32 / rows.len() as f32
    }

    /// What a known site adds to the score of the symbol that was sent, on average.
    pub(super) fn expected(&self) -> f32 {
        3.0 * self.single * self.linear + self.triple * self.cubic + self.offset
    }

    /// The standard deviation of a score, for each unit of a row's length.
    pub(super) fn spread(&self) -> f32 {
        (3.0 * self.single * self.single + self.triple * self.triple).sqrt()
    }
}
