//! Updates of modules on sublattices, in place of sites.
//!
//! Sites at which the cue and every followed pattern agree, up to one common sign, feel the same
//! field up to that sign. With a few patterns there are far fewer such classes than sites, so one
//! `tanh` a class, weighted by its size, gives the same overlaps.

use std::array;

use pulp::Simd;

use super::float::{Block, tanh};
use crate::row::Row;

/// The most rows that can split the sites: their classes fill one [`Block`].
pub(crate) const MOST_SPLITS: usize = 6;

/// A value for each split, padded to a whole vector.
pub(crate) type PerSplit = [f32; 8];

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

/// The sites of a row, sorted into classes: class `c` lies in `splits[n]` just where it has bit `n`.
#[derive(Clone)]
pub(crate) struct Lattice {
    /// Those from `count` on are empty.
    pub(crate) splits: [Row; MOST_SPLITS],
    pub(crate) count: usize,
    /// How many sites each class has.
    pub(crate) sizes: Block,
    /// The cue's field on each class.
    pub(crate) external: Block,
}

/// A run of updates. It is compiled into the kernel, so that its numbers stay in registers.
pub(crate) trait Course {
    /// The weight of each split's pattern in the next update's field. `None` ends the run.
    fn weights(&mut self) -> Option<PerSplit>;
    /// Takes each pattern's inner product with the spins that the update gave.
    fn advance(&mut self, sums: PerSplit);
}

impl Lattice {
    pub(crate) const EMPTY: Self =
        Self { splits: [Row([0; _]); _], count: 0, sizes: Block::ZERO, external: Block::ZERO };
}

/// Calls a function with the number of splits as a constant, which unrolls its loops.
macro_rules! sized {
    ($count:expr, $function:ident($($argument:expr),*)) => {
        match $count {
            ..=3 => $function::<_, 3, 8>($($argument),*),
            4 => $function::<_, 4, 16>($($argument),*),
            5 => $function::<_, 5, 32>($($argument),*),
            _ => $function::<_, 6, 64>($($argument),*),
        }
    };
}

#[inline(always)]
pub(super) fn classify(simd: impl Simd, lattice: &mut Lattice) {
    sized!(lattice.count, classify_sized(simd, lattice));
}

#[inline(always)]
fn classify_sized<S: Simd, const SPLITS: usize, const CLASSES: usize>(_: S, lattice: &mut Lattice) {
    let mut members = [Row::ALL; CLASSES];
    for (bit, &split) in lattice.splits[..SPLITS].iter().enumerate() {
        let (clear, set) = members.split_at_mut(1 << bit);
        for (clear, set) in clear.iter_mut().zip(set) {
            *set = *clear & split;
            *clear = *clear ^ *set;
        }
    }
    lattice.sizes = Block::ZERO;
    for (size, members) in lattice.sizes.0.iter_mut().zip(&members) {
        *size = members.0.iter().map(|word| word.count_ones()).sum::<u32>() as f32;
    }
}

#[inline(always)]
pub(super) fn run(simd: impl Simd, lattice: &Lattice, course: &mut impl Course) {
    sized!(lattice.count, run_sized(simd, lattice, course));
}

#[inline(always)]
fn run_sized<S: Simd, const SPLITS: usize, const CLASSES: usize>(
    simd: S,
    lattice: &Lattice,
    course: &mut impl Course,
) {
    while let Some(weights) = course.weights() {
        let mut sums = [simd.splat_f32s(0.0); SPLITS];
        for vector in 0..CLASSES.div_ceil(S::F32_LANES) {
            let mut field = lattice.external.lanes::<S>()[vector];
            for (&weight, signs) in weights.iter().zip(&SIGNS[..SPLITS]) {
                field =
                    simd.mul_add_e_f32s(simd.splat_f32s(weight), signs.lanes::<S>()[vector], field);
            }
            let spins = simd.mul_f32s(tanh(simd, field), lattice.sizes.lanes::<S>()[vector]);
            for (sum, signs) in sums.iter_mut().zip(&SIGNS) {
                *sum = simd.mul_add_e_f32s(spins, signs.lanes::<S>()[vector], *sum);
            }
        }
        let mut totals = PerSplit::default();
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = simd.reduce_sum_f32s(sum);
        }
        course.advance(totals);
    }
}

#[inline(always)]
pub(super) fn sign_product(
    simd: impl Simd,
    lattice: &Lattice,
    weights: [&PerSplit; 3],
    positive: &mut Row,
) {
    *positive = sized!(lattice.count, sign_product_sized(simd, lattice, weights));
}

#[inline(always)]
fn sign_product_sized<S: Simd, const SPLITS: usize, const CLASSES: usize>(
    _: S,
    lattice: &Lattice,
    weights: [&PerSplit; 3],
) -> Row {
    let mut negative = [0; CLASSES];
    for weights in weights {
        let mut fields: [f32; CLASSES] = array::from_fn(|class| lattice.external.0[class]);
        for (weight, signs) in weights.iter().zip(&SIGNS[..SPLITS]) {
            fields.iter_mut().zip(&signs.0).for_each(|(field, sign)| *field += weight * sign);
        }
        negative.iter_mut().zip(fields).for_each(|(bits, field)| *bits ^= field.to_bits() as i32);
    }
    // Each split in turn chooses between two halves of the classes, site by site.
    let mut rows = [Row::ALL; CLASSES];
    for (row, negative) in rows.iter_mut().zip(negative) {
        *row = Row([!i64::from(negative >> 31) as u64; _]);
    }
    for (bit, &split) in lattice.splits[..SPLITS].iter().enumerate().rev() {
        let (clear, set) = rows.split_at_mut(1 << bit);
        for (clear, &set) in clear.iter_mut().zip(&*set) {
            *clear = *clear ^ ((*clear ^ set) & split);
        }
    }
    rows[0] & Row::ALL
}
