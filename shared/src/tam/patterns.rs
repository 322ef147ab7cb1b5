//! The stored patterns.

use rand_core::Rng;

use super::{Error, require};
use crate::{
    bits,
    kernels::{Block, Kernels},
};

/// The most signs that a set may hold: a gibibyte as floats.
const MAX_SIGNS: usize = 1 << 28;

/// K random vectors of N signs: the paper's ξ.
#[derive(Clone)]
pub struct Patterns {
    sites: usize,
    /// Pattern after pattern, each padded with zeros to whole blocks.
    blocks: Vec<Block>,
}

impl Patterns {
    /// Draws `count` patterns of `sites` fair signs.
    pub fn random(count: usize, sites: usize, rng: &mut impl Rng) -> Result<Self, Error> {
        require(count > 0 && sites > 0, "there must be at least one pattern and one site")?;
        require(count.saturating_mul(sites.max(64)) <= MAX_SIGNS, "K × N must be at most 2^28")?;
        let words: Vec<u64> = (0..count * sites.div_ceil(64)).map(|_| rng.next_u64()).collect();
        Ok(Self::from_words(&words, sites))
    }

    /// Each pattern takes `sites.div_ceil(64)` words, a set bit for +1.
    pub(crate) fn from_words(words: &[u64], sites: usize) -> Self {
        let mut blocks = vec![Block::ZERO; words.len()];
        let present: Vec<u64> =
            (0..sites).step_by(64).map(|site| bits::low_bits(sites - site)).collect();
        for pattern in blocks.chunks_mut(present.len()) {
            Kernels::get().add_where(&present, 1.0, pattern);
        }
        Kernels::get().apply_signs(words, &mut blocks);
        Self { sites, blocks }
    }

    /// K.
    pub fn count(&self) -> usize {
        self.blocks.len() / self.stride()
    }

    /// N.
    pub fn sites(&self) -> usize {
        self.sites
    }

    /// The signs of pattern `index`, if there is one.
    pub fn get(&self, index: usize) -> Option<Vec<f32>> {
        let blocks = self.blocks.chunks(self.stride()).nth(index)?;
        Some(blocks.iter().flat_map(|block| block.0).take(self.sites).collect())
    }

    /// `sign(Σ ξ + T u)` over the patterns in `members`, with `u` uniform from -1 to 1 and `T` the
    /// encoding temperature. A zero sum takes the sign of `u`.
    pub fn mixture(
        &self,
        members: &[usize],
        t_enc: f32,
        rng: &mut impl Rng,
    ) -> Result<Vec<f32>, Error> {
        require(members.iter().all(|&index| index < self.count()), "no such pattern")?;
        require((0.0..f32::INFINITY).contains(&t_enc), "T_enc must be finite, and 0 or more")?;
        let zeros = vec![Block::ZERO; self.stride()];
        let mut sums = zeros.clone();
        Kernels::get().superpose(
            &self.blocks,
            (members, &vec![1.0; members.len()]),
            &zeros,
            &mut sums,
        );
        let mut sign = |sum: f32| {
            let noise = (rng.next_u32() as i32 as f32 + 0.5) / -(i32::MIN as f32);
            let total = sum + t_enc * noise;
            if total == 0.0 { noise.signum() } else { total.signum() }
        };
        Ok(sums.iter().flat_map(|block| block.0).take(self.sites).map(&mut sign).collect())
    }

    /// The overlap of `spins` with each pattern, from -1 to 1: the paper's m.
    pub fn overlaps(&self, spins: &[f32]) -> Result<Vec<f32>, Error> {
        Ok(self.block_overlaps(&self.blocks(spins)?))
    }

    pub(super) fn block_overlaps(&self, spins: &[Block]) -> Vec<f32> {
        let every: Vec<usize> = (0..self.count()).collect();
        let mut overlaps = vec![0.0; every.len()];
        Kernels::get().project(&self.blocks, &every, spins, &mut overlaps);
        overlaps.iter_mut().for_each(|overlap| *overlap /= self.sites as f32);
        overlaps
    }

    /// One module's worth of values, padded like a pattern.
    pub(super) fn blocks(&self, values: &[f32]) -> Result<Vec<Block>, Error> {
        self.check_length(values, 1)?;
        let mut blocks = vec![Block::ZERO; self.stride()];
        for (block, values) in blocks.iter_mut().zip(values.chunks(64)) {
            block.0[..values.len()].copy_from_slice(values);
        }
        Ok(blocks)
    }

    pub(super) fn check_length(&self, values: &[f32], modules: usize) -> Result<(), Error> {
        let (expected, got) = (modules * self.sites, values.len());
        if expected == got { Ok(()) } else { Err(Error::Length { expected, got }) }
    }

    pub(super) fn all(&self) -> &[Block] {
        &self.blocks
    }

    /// Blocks in one pattern.
    pub(super) fn stride(&self) -> usize {
        self.sites.div_ceil(64)
    }
}
