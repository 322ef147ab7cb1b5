//! Where a run stands.

use super::Patterns;
use crate::kernels::{Block, Lattice, MOST_SPLITS};

/// The modules' spins and overlaps at one step of a run.
///
/// # Panics
///
/// Each method panics if `module` is not below the model's number of modules.
#[derive(Clone)]
pub struct State {
    sites: usize,
    count: usize,
    pub(super) modules: usize,
    /// The patterns that the run still follows, in rising order.
    pub(super) followed: Vec<usize>,
    /// For each module, its overlap with each followed pattern.
    pub(super) overlaps: Vec<f32>,
    /// Module after module.
    pub(super) spins: Vec<Block>,
    /// Whether a folded run brings `spins` up to date after every sweep, and not only at its end.
    pub(crate) filmed: bool,

    // Working space, kept here so that a receiver allocates nothing for a row.
    pub(super) external: Vec<Block>,
    pub(super) weights: Vec<f32>,
    pub(super) lattice: Lattice,
    /// The weights of each module's last update on the lattice.
    pub(super) last_weights: Vec<[f32; MOST_SPLITS]>,
}

impl State {
    pub(crate) fn new(modules: usize, patterns: &Patterns) -> Self {
        let (sites, count) = (patterns.sites(), patterns.count());
        Self {
            sites,
            count,
            modules,
            followed: Vec::with_capacity(count),
            overlaps: Vec::with_capacity(modules * count),
            spins: vec![Block::ZERO; modules * patterns.stride()],
            filmed: false,
            external: vec![Block::ZERO; patterns.stride()],
            weights: Vec::with_capacity(count),
            lattice: Lattice::EMPTY,
            last_weights: vec![[0.0; MOST_SPLITS]; modules],
        }
    }

    /// The module's overlap with every pattern. One that the schedule has left out reads 0.
    pub fn overlaps(&self, module: usize) -> Vec<f32> {
        let mut all = vec![0.0; self.count];
        for (&pattern, &overlap) in self.followed.iter().zip(self.followed_overlaps(module)) {
            all[pattern] = overlap;
        }
        all
    }

    /// The pattern that the module is nearest to, up to sign, and its signed overlap with it.
    pub fn strongest(&self, module: usize) -> (usize, f32) {
        let pairs = self.followed.iter().zip(self.followed_overlaps(module));
        pairs.fold(
            (0, 0.0),
            |best, (&pattern, &overlap)| {
                if overlap.abs() > best.1.abs() { (pattern, overlap) } else { best }
            },
        )
    }

    /// The module's spins: signs, or their means under the mean-field schedule.
    pub fn spins(&self, module: usize) -> Vec<f32> {
        self.blocks(module).iter().flat_map(|block| block.0).take(self.sites).collect()
    }

    pub(crate) fn blocks(&self, module: usize) -> &[Block] {
        &self.spins[module * self.external.len()..][..self.external.len()]
    }

    pub(super) fn followed_overlaps(&self, module: usize) -> &[f32] {
        &self.overlaps[module * self.followed.len()..][..self.followed.len()]
    }

    /// Puts every module at the cue, whose overlaps are scaled by `gain`. `pull` scales its field.
    pub(super) fn start(&mut self, cue: &[Block], overlaps: &[f32], gain: f32, pull: f32) {
        self.overlaps.clear();
        for spins in self.spins.chunks_mut(cue.len()) {
            spins.copy_from_slice(cue);
            self.overlaps.extend(self.followed.iter().map(|&pattern| gain * overlaps[pattern]));
        }
        for (field, cue) in self.external.iter_mut().zip(cue) {
            field.0.iter_mut().zip(&cue.0).for_each(|(field, cue)| *field = pull * cue);
        }
    }
}
