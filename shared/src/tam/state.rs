//! Where a run stands.

use super::{Patterns, Source};
use crate::{
    kernels::{Block, Kernels, Lattice, PerSplit},
    row::Row,
};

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
    /// Module after module. A folded run leaves them behind.
    pub(super) spins: Vec<Block>,
    /// The cue's signs, once the run has gone over to the lattice.
    pub(super) folded: Option<Row>,
    /// Whether a folded run is watched after every sweep, and not only at its end.
    pub(crate) filmed: bool,

    // Working space, kept here so that a receiver allocates nothing for a row.
    pub(super) external: Vec<Block>,
    pub(super) weights: Vec<f32>,
    pub(super) lattice: Lattice,
    /// The weights of each module's last update on the lattice.
    pub(super) last_weights: [PerSplit; 3],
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
            folded: None,
            filmed: false,
            external: vec![Block::ZERO; patterns.stride()],
            weights: Vec::with_capacity(count),
            lattice: Lattice::EMPTY,
            last_weights: Default::default(),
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

    fn blocks(&self, module: usize) -> &[Block] {
        &self.spins[module * self.external.len()..][..self.external.len()]
    }

    pub(super) fn followed_overlaps(&self, module: usize) -> &[f32] {
        &self.overlaps[module * self.followed.len()..][..self.followed.len()]
    }

    /// The site-wise product of three modules' signs, in a network of one [`Row`]'s size.
    pub(crate) fn sign_product(&self, modules: [usize; 3]) -> Row {
        let mut product = Row::default();
        let Some(signs) = self.folded else {
            Kernels::get().sign_product(modules.map(|it| self.blocks(it)), &mut product.0);
            return product & Row::ALL;
        };
        let weights = modules.map(|module| &self.last_weights[module]);
        Kernels::get().class_sign_product(&self.lattice, weights, &mut product);
        product.times(signs)
    }

    /// Gives every module the cue's overlaps, scaled by `gain`.
    pub(super) fn start_overlaps(&mut self, overlaps: &[f32], gain: f32) {
        self.folded = None;
        self.overlaps.clear();
        for _ in 0..self.modules {
            self.overlaps.extend(self.followed.iter().map(|&pattern| gain * overlaps[pattern]));
        }
    }

    /// Gives every module the cue's values as spins. `pull` scales its field.
    pub(super) fn start_spins(&mut self, source: Source, pull: f32) {
        match source {
            Source::Values(values) => self.external.copy_from_slice(values),
            Source::Packed(cue, _) => {
                self.external.fill(Block::ZERO);
                for (level, plane) in cue.planes().iter().enumerate() {
                    Kernels::get().add_where(&plane.0, (1 << level) as f32, &mut self.external);
                }
                Kernels::get().apply_signs(&cue.signs.0, &mut self.external);
            }
        }
        for spins in self.spins.chunks_mut(self.external.len()) {
            spins.copy_from_slice(&self.external);
        }
        for block in &mut self.external {
            block.0.iter_mut().for_each(|field| *field *= pull);
        }
    }
}
