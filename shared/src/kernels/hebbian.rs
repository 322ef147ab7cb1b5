//! One pairwise Hopfield step, `sign(J² τ)`, for many rows at once and in exact integers.
//!
//! Without its diagonal, `N (J² τ)_i = Σ_μ ξ_i^μ (ξ^μ · τ) - K τ_i`. The patterns are taken five
//! at a time: a table holds the 32 signed sums of their overlaps, and a site adds up one entry of
//! each table. Each vector lane is one row. No sum reaches 2^15: by Cauchy-Schwarz it is at most
//! `√K · ‖ξ‖ · √N`, near 7,000 for random patterns.

use std::array;

use super::popcount::{self, Group};
use crate::row::{PATTERNS, Row, SITES};

/// How many rows share one pass.
pub(crate) const ROWS_AT_ONCE: usize = 32;

const PER_TABLE: usize = 5;
const TABLES: usize = PATTERNS / PER_TABLE;
const _: () = assert!(TABLES * PER_TABLE == PATTERNS);

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([i16; ROWS_AT_ONCE]);

impl Lanes {
    const ZERO: Self = Self([0; ROWS_AT_ONCE]);

    #[inline(always)]
    fn plus(&self, other: &Self, factor: i16) -> Self {
        let mut sum = *self;
        for (sum, other) in sum.0.iter_mut().zip(other.0) {
            *sum = sum.wrapping_add(other.wrapping_mul(factor));
        }
        sum
    }
}

/// The patterns, laid out for [`HebbianStep::apply`].
pub(crate) struct HebbianStep {
    patterns: [Group; PATTERNS.div_ceil(8)],
    /// For each site and table, the five patterns' bits at that site.
    entries: Vec<[u8; TABLES]>,
}

impl HebbianStep {
    pub(crate) fn new(patterns: &[Row; PATTERNS]) -> Self {
        let entry = |site: usize, table: usize| {
            let members = patterns[table * PER_TABLE..][..PER_TABLE].iter();
            members.rev().fold(0, |entry, pattern| entry << 1 | u8::from(pattern.get(site)))
        };
        let entries = (0..SITES).map(|site| array::from_fn(|table| entry(site, table))).collect();
        Self { patterns: Group::pack(patterns.iter()), entries }
    }

    #[inline(always)]
    pub(super) fn apply(&self, rows: &mut [Row]) {
        let mut overlaps = [Lanes::ZERO; PATTERNS];
        for (lane, row) in rows.iter().enumerate() {
            let mut distances = [0; PATTERNS.next_multiple_of(8)];
            popcount::distances(&self.patterns, row, &[Row::ALL], &mut distances);
            for (overlap, distance) in overlaps.iter_mut().zip(distances) {
                overlap.0[lane] = (SITES as i16).wrapping_sub((distance as i16).wrapping_mul(2));
            }
        }

        let mut tables = [[Lanes::ZERO; 1 << PER_TABLE]; TABLES];
        for (table, members) in tables.iter_mut().zip(overlaps.as_chunks::<PER_TABLE>().0) {
            for member in members {
                table[0] = table[0].plus(member, -1);
            }
            for entry in 1..1usize << PER_TABLE {
                let member = &members[entry.trailing_zeros() as usize];
                table[entry] = table[entry & (entry - 1)].plus(member, 2);
            }
        }

        for (run, sites) in self.entries.chunks(16).enumerate() {
            // The outcome at each of 16 sites for τ = +1 and for τ = -1. A zero sum takes τ's sign.
            let (mut if_up, mut if_down) = ([0u16; ROWS_AT_ONCE], [0u16; ROWS_AT_ONCE]);
            for (bit, entries) in sites.iter().enumerate() {
                let mut sums = Lanes::ZERO;
                for (table, &entry) in tables.iter().zip(entries) {
                    sums = sums.plus(&table[usize::from(entry) % (1 << PER_TABLE)], 1);
                }
                let bit = 1u16 << (bit % 16);
                for lane in 0..ROWS_AT_ONCE {
                    if_up[lane] |= if sums.0[lane] >= PATTERNS as i16 { bit } else { 0 };
                    if_down[lane] |= if sums.0[lane] > -(PATTERNS as i16) { bit } else { 0 };
                }
            }
            let shift = 16 * (run % 4);
            for ((row, if_up), if_down) in rows.iter_mut().zip(if_up).zip(if_down) {
                let word = &mut row.0[run / 4 % 8];
                let tau = (*word >> shift) as u16;
                let eta = (tau & if_up) | (!tau & if_down);
                *word ^= u64::from(tau ^ eta) << shift;
            }
        }
    }
}
