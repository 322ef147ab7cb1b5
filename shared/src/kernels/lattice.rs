//! Updates of modules on sublattices, in place of sites.
//!
//! Sites at which the cue and every followed pattern agree, up to one common sign, feel the same
//! field up to that sign. With a few patterns there are far fewer such classes than sites, so one
//! `tanh` a class, weighted by its size, gives the same overlaps.

use std::{array, slice};

use pulp::Simd;

use super::{
    float::{Block, tanh},
    popcount::{self, Group},
};
use crate::row::{Row, WORDS};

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
pub(crate) trait Course: Copy {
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
    // The first three splits choose a lane, and the others a vector.
    let side =
        |split: u64, class: usize, bit: usize| split ^ (class as u64 >> bit & 1).wrapping_sub(1);
    let mut lanes = Group::default();
    for (word, lanes) in lanes.0.iter_mut().enumerate() {
        let [a, b, c] = [0, 1, 2].map(|split| lattice.splits[split].0[word]);
        *lanes = array::from_fn(|class| side(a, class, 0) & side(b, class, 1) & side(c, class, 2));
    }
    let mut sizes = [0; CLASSES];
    for (vector, sizes) in sizes.chunks_exact_mut(8).enumerate() {
        let mut sites = Row::ALL;
        for (bit, split) in lattice.splits[3..SPLITS].iter().enumerate() {
            sites = sites & Row(split.0.map(|word| side(word, vector, bit)));
        }
        popcount::distances(slice::from_ref(&lanes), &Row::default(), &[sites], sizes);
    }
    lattice.sizes = Block::ZERO;
    lattice.sizes.0[..CLASSES].copy_from_slice(&sizes.map(|size| size as i32 as f32));
}

#[inline(always)]
pub(super) fn run(simd: impl Simd, lattice: &Lattice, course: &mut impl Course) {
    sized!(lattice.count, run_sized(simd, lattice, course));
}

#[inline(always)]
fn run_sized<S: Simd, const SPLITS: usize, const CLASSES: usize>(
    simd: S,
    lattice: &Lattice,
    stored: &mut impl Course,
) {
    // Each update waits for the last. Behind the reference, it would also wait for memory.
    let mut course = *stored;
    while let Some(weights) = course.weights() {
        let mut sums = [simd.splat_f32s(0.0); SPLITS];
        for vector in 0..CLASSES.div_ceil(S::F32_LANES) {
            let field = field::<S, SPLITS>(simd, lattice, &weights, vector);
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
    *stored = course;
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
    simd: S,
    lattice: &Lattice,
    weights: [&PerSplit; 3],
) -> Row {
    let mut products = Block::ZERO;
    for vector in 0..CLASSES.div_ceil(S::F32_LANES) {
        let [a, b, c] = weights;
        let signs = simd.xor_f32s(
            field::<S, SPLITS>(simd, lattice, a, vector),
            field::<S, SPLITS>(simd, lattice, b, vector),
        );
        products.lanes_mut::<S>()[vector] =
            simd.xor_f32s(signs, field::<S, SPLITS>(simd, lattice, c, vector));
    }
    // Each split in turn chooses between two halves of the classes, site by site.
    let mut positive = [0; WORDS];
    for (vector, positive) in S::as_mut_simd_u64s(&mut positive).0.iter_mut().enumerate() {
        let mut rows = [simd.splat_u64s(0); CLASSES];
        for (row, product) in rows.iter_mut().zip(&products.0) {
            *row = simd.splat_u64s(u64::from(product.to_bits() >> 31).wrapping_sub(1));
        }
        for bit in (0..SPLITS).rev() {
            let split = S::as_simd_u64s(&lattice.splits[bit].0).0[vector];
            for class in 0..1 << bit {
                let change = simd.xor_u64s(rows[class], rows[class + (1 << bit)]);
                rows[class] = simd.xor_u64s(rows[class], simd.and_u64s(change, split));
            }
        }
        *positive = rows[0];
    }
    Row(positive) & Row::ALL
}

/// The field on one vector of classes.
#[inline(always)]
fn field<S: Simd, const SPLITS: usize>(
    simd: S,
    lattice: &Lattice,
    weights: &PerSplit,
    vector: usize,
) -> S::f32s {
    let mut field = lattice.external.lanes::<S>()[vector];
    for (&weight, signs) in weights.iter().zip(&SIGNS[..SPLITS]) {
        field = simd.mul_add_e_f32s(simd.splat_f32s(weight), signs.lanes::<S>()[vector], field);
    }
    field
}
