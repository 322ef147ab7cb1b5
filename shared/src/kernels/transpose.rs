//! The bit-matrix transposition behind the interleaver.

use pulp::{Simd, bytemuck};

/// Swaps the off-diagonal quarters of ever smaller squares.
#[inline(always)]
pub(super) fn transpose<S: Simd>(simd: S, tile: &mut [[u64; 8]; 64]) {
    let (upper, lower) = tile.as_flattened_mut().split_at_mut(32 * 8);
    for (upper, lower) in upper.iter_mut().zip(lower) {
        (*upper, *lower) = (*upper & 0xffff_ffff | *lower << 32, *upper >> 32 | *lower & !0 << 32);
    }
    // From here on no bit leaves its half of a word, so 32-bit lanes will do.
    let lanes = S::as_mut_simd_u32s(bytemuck::cast_slice_mut(tile.as_flattened_mut())).0;
    swap_quarters::<S, 16>(simd, lanes, 0x0000_ffff);
    swap_quarters::<S, 8>(simd, lanes, 0x00ff_00ff);
    swap_quarters::<S, 4>(simd, lanes, 0x0f0f_0f0f);
    swap_quarters::<S, 2>(simd, lanes, 0x3333_3333);
    swap_quarters::<S, 1>(simd, lanes, 0x5555_5555);
}

#[inline(always)]
fn swap_quarters<S: Simd, const SIDE: usize>(simd: S, tile: &mut [S::u32s], left: u32) {
    let (side, left) = (simd.splat_u32s(SIDE as u32), simd.splat_u32s(left));
    let half = SIDE * (tile.len() / 64);
    for square in tile.chunks_exact_mut(2 * half) {
        let (upper, lower) = square.split_at_mut(half);
        for (upper, lower) in upper.iter_mut().zip(lower) {
            let differing = simd.xor_u32s(simd.wrapping_dyn_shr_u32s(*upper, side), *lower);
            let moved = simd.and_u32s(differing, left);
            *upper = simd.xor_u32s(*upper, simd.wrapping_dyn_shl_u32s(moved, side));
            *lower = simd.xor_u32s(*lower, moved);
        }
    }
}
