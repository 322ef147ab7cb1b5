//! Bit strings packed into 64-bit words, least significant bit first.

use rand_core::Rng;

/// A word whose lowest `count` bits are set, for `count` up to 64.
#[inline(always)]
pub(crate) fn low_bits(count: usize) -> u64 {
    if count >= 64 { !0 } else { (1 << count) - 1 }
}

/// Bit `index` of the string.
#[inline(always)]
pub(crate) fn get(words: &[u64], index: usize) -> bool {
    words[index / 64] >> (index % 64) & 1 == 1
}

/// The number of set bits.
#[inline(always)]
pub(crate) fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// Bit `level` of each byte.
#[inline(always)]
pub(crate) fn gather(bytes: &[u8; 64], level: usize) -> u64 {
    // The product holds the eight chosen bits, side by side, in its top byte.
    let eight = |bytes: [u8; 8]| {
        let chosen = u64::from_le_bytes(bytes) >> level & 0x0101_0101_0101_0101;
        (chosen.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    };
    u64::from_le_bytes(std::array::from_fn(|at| eight(bytes.as_chunks().0[at])))
}

/// Sets `count` bits from `start` on.
pub(crate) fn fill(words: &mut [u64], mut start: usize, count: usize) {
    let end = start + count;
    while start < end {
        let step = (64 - start % 64).min(end - start);
        words[start / 64] |= low_bits(step) << (start % 64);
        start += step;
    }
}

/// ORs `count` bits of `source`, from bit `from` on, into `target` from bit `to` on.
#[inline(always)]
pub(crate) fn copy(source: &[u64], from: usize, target: &mut [u64], to: usize, count: usize) {
    for done in (0..count).step_by(64) {
        write(target, to + done, read(source, from + done) & low_bits(count - done));
    }
}

/// The 64 bits from `start` on, with zeros past the end.
#[inline(always)]
pub(crate) fn read(words: &[u64], start: usize) -> u64 {
    let word = |index: usize| u128::from(words.get(index).copied().unwrap_or(0));
    ((word(start / 64) | word(start / 64 + 1) << 64) >> (start % 64)) as u64
}

/// ORs `value` in from bit `start` on.
#[inline(always)]
pub(crate) fn write(words: &mut [u64], start: usize, value: u64) {
    let wide = u128::from(value) << (start % 64);
    words[start / 64] |= wide as u64;
    if let Some(next) = words.get_mut(start / 64 + 1) {
        *next |= (wide >> 64) as u64;
    }
}

/// Clears every bit from `len` on, in a string of `len.div_ceil(64)` words.
pub(crate) fn trim(words: &mut [u64], len: usize) {
    if let Some(last) = words.get_mut(len / 64) {
        *last &= low_bits(len % 64);
    }
}

/// A word in which each bit of `lanes` is set with probability `threshold / 2^32`.
///
/// Each lane compares a random binary fraction with the threshold, a digit at a time from the
/// top, and all lanes share one random word a digit. Half of the open lanes are decided by each.
#[inline(always)]
pub(crate) fn bernoulli(mut lanes: u64, mut threshold: u32, rng: &mut impl Rng) -> u64 {
    let mut below = 0;
    while lanes != 0 && threshold != 0 {
        let digits = rng.next_u64();
        if threshold >> 31 == 1 {
            below |= lanes & !digits;
            lanes &= digits;
        } else {
            lanes &= !digits;
        }
        threshold <<= 1;
    }
    below
}
