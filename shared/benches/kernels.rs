//! The hot loops on their own. `TAMLINK_SIMD=plain` or `avx2` measures a narrower path.

// The kernels are private, so their source is compiled in here.
#[allow(unused, unreachable_pub)]
#[path = "../src"]
mod source {
    pub(crate) mod bits;
    pub(crate) mod kernels;
    pub(crate) mod row;
}

use std::{array, time::Duration};

use divan::{Bencher, Divan, black_box, counter::ItemsCount};
use pulp::{Arch, Simd, WithSimd};
use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;
use source::{
    bits,
    kernels::{Block, Group, HebbianStep, Kernels, ROWS_AT_ONCE},
    row::{self, PATTERNS, Row, WORDS},
};

const PADDED_SITES: usize = 64 * WORDS;

fn main() {
    Divan::default().min_time(Duration::from_secs(2)).config_with_args().main();
}

fn rows<const COUNT: usize>() -> [Row; COUNT] {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    array::from_fn(|_| Row::random(&mut rng))
}

/// Multiply-adds on registers alone, on the widest path: the core's ceiling for the two below.
#[divan::bench]
fn peak(bencher: Bencher) {
    struct Chains;
    impl WithSimd for Chains {
        type Output = usize;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> usize {
            let factor = simd.splat_f32s(black_box(0.5));
            let mut sums = black_box([factor; 12]);
            for _ in 0..1000 {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, factor, factor);
                }
            }
            1000 * black_box(sums).len() * S::F32_LANES
        }
    }
    let arch = Arch::new();
    bencher.counter(ItemsCount::new(arch.dispatch(Chains))).bench(|| arch.dispatch(Chains));
}

/// An item is one arithmetic operation on one site: one a pattern, and 11 for the `tanh`.
#[divan::bench(args = [6, 90])]
fn field_and_tanh(bencher: Bencher, followed: usize) {
    let (patterns, base) = (vec![Block([1.0; 64]); PATTERNS * WORDS], [Block::ZERO; WORDS]);
    let (indices, weights): (Vec<usize>, Vec<f32>) =
        (0..followed).map(|index| (index, 0.01)).unzip();
    let mut out = base;
    bencher.counter(ItemsCount::new((followed + 11) * PADDED_SITES)).bench_local(|| {
        Kernels::get().respond(&patterns, (&indices, &weights), &base, black_box(&mut out))
    });
}

/// An item is one multiply-add.
#[divan::bench(args = [6, 90])]
fn overlaps(bencher: Bencher, followed: usize) {
    let (patterns, state) = (vec![Block([1.0; 64]); PATTERNS * WORDS], [Block([0.5; 64]); WORDS]);
    let (indices, mut out): (Vec<usize>, Vec<f32>) =
        (0..followed).map(|index| (index, 0.0)).unzip();
    bencher
        .counter(ItemsCount::new(followed * PADDED_SITES))
        .bench_local(|| Kernels::get().project(&patterns, &indices, &state, black_box(&mut out)));
}

/// An item is the distance between two packed rows.
#[divan::bench]
fn popcounts(bencher: Bencher) {
    let groups: [Group; 12] = Group::pack(rows::<96>().iter());
    let ([signs], mut out) = (rows(), [0; 96]);
    bencher.counter(ItemsCount::new(out.len())).bench_local(|| {
        Kernels::get().distances(&groups, &signs, &[Row::ALL], black_box(&mut out))
    });
}

/// An item is one row's mask.
#[divan::bench]
fn mask(bencher: Bencher) {
    let (step, mut taus) = (HebbianStep::new(&rows()), rows::<ROWS_AT_ONCE>());
    bencher
        .counter(ItemsCount::new(ROWS_AT_ONCE))
        .bench_local(|| Kernels::get().hebbian_step(&step, black_box(&mut taus)));
}

/// An item is one row.
#[divan::bench]
fn interleaver_transposition(bencher: Bencher) {
    let mut tile = rows::<64>().map(|row| row.0);
    bencher
        .counter(ItemsCount::new(tile.len()))
        .bench_local(|| Kernels::get().transpose(black_box(&mut tile)));
}
