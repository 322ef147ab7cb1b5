//! The hot loops, each compiled for AVX-512, AVX2, NEON and no extension at all.
//!
//! [`Kernels`] is the one door: it picks the widest set that the processor has. The kernels that
//! shape a frame use integers only, so frames are the same on every path.

mod float;
mod hebbian;
mod lattice;
mod popcount;
mod transpose;
mod triplets;

#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

pub(crate) use float::Block;
use float::Terms;
pub(crate) use hebbian::{HebbianStep, ROWS_AT_ONCE};
pub(crate) use lattice::{Course, Lattice, MOST_SPLITS, PerSplit};
pub(crate) use popcount::Group;
pub(crate) use triplets::{Band, PLACES, Scan, Scorer, Triplet};

use crate::row::{PATTERNS, Row};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernels(Arch);

/// Defines a method that runs `$body`, with everything that it inlines, under the chosen set.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) = |$simd:pat_param| $body:expr) => {
        $(#[$doc])*
        pub(crate) fn $name<'a>(self, $($arg: $type),*) {
            struct Call<'a> { $($arg: $type),* }
            impl WithSimd for Call<'_> {
                type Output = ();
                #[inline(always)]
                fn with_simd<S: Simd>(self, $simd: S) {
                    let Call { $($arg),* } = self;
                    $body
                }
            }
            self.0.dispatch(Call { $($arg),* })
        }
    };
}

impl Kernels {
    /// The widest set at hand, unless `TAMLINK_SIMD` caps it: see `docs/performance.md`.
    pub(crate) fn get() -> Self {
        static CHOSEN: LazyLock<Kernels> = LazyLock::new(|| {
            let wanted = std::env::var("TAMLINK_SIMD").unwrap_or_default();
            let named = Kernels::available().into_iter().find(|(name, _)| *name == wanted);
            named.map_or(Kernels(Arch::new()), |(_, kernels)| kernels)
        });
        *CHOSEN
    }

    /// Every set that this processor can run.
    fn available() -> Vec<(&'static str, Self)> {
        let paths = [
            ("plain", Some(Arch::Scalar)),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("avx2", pulp::x86::V3::try_new().map(Arch::V3)),
            ("widest", Some(Arch::new())),
        ];
        paths.into_iter().filter_map(|(name, arch)| Some((name, Self(arch?)))).collect()
    }

    kernel! {
        /// `out = base + Σ weight · patterns[index]`. Each pattern has `out.len()` blocks.
        fn superpose(
            patterns: &'a [Block], terms: Terms<'a>, base: &'a [Block], out: &'a mut [Block]
        ) = |simd| float::superpose::<S, false>(simd, patterns, terms, base, out)
    }

    kernel! {
        /// The `tanh` of what [`Self::superpose`] gives.
        fn respond(
            patterns: &'a [Block], terms: Terms<'a>, base: &'a [Block], out: &'a mut [Block]
        ) = |simd| float::superpose::<S, true>(simd, patterns, terms, base, out)
    }

    kernel! {
        /// `out[n] = state · patterns[indices[n]]`.
        fn project(
            patterns: &'a [Block], indices: &'a [usize], state: &'a [Block], out: &'a mut [f32]
        ) = |simd| float::project(simd, patterns, indices, state, out)
    }

    kernel! {
        /// Fills in the sizes of a lattice's classes.
        fn classify(lattice: &'a mut Lattice) = |simd| lattice::classify(simd, lattice)
    }

    /// For each update of a course, [`Self::respond`] and then [`Self::project`] for the patterns
    /// that split a lattice.
    pub(crate) fn run_on_classes(self, lattice: &Lattice, course: &mut impl Course) {
        struct Call<'a, C>(&'a Lattice, &'a mut C);
        impl<C: Course> WithSimd for Call<'_, C> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                lattice::run(simd, self.0, self.1);
            }
        }
        self.0.dispatch(Call(lattice, course));
    }

    kernel! {
        /// [`Self::sign_product`] for the fields that three sets of weights give a lattice.
        fn class_sign_product(lattice: &'a Lattice, weights: [&'a PerSplit; 3], positive: &'a mut Row)
            = |simd| lattice::sign_product(simd, lattice, weights, positive)
    }

    kernel! {
        /// The places of the values, the largest first. Each must lie within 2^23 of 0.
        fn rank(values: &'a [i32; PATTERNS], order: &'a mut [u8; PATTERNS])
            = |_| triplets::rank(values, order)
    }

    kernel! {
        /// Scores every triplet of the band, and adds the wanted ones to `found`.
        fn scan(scorer: &'a Scorer<'a>, band: &'a Band<'a>, found: &'a mut Scan)
            = |_| triplets::scan(scorer, band, found)
    }

    kernel! {
        /// Adds the score of `triplets[n]` to `scores[n]`.
        fn add_scores(scorer: &'a Scorer<'a>, triplets: &'a [Triplet], scores: &'a mut [f32])
            = |_| triplets::add_scores(scorer, triplets, scores)
    }

    kernel! {
        /// Sets the sign bit of each value whose bit in `positive` is clear.
        fn apply_signs(positive: &'a [u64], values: &'a mut [Block])
            = |_| float::apply_signs(positive, values)
    }

    kernel! {
        /// Sets the bit of each site at which the product of three states' signs is positive.
        fn sign_product(states: [&'a [Block]; 3], positive: &'a mut [u64])
            = |simd| float::sign_product(simd, states, positive)
    }

    kernel! {
        /// Adds `weight` to each value whose bit in `chosen` is set.
        fn add_where(chosen: &'a [u64], weight: f32, values: &'a mut [Block])
            = |_| float::add_where(chosen, weight, values)
    }

    kernel! {
        /// `out[n]` is the weight of the sites at which `signs` differs from row `n` of `groups`.
        /// A site weighs `2^k` for each plane `k` that holds it.
        fn distances(groups: &'a [Group], signs: &'a Row, planes: &'a [Row], out: &'a mut [u32])
            = |_| popcount::distances(groups, signs, planes, out)
    }

    kernel! {
        /// Replaces each of at most [`ROWS_AT_ONCE`] rows `τ` with `sign(J² τ)`.
        fn hebbian_step(step: &'a HebbianStep, rows: &'a mut [Row]) = |_| step.apply(rows)
    }

    kernel! {
        /// Transposes eight 64 × 64 bit matrices at once: matrix `w` is word `w` of every entry.
        fn transpose(tile: &'a mut [[u64; 8]; 64]) = |simd| transpose::transpose(simd, tile)
    }
}
