//! The dense associative memory: `L` modules of `N` sites that share `K` patterns.
//!
//! Each module is drawn to the stored patterns and pushed off those that another module holds, so
//! a mixture of `L` patterns comes apart into one pattern a module. This is the network of Agliari,
//! Alessandrelli, Barra and Fachechi, "Dense auto-hetero associative memories applied to noisy
//! communication channels". The receiver runs this same code.
//!
//! ```
//! use rand_core::SeedableRng;
//! use tamlink_core::tam::{Model, Network, Patterns, Schedule};
//!
//! let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
//! let patterns = Patterns::random(90, 500, &mut rng)?;
//! let cue = patterns.mixture(&[3, 14, 15], 0.0, &mut rng)?;
//!
//! let network = Network::new(&patterns, Model::PAPER)?;
//! let schedule = Schedule::Partial { share: 0.5, steps: 50 };
//! let state = network.run(&cue, schedule, &mut rng, |_| {})?;
//!
//! let mut found: Vec<usize> = (0..3).map(|module| state.strongest(module).0).collect();
//! found.sort();
//! assert_eq!(found, [3, 14, 15]);
//! # Ok::<(), tamlink_core::tam::Error>(())
//! ```

mod folding;
mod glauber;
mod mean_field;
mod model;
mod patterns;
mod state;

#[cfg(test)]
mod tests;

use rand_core::Rng;

pub use mean_field::MeanField;
pub use model::Model;
pub use patterns::Patterns;
pub use state::State;

use crate::{
    kernels::{Block, Kernels},
    row::{Cue, Row},
};

/// A cue, in the forms that the mean-field schedule needs.
pub(crate) struct Drive<'a> {
    pub(crate) source: Source<'a>,
    /// The sum of the squares of its values.
    pub(crate) power: f32,
    /// With each pattern, at any scale.
    pub(crate) overlaps: &'a [f32],
}

/// A cue's value at each site.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Values(&'a [Block]),
    /// A received row, with the patterns as bits. A run that is folded never unpacks it.
    Packed(&'a Cue, &'a [Row]),
}

/// A [`Model`] on a set of [`Patterns`].
///
/// The Hebbian tensors are never stored: every sum over them is taken through the overlaps, at
/// `O(KN)`. The sums run over all sites, a site's own term included.
#[derive(Clone, Copy)]
pub struct Network<'a> {
    patterns: &'a Patterns,
    model: Model,
}

/// The order in which sites are updated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Schedule {
    /// The paper's: every site is redrawn at once. Two modules that land on one pattern then flip
    /// between it and its negative for ever.
    Parallel {
        /// How many updates to make.
        steps: usize,
    },
    /// A random share of the sites is redrawn at each step.
    Partial {
        /// The chance that a site is redrawn, from 0 to 1.
        share: f32,
        /// How many updates to make.
        steps: usize,
    },
    /// The receiver's: damped deterministic updates of mean spins, one module after another.
    MeanField(MeanField),
}

/// An argument that the network cannot work with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size, order or rate is out of range. The text says which, and what is allowed.
    #[error("{0}")]
    Parameter(&'static str),
    /// A cue or state does not have one value a site: most likely it belongs to other patterns.
    #[error("expected {expected} values, got {got}")]
    Length {
        /// The length that fits.
        expected: usize,
        /// The length given.
        got: usize,
    },
}

fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Parameter(rule)) }
}

impl<'a> Network<'a> {
    /// Checks the model against the patterns.
    pub fn new(patterns: &'a Patterns, model: Model) -> Result<Self, Error> {
        model.check()?;
        require(model.modules <= patterns.count(), "there must be a pattern for every module")?;
        Ok(Self { patterns, model })
    }

    /// Starts every module at `cue`, which also acts as the external field, and follows `schedule`.
    ///
    /// A cue holds +1, -1, or 0 for an erased site. `watch` sees the start and every step.
    pub fn run(
        &self,
        cue: &[f32],
        schedule: Schedule,
        rng: &mut impl Rng,
        mut watch: impl FnMut(&State),
    ) -> Result<State, Error> {
        let cue = self.patterns.blocks(cue)?;
        let overlaps = self.patterns.block_overlaps(&cue);
        let mut state = State::new(self.model.modules, self.patterns);
        let (share, steps) = match schedule {
            Schedule::Parallel { steps } => (1.0, steps),
            Schedule::Partial { share, steps } => (share, steps),
            Schedule::MeanField(schedule) => {
                schedule.check()?;
                let squares = cue.iter().flat_map(|block| block.0).map(|value| value * value);
                let drive = Drive {
                    source: Source::Values(&cue),
                    power: squares.sum(),
                    overlaps: &overlaps,
                };
                self.relax(&drive, &schedule, &mut state, &mut watch);
                return Ok(state);
            }
        };
        require((0.0..=1.0).contains(&share), "the share of sites must lie from 0 to 1")?;
        self.sample(&cue, &overlaps, (share, steps), &mut state, rng, &mut watch);
        Ok(state)
    }

    /// The energy of `spins`, which holds the modules one after another, under `cue`.
    pub fn energy(&self, spins: &[f32], cue: &[f32]) -> Result<f64, Error> {
        self.patterns.check_length(cue, 1)?;
        let overlaps = self.module_overlaps(spins)?;
        let aligned: f32 = spins.iter().zip(cue.iter().cycle()).map(|(spin, cue)| spin * cue).sum();
        let stored = self.model.energy_per_site(&overlaps) * self.patterns.sites() as f64;
        Ok(stored - f64::from(self.model.cue_strength * aligned))
    }

    /// The field on each site of `spins`, in the same order: minus the energy's gradient.
    pub fn fields(&self, spins: &[f32], cue: &[f32]) -> Result<Vec<f32>, Error> {
        let overlaps = self.module_overlaps(spins)?;
        let mut base = self.patterns.blocks(cue)?;
        base.iter_mut()
            .flat_map(|block| &mut block.0)
            .for_each(|value| *value *= self.model.cue_strength);
        let mut field = vec![Block::ZERO; base.len()];
        let mut fields = Vec::with_capacity(spins.len());
        let every: Vec<usize> = (0..self.patterns.count()).collect();
        let mut weights = vec![0.0; every.len()];
        for module in 0..self.model.modules {
            self.model.weights(&overlaps, module, 1.0, &mut weights);
            Kernels::get().superpose(self.patterns.all(), (&every, &weights), &base, &mut field);
            fields.extend(field.iter().flat_map(|block| block.0).take(cue.len()));
        }
        Ok(fields)
    }

    fn module_overlaps(&self, spins: &[f32]) -> Result<Vec<f32>, Error> {
        self.patterns.check_length(spins, self.model.modules)?;
        let modules =
            spins.chunks(self.patterns.sites()).map(|module| self.patterns.overlaps(module));
        Ok(modules.collect::<Result<Vec<_>, _>>()?.concat())
    }
}
