//! An update of a module on sublattices, in place of sites.
//!
//! Sites at which the cue and every followed pattern agree, up to one common sign, feel the same
//! field up to that sign. With a few patterns there are far fewer such classes than sites, so one
//! `tanh` a class, weighted by its size, gives the same overlaps.

use pulp::Simd;

use super::float::{Block, tanh};
use crate::row::Row;

/// The most rows that can split the sites: their classes fill one [`Block`].
pub(crate) const MOST_SPLITS: usize = 6;

/// Pattern `n` in class `c`: +1 if bit `n` of `c` is set, else -1.
static SIGNS: [Block; MOST_SPLITS] = {
    let mut signs = [Block([-1.0; 64]); MOST_SPLITS];
    let mut entry = 0;
    while entry < 64 * MOST_SPLITS {
        if (entry % 64) >> (entry / 64) & 1 == 1 {
            signs[entry / 64].0[entry % 64] = 1.0;
        }
        entry += 1;
    }
    signs
};

/// The sites of a row, sorted into classes.
#[derive(Clone)]
pub(crate) struct Lattice {
    pub(crate) classes: usize,
    /// How many sites each class has.
    pub(crate) sizes: Block,
    /// The cue's field on each class.
    pub(crate) external: Block,
}

impl Lattice {
    pub(crate) const EMPTY: Self = Self { classes: 0, sizes: Block::ZERO, external: Block::ZERO };
}

#[inline(always)]
pub(super) fn classify(splits: &[Row], sizes: &mut Block) {
    let mut members = [Row::ALL; 1 << MOST_SPLITS];
    for (bit, &split) in splits.iter().enumerate() {
        let (clear, set) = members.split_at_mut(1 << bit);
        for (clear, set) in clear.iter_mut().zip(set) {
            *set = *clear & split;
            *clear = *clear ^ *set;
        }
    }
    *sizes = Block::ZERO;
    for (size, members) in sizes.0.iter_mut().zip(&members[..1 << splits.len()]) {
        *size = members.0.iter().map(|word| word.count_ones()).sum::<u32>() as f32;
    }
}

#[inline(always)]
pub(super) fn update<S: Simd>(simd: S, lattice: &Lattice, weights: &[f32], out: &mut [f32]) {
    let mut sums = [simd.splat_f32s(0.0); MOST_SPLITS];
    let vectors = lattice.external.lanes::<S>().iter().zip(lattice.sizes.lanes::<S>());
    for (vector, (&external, &sizes)) in
        vectors.take(lattice.classes.div_ceil(S::F32_LANES)).enumerate()
    {
        let mut field = external;
        for (&weight, signs) in weights.iter().zip(&SIGNS) {
            field = simd.mul_add_e_f32s(simd.splat_f32s(weight), signs.lanes::<S>()[vector], field);
        }
        let spins = simd.mul_f32s(tanh(simd, field), sizes);
        for (sum, signs) in sums.iter_mut().zip(&SIGNS) {
            *sum = simd.mul_add_e_f32s(spins, signs.lanes::<S>()[vector], *sum);
        }
    }
    for (out, sum) in out.iter_mut().zip(sums) {
        *out = simd.reduce_sum_f32s(sum);
    }
}
