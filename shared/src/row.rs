//! One row of the protocol's network, as sent ([`Row`]) and as received ([`Cue`]).

use std::{array, ops};

use rand_core::Rng;

use crate::bits;

/// Sites in a module, and so symbols in a row: the paper's N.
pub const SITES: usize = 500;
/// Secret patterns under one key: the paper's K.
pub const PATTERNS: usize = 90;

pub(crate) const WORDS: usize = SITES.div_ceil(64);

/// [`SITES`] signs, a set bit for +1. The spare bits of the last word are clear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Row(pub(crate) [u64; WORDS]);

impl Row {
    pub(crate) const ALL: Self = {
        let mut words = [!0; WORDS];
        words[WORDS - 1] >>= 64 * WORDS - SITES;
        Self(words)
    };

    pub(crate) fn random(rng: &mut impl Rng) -> Self {
        let mut bytes = [[0; 8]; WORDS];
        rng.fill_bytes(bytes.as_flattened_mut());
        Self(bytes.map(u64::from_le_bytes)) & Self::ALL
    }

    #[cfg(test)]
    pub(crate) fn from_fn(mut set: impl FnMut(usize) -> bool) -> Self {
        Self(array::from_fn(|word| {
            let sites = 64 * word..SITES.min(64 * word + 64);
            sites.fold(0, |bits, site| bits | u64::from(set(site)) << (site % 64))
        }))
    }

    pub(crate) fn get(&self, site: usize) -> bool {
        bits::get(&self.0, site)
    }

    pub(crate) fn count(&self) -> usize {
        bits::count(&self.0)
    }

    pub(crate) fn signs(&self) -> [i8; SITES] {
        array::from_fn(|site| if self.get(site) { 1 } else { -1 })
    }

    /// The site-wise product of two rows of signs.
    pub(crate) fn times(self, other: Self) -> Self {
        !(self ^ other)
    }

    /// Exchanges the first and the last 250 sites.
    pub(crate) fn swap_halves(self) -> Self {
        let mut swapped = Self::default();
        bits::copy(&self.0, 0, &mut swapped.0, SITES / 2, SITES / 2);
        bits::copy(&self.0, SITES / 2, &mut swapped.0, 0, SITES / 2);
        swapped
    }
}

macro_rules! site_wise {
    ($($trait:ident::$method:ident),*) => {$(
        impl ops::$trait for Row {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(array::from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}
site_wise!(BitAnd::bitand, BitOr::bitor, BitXor::bitxor);

impl ops::Not for Row {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::ALL
    }
}

/// Bits in the size of a cue's entry. Rounding a sum of copies to 15 levels loses about 1% of
/// its signal-to-noise ratio.
const DEPTH: usize = 3;
/// Adding this rounds a small float, and leaves the integer in its lowest bits.
const WHOLE: f32 = (1 << 23) as f32;

/// What the receiver holds of a row: at each site a sign and a size from 0 (erased) to 7.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cue {
    pub(crate) signs: Row,
    /// Plane `k` holds bit `k` of the sizes, so that overlaps stay popcounts.
    planes: [Row; DEPTH],
    depth: usize,
}

impl Cue {
    /// The largest size.
    pub(crate) const LARGEST: f32 = ((1 << DEPTH) - 1) as f32;

    /// One copy: size 1 at the sites in `known`.
    pub(crate) fn new(signs: Row, known: Row) -> Self {
        Self { signs, planes: [known, Row::default(), Row::default()], depth: 1 }
    }

    /// Rounds `value(site)`, which should lie within [`Self::LARGEST`] of 0.
    pub(crate) fn from_fn(value: impl Fn(usize) -> f32) -> Self {
        let at = |site: usize| if site < SITES { value(site) } else { 0.0 };
        let values: [_; WORDS] = array::from_fn(|word| array::from_fn(|bit| at(64 * word + bit)));
        Self::rounding(values.each_ref())
    }

    /// The same from a word's worth of values at a time. Those past the last site must be 0.
    pub(crate) fn rounding(values: [&[f32; 64]; WORDS]) -> Self {
        let mut rows = [Row::default(); DEPTH + 1];
        for (word, values) in values.into_iter().enumerate() {
            // A byte for each site: its size, and above that its sign.
            let mut bytes = [0; 64];
            for (byte, value) in bytes.iter_mut().zip(values) {
                let size = if value.abs() < Self::LARGEST { value.abs() } else { Self::LARGEST };
                *byte = (size + WHOLE).to_bits() as u8 | u8::from(*value > 0.0) << DEPTH;
            }
            for (level, row) in rows.iter_mut().enumerate() {
                row.0[word] = bits::gather(&bytes, level);
            }
        }
        let [planes @ .., signs] = rows;
        let depth =
            planes.iter().rposition(|plane| *plane != Row::default()).map_or(1, |top| top + 1);
        Self { signs, planes, depth }
    }

    /// The site-wise sum of two cues, halved if it might not fit.
    pub(crate) fn plus(&self, other: &Self) -> Self {
        if self.depth == 1 && other.depth == 1 {
            let (mine, theirs) = (self.planes[0], other.planes[0]);
            let agree = mine & theirs & self.signs.times(other.signs);
            let signs = (self.signs & mine) | (other.signs & !mine);
            return Self { signs, planes: [mine ^ theirs, agree, Row::default()], depth: 2 };
        }
        let scale = if self.depth.max(other.depth) < DEPTH { 1.0 } else { 0.5 };
        Self::from_fn(|site| scale * f32::from(self.get(site) + other.get(site)))
    }

    pub(crate) fn planes(&self) -> &[Row] {
        &self.planes[..self.depth]
    }

    pub(crate) fn get(&self, site: usize) -> i8 {
        let size =
            self.planes().iter().rev().fold(0, |size, plane| 2 * size + i8::from(plane.get(site)));
        if self.signs.get(site) { size } else { -size }
    }

    /// The cue multiplied by a row of signs.
    pub(crate) fn times(mut self, mask: Row) -> Self {
        self.signs = self.signs.times(mask);
        self
    }

    pub(crate) fn swap_halves(self) -> Self {
        let (signs, planes) = (self.signs.swap_halves(), self.planes.map(Row::swap_halves));
        Self { signs, planes, ..self }
    }

    /// The cue at these sites, and erased elsewhere.
    pub(crate) fn within(&self, sites: Row) -> Self {
        Self { planes: self.planes.map(|plane| plane & sites), ..*self }
    }

    /// Whether every size is 0 or 1.
    pub(crate) fn is_one_copy(&self) -> bool {
        self.depth == 1
    }

    /// The sites that hold anything.
    pub(crate) fn known(&self) -> Row {
        self.planes[0] | self.planes[1] | self.planes[2]
    }

    /// The sum of the sizes.
    pub(crate) fn weight(&self) -> i32 {
        self.weight_of(Row::ALL)
    }

    /// The sum of the squared sizes.
    pub(crate) fn power(&self) -> i32 {
        self.planes().iter().enumerate().map(|(level, &plane)| self.weight_of(plane) << level).sum()
    }

    /// The inner product with a row of signs.
    pub(crate) fn dot(&self, row: Row) -> i32 {
        self.weight() - 2 * self.weight_of(self.signs ^ row)
    }

    fn weight_of(&self, sites: Row) -> i32 {
        let planes = self.planes().iter().enumerate();
        planes.map(|(level, &plane)| ((plane & sites).count() as i32) << level).sum()
    }
}
