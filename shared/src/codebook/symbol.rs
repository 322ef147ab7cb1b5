//! Symbols: the field GF(117,443), and the triplet of patterns that each element names.

use std::ops;

use rand_core::Rng;

use crate::row::PATTERNS;

/// An integer modulo [`Symbol::COUNT`]. One row carries one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// The largest prime below C(90, 3) = 117,480, so that symbols form a field.
    pub const COUNT: u32 = 117_443;

    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);

    /// `None` unless `value` is below [`Self::COUNT`].
    pub fn new(value: u32) -> Option<Self> {
        (value < Self::COUNT).then_some(Self(value))
    }

    /// Draws uniformly: the low 17 bits of the first word for which they make a symbol.
    pub fn random(rng: &mut impl Rng) -> Self {
        loop {
            if let Some(symbol) = Self::new(rng.next_u32() & 0x1_ffff) {
                return symbol;
            }
        }
    }

    /// The integer.
    pub fn get(self) -> u32 {
        self.0
    }

    /// The patterns `i < j < k` for which the symbol is `C(i,1) + C(j,2) + C(k,3)`.
    pub fn triplet(self) -> [usize; 3] {
        let k = TRIPLES.partition_point(|&below| below <= self.0) - 1;
        let rest = self.0 - TRIPLES[k];
        let j = PAIRS.partition_point(|&below| below <= rest) - 1;
        [(rest - PAIRS[j]) as usize, j, k]
    }

    /// The inverse of [`Self::triplet`], in any order. `None` for a repeated pattern, and for the
    /// 37 triplets that no symbol names.
    pub(crate) fn from_triplet([a, b, c]: [usize; 3]) -> Option<Self> {
        let (i, k) = (a.min(b).min(c), a.max(b).max(c));
        let j = a ^ b ^ c ^ i ^ k;
        Self::new(i as u32 + PAIRS[j] + TRIPLES[k]).filter(|_| i < j && j < k)
    }

    pub(crate) const fn reduce(value: u64) -> Self {
        Self((value % Self::COUNT as u64) as u32)
    }

    /// `self × factor + term`, with one reduction.
    pub(crate) fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::reduce(u64::from(self.0) * u64::from(factor.0) + u64::from(term.0))
    }

    /// The multiplicative inverse, by Fermat's little theorem.
    pub(crate) fn inverse(self) -> Self {
        let exponent = Self::COUNT - 2;
        (0..=exponent.ilog2()).rev().fold(Self::ONE, |power, bit| {
            if exponent >> bit & 1 == 1 { power * power * self } else { power * power }
        })
    }
}

static PAIRS: [u32; PATTERNS] = binomials(2);
static TRIPLES: [u32; PATTERNS] = binomials(3);

/// `C(n, choose)` for each `n`.
const fn binomials(choose: usize) -> [u32; PATTERNS] {
    let mut table = [1; PATTERNS];
    if choose > 0 {
        let fewer = binomials(choose - 1);
        table[0] = 0;
        let mut n = 1;
        while n < PATTERNS {
            table[n] = table[n - 1] + fewer[n - 1];
            n += 1;
        }
    }
    table
}

impl ops::Add for Symbol {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self((self.0 + other.0) % Self::COUNT)
    }
}

impl ops::Sub for Symbol {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self((self.0 + Self::COUNT - other.0) % Self::COUNT)
    }
}

impl ops::Mul for Symbol {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::reduce(u64::from(self.0) * u64::from(other.0))
    }
}
