//! The bit-matrix transposition behind the interleaver.

/// Swaps the off-diagonal quarters of ever smaller squares.
#[inline(always)]
pub(super) fn transpose(tile: &mut [[u64; 8]; 64]) {
    swap_quarters::<32>(tile, 0x0000_0000_ffff_ffff);
    swap_quarters::<16>(tile, 0x0000_ffff_0000_ffff);
    swap_quarters::<8>(tile, 0x00ff_00ff_00ff_00ff);
    swap_quarters::<4>(tile, 0x0f0f_0f0f_0f0f_0f0f);
    swap_quarters::<2>(tile, 0x3333_3333_3333_3333);
    swap_quarters::<1>(tile, 0x5555_5555_5555_5555);
}

#[inline(always)]
fn swap_quarters<const SIDE: usize>(tile: &mut [[u64; 8]; 64], left: u64) {
    for square in tile.chunks_exact_mut(2 * SIDE) {
        let (upper, lower) = square.split_at_mut(SIDE);
        for (upper, lower) in upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut()) {
            let moved = (*upper >> SIDE ^ *lower) & left;
            *upper ^= moved << SIDE;
            *lower ^= moved;
        }
    }
}
