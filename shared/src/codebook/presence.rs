//! Whether rows hold mixtures at all, and how strong ones, without decoding any.
//!
//! Against noise, a row's overlaps with the patterns are standard normal once scaled. A mixture
//! lifts three of the 90, which skews them. The sum of `z³ - 3z` measures that: its mean is 0 for
//! noise, and `3 h³` where three overlaps stand `h` high. A row at 40% flips lifts it by 1.45
//! standard deviations, and the plain energy `Σ z²` by 1.0.

use std::iter::Sum;

use super::Codebook;
use crate::row::{Cue, PATTERNS};

/// How many standard deviations high a mixture's patterns stand at 31.5% flips.
const ORDINARY: f32 = 3.95;

const _: () = assert!(PATTERNS.is_multiple_of(6));

/// The skew of some rows' overlaps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Presence {
    skew: f32,
    rows: f32,
    /// What `skew` would be if each known site leant towards each of its patterns by 1. Leaning also
    /// narrows an overlap, which counts where few sites are known.
    unit: f32,
}

impl Presence {
    pub(crate) fn of(codebook: &Codebook, cues: &[Cue]) -> Self {
        let mut presence = Self::default();
        for cue in cues {
            let (root, known) = ((cue.power() as f32).sqrt(), cue.known().count() as f32);
            if root > 0.0 {
                let (dots, mut sums) = (codebook.dots(cue), [0.0; 6]);
                for dots in dots.as_chunks::<6>().0 {
                    for (sum, &dot) in sums.iter_mut().zip(dots) {
                        *sum += dot as f32 * (dot as f32 * dot as f32 - 3.0 * root * root);
                    }
                }
                presence.skew += sums.iter().sum::<f32>() / root.powi(3);
                presence.rows += 1.0;
                presence.unit += 3.0 * (known / root).powi(3) * (1.0 - 3.0 / known).max(0.1);
            }
        }
        presence
    }

    /// How many standard deviations the rows stand above noise.
    pub(crate) fn sigmas(self) -> f32 {
        self.skew / self.deviation()
    }

    /// Whether the rows are worth all that the dynamics can do. On fainter ones they seldom deliver,
    /// and a search is quicker.
    pub(crate) fn is_ordinary(self) -> bool {
        (self.skew / (3.0 * self.rows.max(1.0))).cbrt() > ORDINARY
    }

    /// A known site's mean along one pattern of its mixture, were the skew `more` standard
    /// deviations higher.
    pub(crate) fn lean(self, more: f32) -> f32 {
        ((self.skew + more * self.deviation()) / self.unit.max(f32::EPSILON)).cbrt()
    }

    fn deviation(self) -> f32 {
        (6.0 * PATTERNS as f32 * self.rows.max(1.0)).sqrt()
    }
}

impl Sum for Presence {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            skew: sum.skew + part.skew,
            rows: sum.rows + part.rows,
            unit: sum.unit + part.unit,
        })
    }
}
