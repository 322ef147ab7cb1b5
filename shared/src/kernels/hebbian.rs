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
const ENTRIES: usize = 1 << PER_TABLE;
/// A site names its entries by their offsets in units of this many lanes, or 8 bytes. A load can
/// scale by 8 for free, and no byte reaches past the tables, so a look-up needs no other work.
const OFFSET_UNIT: usize = 4;

type Lanes = [i16; ROWS_AT_ONCE];

/// The tables end to end, with a spare entry for the largest byte to land on.
#[repr(align(64))]
struct Tables([Lanes; TABLES * ENTRIES + 1]);

#[inline(always)]
fn plus(mut sums: Lanes, terms: &[i16], factor: i16) -> Lanes {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = sum.wrapping_add(term.wrapping_mul(factor));
    }
    sums
}

/// The patterns, laid out for [`HebbianStep::apply`].
pub(crate) struct HebbianStep {
    patterns: [Group; PATTERNS.div_ceil(8)],
    /// For each site and table, the offset of the entry that the five patterns' bits there pick.
    entries: Vec<[u8; TABLES]>,
}

impl HebbianStep {
    pub(crate) fn new(patterns: &[Row; PATTERNS]) -> Self {
        let entry = |site: usize, table: usize| {
            let members = patterns[table * PER_TABLE..][..PER_TABLE].iter();
            let bits =
                members.rev().fold(0, |bits, pattern| bits << 1 | u8::from(pattern.get(site)));
            bits * (ROWS_AT_ONCE / OFFSET_UNIT) as u8
        };
        let entries = (0..SITES).map(|site| array::from_fn(|table| entry(site, table))).collect();
        Self { patterns: Group::pack(patterns.iter()), entries }
    }

    #[inline(always)]
    pub(super) fn apply(&self, rows: &mut [Row]) {
        let mut overlaps = [[0; ROWS_AT_ONCE]; PATTERNS];
        for (lane, row) in rows.iter().enumerate() {
            let mut distances = [0; PATTERNS.next_multiple_of(8)];
            popcount::distances(&self.patterns, row, &[Row::ALL], &mut distances);
            for (overlap, distance) in overlaps.iter_mut().zip(distances) {
                overlap[lane] = (SITES as i16).wrapping_sub((distance as i16).wrapping_mul(2));
            }
        }

        let mut tables = Tables([[0; ROWS_AT_ONCE]; _]);
        let each_table = tables.0.as_chunks_mut::<ENTRIES>().0.iter_mut();
        for (table, members) in each_table.zip(overlaps.as_chunks::<PER_TABLE>().0) {
            for member in members {
                table[0] = plus(table[0], member, -1);
            }
            for entry in 1..ENTRIES {
                let member = &members[entry.trailing_zeros() as usize];
                table[entry] = plus(table[entry & (entry - 1)], member, 2);
            }
        }

        for (run, sites) in self.entries.chunks(16).enumerate() {
            // The outcome at each of 16 sites for τ = +1 and for τ = -1. A zero sum takes τ's sign.
            let (mut if_up, mut if_down) = ([0u16; ROWS_AT_ONCE], [0u16; ROWS_AT_ONCE]);
            for (bit, entries) in sites.iter().enumerate() {
                let mut sums = [0; ROWS_AT_ONCE];
                for (table, &entry) in entries.iter().enumerate() {
                    let start = table * ENTRIES * ROWS_AT_ONCE + usize::from(entry) * OFFSET_UNIT;
                    sums = plus(sums, &tables.0.as_flattened()[start..][..ROWS_AT_ONCE], 1);
                }
                let bit = 1u16 << (bit % 16);
                for lane in 0..ROWS_AT_ONCE {
                    if_up[lane] |= if sums[lane] >= PATTERNS as i16 { bit } else { 0 };
                    if_down[lane] |= if sums[lane] > -(PATTERNS as i16) { bit } else { 0 };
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
