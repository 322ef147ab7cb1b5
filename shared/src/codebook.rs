//! Single rows: how a symbol becomes a masked mixture, and the two ways back.
//!
//! This is the paper's protocol at its own size, N = 500 and K = 90, with no cipher, tag or parity.
//! It is public for experiments; to send messages, use [`Codec`](crate::Codec).
//!
//! ```
//! use rand_core::SeedableRng;
//! use tamlink_core::{Temperature, codebook::{Codebook, Symbol}};
//!
//! let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
//! let codebook = Codebook::random(&mut rng);
//! let symbol = Symbol::random(&mut rng);
//! let mut row = codebook.mixture(symbol, Temperature::default(), &mut rng);
//! row[..250].fill(0);
//! assert_eq!(codebook.decode_by_dynamics(&row), Some(symbol));
//! assert_eq!(codebook.decode_by_search(&row, Temperature::default()), symbol);
//! ```

mod dynamics;
mod listing;
mod odds;
mod presence;
pub(crate) mod search;
mod symbol;
pub(crate) mod temperature;

#[cfg(test)]
mod tests;

use std::array;

use rand_core::Rng;

pub(crate) use dynamics::{Modules, Settled};
pub(crate) use listing::{Listing, Scope};
pub(crate) use odds::Odds;
pub(crate) use presence::Presence;
pub use symbol::Symbol;
pub(crate) use temperature::Temperature;

pub use crate::row::{PATTERNS, SITES};
use crate::{
    bits,
    kernels::{Group, HebbianStep, Kernels, ROWS_AT_ONCE},
    row::{Cue, Row},
    tam::Patterns,
};

/// The secret patterns, in each layout that a decoder needs.
pub struct Codebook {
    rows: [Row; PATTERNS],
    groups: [Group; PATTERNS.div_ceil(8)],
    hebbian: HebbianStep,
    patterns: Patterns,
}

impl Codebook {
    /// Draws the patterns.
    pub fn random(rng: &mut impl Rng) -> Self {
        let rows: [Row; PATTERNS] = array::from_fn(|_| Row::random(rng));
        Self {
            groups: Group::pack(rows.iter()),
            hebbian: HebbianStep::new(&rows),
            patterns: Patterns::from_words(rows.map(|row| row.0).as_flattened(), SITES),
            rows,
        }
    }

    /// The patterns, to run other schedules on.
    pub fn patterns(&self) -> &Patterns {
        &self.patterns
    }

    /// The symbol's row before masking: `sign(ξ1 + ξ2 + ξ3 + T_enc u)`.
    pub fn mixture(&self, symbol: Symbol, t_enc: Temperature, rng: &mut impl Rng) -> [i8; SITES] {
        self.noisy_mixture(symbol, t_enc.flip_thresholds(), rng).signs()
    }

    /// A fresh mask: the paper's `η = sign(J² τ)`, for a `τ` drawn from `rng`.
    pub fn mask(&self, rng: &mut impl Rng) -> [i8; SITES] {
        let mut mask = [Row::default()];
        self.fill_masks(&mut mask, rng);
        mask[0].signs()
    }

    /// Lets the modules settle on an unmasked row and then re-cues them, as a receiver does.
    /// `None` if they do not part.
    ///
    /// An entry of `row` is 0 if erased, and may be a sum of copies.
    pub fn decode_by_dynamics(&self, row: &[i8; SITES]) -> Option<Symbol> {
        let (mut modules, cue) = (Modules::new(self), cue_of(row));
        let settled = modules.settle(&cue);
        Some(modules.recue(&cue, settled)?.symbol)
    }

    /// As [`Self::decode_by_dynamics`] without the re-cueing, which is no part of the paper.
    pub fn decode_by_mean_field(&self, row: &[i8; SITES]) -> Option<Symbol> {
        Some(Modules::new(self).settle(&cue_of(row))?.symbol)
    }

    /// The likeliest symbol for an unmasked row, by the receiver's search.
    pub fn decode_by_search(&self, row: &[i8; SITES], t_enc: Temperature) -> Symbol {
        let cue = cue_of(row);
        self.search(&cue, &search::Likelihood::uncalibrated(t_enc, &cue)).best()
    }

    /// The mixture at `T_enc = 0`: the majority of the three patterns at each site.
    pub(crate) fn majority(&self, symbol: Symbol) -> Row {
        let [a, b, c] = self.members(symbol);
        (a & b) | (c & (a ^ b))
    }

    /// Flips the majority with one chance where it is two to one, and another where it is unanimous.
    pub(crate) fn noisy_mixture(
        &self,
        symbol: Symbol,
        [split, unanimous]: [u32; 2],
        rng: &mut impl Rng,
    ) -> Row {
        let [a, b, c] = self.members(symbol);
        let disputed = (a ^ b) | (a ^ c);
        let mut row = (a & b) | (c & (a ^ b));
        for ((word, disputed), agreed) in row.0.iter_mut().zip(disputed.0).zip((!disputed).0) {
            *word ^=
                bits::bernoulli(disputed, split, rng) | bits::bernoulli(agreed, unanimous, rng);
        }
        row
    }

    /// The symbol's code: the product of its three patterns.
    fn code(&self, symbol: Symbol) -> Row {
        let [a, b, c] = self.members(symbol);
        a ^ b ^ c
    }

    pub(crate) fn fill_masks(&self, masks: &mut [Row], rng: &mut impl Rng) {
        masks.fill_with(|| Row::random(rng));
        self.turn_into_masks(masks);
    }

    /// Replaces each `τ` with its mask.
    pub(crate) fn turn_into_masks(&self, rows: &mut [Row]) {
        for rows in rows.chunks_mut(ROWS_AT_ONCE) {
            Kernels::get().hebbian_step(&self.hebbian, rows);
        }
    }

    /// From rows whose symbols are known: a known site's mean agreement with the mixture at
    /// `T_enc = 0`, and its mean square.
    pub(crate) fn measure<'a>(&self, rows: impl Iterator<Item = (&'a Cue, Symbol)>) -> (f32, f32) {
        let (mut agreement, mut power, mut known) = (0.0, 0.0, f32::EPSILON);
        for (cue, symbol) in rows {
            agreement += cue.dot(self.majority(symbol)) as f32;
            power += cue.power() as f32;
            known += cue.known().count() as f32;
        }
        ((agreement / known).max(f32::EPSILON), power / known)
    }

    /// The cue's inner product with each pattern.
    fn dots(&self, cue: &Cue) -> [i32; PATTERNS] {
        let mut distances = [0; PATTERNS.next_multiple_of(8)];
        Kernels::get().distances(&self.groups, &cue.signs, cue.planes(), &mut distances);
        let weight = cue.weight();
        array::from_fn(|pattern| weight - 2 * distances[pattern] as i32)
    }

    pub(crate) fn members(&self, symbol: Symbol) -> [Row; 3] {
        symbol.triplet().map(|pattern| self.rows[pattern])
    }
}

fn cue_of(row: &[i8; SITES]) -> Cue {
    let largest = row.iter().map(|value| f32::from(*value).abs()).fold(Cue::LARGEST, f32::max);
    Cue::from_fn(|site| f32::from(row[site]) * Cue::LARGEST / largest)
}

/// The patterns in the order of their inner products.
fn strongest_first(dots: &[i32; PATTERNS]) -> [u8; PATTERNS] {
    let mut order = [0; PATTERNS];
    Kernels::get().rank(dots, &mut order);
    order
}
