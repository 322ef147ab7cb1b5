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
pub(crate) use lattice::{Lattice, MOST_SPLITS};
pub(crate) use popcount::Group;
pub(crate) use triplets::{PLACES, Scan, Scorer};

use crate::row::Row;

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
        /// `sizes[c]` is the number of sites that lie in `splits[n]` just where `c` has bit `n`.
        fn classify(splits: &'a [Row], sizes: &'a mut Block) = |_| lattice::classify(splits, sizes)
    }

    kernel! {
        /// [`Self::respond`] and then [`Self::project`], for the patterns that split a lattice.
        fn update_classes(lattice: &'a Lattice, weights: &'a [f32], out: &'a mut [f32])
            = |simd| lattice::update(simd, lattice, weights, out)
    }

    kernel! {
        /// Scores every triplet that may reach the scan's floor, and keeps those that do.
        fn scan(scorer: &'a Scorer<'a>, groups: &'a [Group], scan: &'a mut Scan)
            = |_| triplets::scan(scorer, groups, scan)
    }

    kernel! {
        /// Adds the score of `triplets[n]` to `scores[n]`.
        fn add_scores(scorer: &'a Scorer<'a>, triplets: &'a [[u8; 3]], scores: &'a mut [f32])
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
