//! Hamming distances from one row to many.

use crate::row::{Row, WORDS};

/// Eight rows, stored word by word so that each takes one vector lane and no sum crosses lanes.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Group(pub(super) [[u64; 8]; WORDS]);

impl Group {
    /// Lays out up to `8 × COUNT` rows.
    pub(crate) fn pack<'a, const COUNT: usize>(
        rows: impl Iterator<Item = &'a Row>,
    ) -> [Self; COUNT] {
        let mut groups = [Self::default(); COUNT];
        for (index, row) in rows.enumerate() {
            for (lanes, &word) in groups[index / 8].0.iter_mut().zip(&row.0) {
                lanes[index % 8] = word;
            }
        }
        groups
    }
}

#[inline(always)]
pub(super) fn distances(groups: &[Group], signs: &Row, planes: &[Row], out: &mut [u32]) {
    out.fill(0);
    // With the planes inside, a group would have to wait for them in more registers than there are.
    for plane in planes.iter().rev() {
        for (group, out) in groups.iter().zip(out.as_chunks_mut::<8>().0) {
            let mut totals = [0u64; 8];
            for (lane, total) in totals.iter_mut().enumerate() {
                let word = |word: usize| (group.0[word][lane] ^ signs.0[word]) & plane.0[word];
                // Carry-save adders fold the eight words into four, which halves the popcounts.
                let (ones, twos_a) = full_add(word(0), word(1), word(2));
                let (ones, twos_b) = full_add(ones, word(3), word(4));
                let (ones, twos_c) = full_add(ones, word(5), word(6));
                let (twos, fours) = full_add(twos_a, twos_b, twos_c);
                let count = |word: u64| u64::from(word.count_ones());
                *total = count(ones) + count(word(7)) + 2 * count(twos) + 4 * count(fours);
            }
            for (sum, total) in out.iter_mut().zip(totals) {
                *sum = (*sum << 1).wrapping_add(total as u32);
            }
        }
    }
}

/// The sum bits and the carry bits of three words.
#[inline(always)]
fn full_add(a: u64, b: u64, c: u64) -> (u64, u64) {
    (a ^ b ^ c, (a & b) | (c & (a ^ b)))
}
