//! Fields, `tanh` and overlaps on real-valued states.

use pulp::Simd;

/// 64 sites, aligned so that no vector load straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Block(pub(crate) [f32; 64]);

impl Block {
    pub(crate) const ZERO: Self = Self([0.0; 64]);

    #[inline(always)]
    pub(super) fn lanes<S: Simd>(&self) -> &[S::f32s] {
        S::as_simd_f32s(&self.0).0
    }

    #[inline(always)]
    pub(super) fn lanes_mut<S: Simd>(&mut self) -> &mut [S::f32s] {
        S::as_mut_simd_f32s(&mut self.0).0
    }
}

/// Patterns, by their indices, and the weight of each.
pub(crate) type Terms<'a> = (&'a [usize], &'a [f32]);

#[inline(always)]
pub(super) fn superpose<S: Simd, const TANH: bool>(
    simd: S,
    patterns: &[Block],
    (indices, weights): Terms,
    base: &[Block],
    out: &mut [Block],
) {
    let stride = out.len();
    for (block, (out, base)) in out.iter_mut().zip(base).enumerate() {
        let mut field = *base;
        for (&pattern, &weight) in indices.iter().zip(weights) {
            let weight = simd.splat_f32s(weight);
            let sites = patterns[pattern * stride + block].lanes::<S>();
            for (sum, &site) in field.lanes_mut::<S>().iter_mut().zip(sites) {
                *sum = simd.mul_add_e_f32s(weight, site, *sum);
            }
        }
        for (out, &sum) in out.lanes_mut::<S>().iter_mut().zip(field.lanes::<S>()) {
            *out = if TANH { tanh(simd, sum) } else { sum };
        }
    }
}

/// Lambert's continued fraction for `tanh`, cut at order 7/6 and clamped where it reaches 1.
/// It errs by about 1e-4 at most.
#[inline(always)]
pub(super) fn tanh<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    const SATURATED: f32 = 4.971_787;
    let x =
        simd.min_f32s(simd.max_f32s(x, simd.splat_f32s(-SATURATED)), simd.splat_f32s(SATURATED));
    let square = simd.mul_f32s(x, x);
    let mut above = simd.add_f32s(square, simd.splat_f32s(378.0));
    above = simd.mul_add_e_f32s(above, square, simd.splat_f32s(17_325.0));
    above = simd.mul_add_e_f32s(above, square, simd.splat_f32s(135_135.0));
    let mut below = simd.mul_add_e_f32s(simd.splat_f32s(28.0), square, simd.splat_f32s(3_150.0));
    below = simd.mul_add_e_f32s(below, square, simd.splat_f32s(62_370.0));
    below = simd.mul_add_e_f32s(below, square, simd.splat_f32s(135_135.0));
    simd.div_f32s(simd.mul_f32s(above, x), below)
}

#[inline(always)]
pub(super) fn project<S: Simd>(
    simd: S,
    patterns: &[Block],
    indices: &[usize],
    state: &[Block],
    out: &mut [f32],
) {
    let stride = state.len();
    for (out, &pattern) in out.iter_mut().zip(indices) {
        let mut sums = Block::ZERO;
        for (sites, state) in patterns[pattern * stride..][..stride].iter().zip(state) {
            let pairs = sites.lanes::<S>().iter().zip(state.lanes::<S>());
            for (sum, (&site, &spin)) in sums.lanes_mut::<S>().iter_mut().zip(pairs) {
                *sum = simd.mul_add_e_f32s(site, spin, *sum);
            }
        }
        let lanes = sums.lanes_mut::<S>();
        let mut width = lanes.len() / 2;
        while width > 0 {
            for lane in 0..width {
                lanes[lane] = simd.add_f32s(lanes[lane], lanes[lane + width]);
            }
            width /= 2;
        }
        *out = simd.reduce_sum_f32s(lanes[0]);
    }
}

#[inline(always)]
pub(super) fn apply_signs(positive: &[u64], values: &mut [Block]) {
    for (&word, block) in positive.iter().zip(values) {
        for (half, values) in block.0.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let negative = !(word >> (32 * half)) as u32;
            for (site, value) in values.iter_mut().enumerate() {
                *value = f32::from_bits(value.to_bits() | (negative >> site) << 31);
            }
        }
    }
}

#[inline(always)]
pub(super) fn sign_product<S: Simd>(simd: S, [a, b, c]: [&[Block]; 3], positive: &mut [u64]) {
    let places: [u32; 32] = std::array::from_fn(|place| place as u32);
    let places = S::as_simd_u32s(&places).0;
    for (word, ((a, b), c)) in positive.iter_mut().zip(a.iter().zip(b).zip(c)) {
        *word = !0;
        for half in 0..2 {
            let mut negative = simd.splat_u32s(0);
            for (vector, &places) in (half * places.len()..).zip(places) {
                let signs = simd.xor_f32s(a.lanes::<S>()[vector], b.lanes::<S>()[vector]);
                let signs = simd.transmute_u32s_f32s(simd.xor_f32s(signs, c.lanes::<S>()[vector]));
                let signs = simd.wrapping_dyn_shr_u32s(signs, simd.splat_u32s(31));
                negative = simd.or_u32s(negative, simd.wrapping_dyn_shl_u32s(signs, places));
            }
            let lanes: &[u32] = pulp::bytemuck::cast_slice(std::slice::from_ref(&negative));
            *word ^= u64::from(lanes.iter().fold(0, |all, lane| all | lane)) << (32 * half);
        }
    }
}

#[inline(always)]
pub(super) fn add_where(chosen: &[u64], weight: f32, values: &mut [Block]) {
    for (&word, block) in chosen.iter().zip(values) {
        for (half, values) in block.0.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let chosen = (word >> (32 * half)) as u32;
            for (site, value) in values.iter_mut().enumerate() {
                *value += if chosen & (1 << site) == 0 { 0.0 } else { weight };
            }
        }
    }
}
