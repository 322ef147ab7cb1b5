//! The receiver's schedule: damped updates of the mean spins, one module after another.

use super::{Error, Network, State, require};
use crate::kernels::{Block, Kernels};

/// Overlaps below this count as 0. Their high powers would be denormal numbers, which are slow.
const FLUSHED: f32 = 1e-4;

/// The mean-field schedule's constants. Start from [`MeanField::STEADY`] and set fields.
///
/// An update replaces a module's spins with `tanh(β field)`, and moves its overlaps part of the
/// way to those of the new spins. The cue is first rescaled, so that a weak one starts as a clean
/// one would.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeanField {
    /// The most sweeps over the modules.
    pub sweeps: usize,
    /// The share of the way that an update moves the overlaps.
    pub damping: f32,
    /// The mean of the L largest overlaps at the start.
    pub start: f32,
    /// A pattern is left out once its weight `|m|^(P-1)` in every module is below this share of
    /// the weight of an overlap of `start`. 0 keeps them all.
    pub negligible: f32,
    /// The run stops once each module's overlap with a pattern of its own is this large.
    /// Above 1, it never stops early.
    pub settled: f32,
}

impl MeanField {
    /// Tuned, with [`Model::MEAN_FIELD`](super::Model::MEAN_FIELD), to settle on nearly every row
    /// at N = 500 and K = 90, from a clean channel to 30% flips and 80% erased. The constants are
    /// touchy: with more damping, modules that meet on one pattern overshoot and never part.
    pub const STEADY: Self =
        Self { sweeps: 40, damping: 0.32, start: 0.39, negligible: 0.04, settled: 0.7 };

    pub(super) fn check(&self) -> Result<(), Error> {
        let shares = [self.damping, self.start, self.negligible];
        let rule = "the damping, the start and the negligible weight must lie from 0 to 1";
        require(shares.iter().all(|share| (0.0..=1.0).contains(share)), rule)
    }
}

impl Network<'_> {
    /// Runs the schedule from `cue`, whose squares add up to `power` and whose overlaps, at any
    /// scale, are `overlaps`.
    pub(crate) fn relax(
        &self,
        cue: &[Block],
        power: f32,
        overlaps: &[f32],
        schedule: &MeanField,
        state: &mut State,
        watch: &mut dyn FnMut(&State),
    ) {
        let model = &self.model;
        let leading = mean_of_largest(overlaps, model.modules);
        let gain = if leading > 0.0 { schedule.start / leading } else { 0.0 };
        let typical = (power / self.patterns.sites() as f32).sqrt().max(f32::EPSILON);
        let floor = schedule.start * schedule.negligible.powf(1.0 / (model.auto_order - 1) as f32);

        let counts = |&pattern: &usize| (gain * overlaps[pattern]).abs() >= floor;
        state.followed.clear();
        state.followed.extend((0..overlaps.len()).filter(counts));
        state.start(cue, overlaps, gain, model.inverse_temperature * model.cue_strength / typical);

        watch(state);
        for _ in 0..schedule.sweeps {
            if state.followed.is_empty() || has_settled(state, schedule.settled) {
                break;
            }
            for module in 0..model.modules {
                self.update(state, module, schedule.damping);
            }
            forget_faded(state, floor);
            watch(state);
        }
    }

    fn update(&self, state: &mut State, module: usize, damping: f32) {
        let (kernels, patterns) = (Kernels::get(), self.patterns);
        let (followed, stride) = (state.followed.len(), patterns.stride());
        state.weights.resize(followed, 0.0);
        self.model.weights(&state.overlaps, module, &mut state.weights);
        let weights = state.weights.iter().map(|weight| self.model.inverse_temperature * weight);
        state.terms.clear();
        state.terms.extend(state.followed.iter().copied().zip(weights));

        let spins = &mut state.spins[module * stride..][..stride];
        kernels.respond(patterns.all(), &state.terms, &state.external, spins);
        let sums = &mut state.weights;
        kernels.project(patterns.all(), &state.followed, spins, sums);

        let per_site = 1.0 / patterns.sites() as f32;
        for (overlap, sum) in state.overlaps[module * followed..].iter_mut().zip(sums) {
            let moved = *overlap + damping * (*sum * per_site - *overlap);
            *overlap = if moved.abs() < FLUSHED { 0.0 } else { moved };
        }
    }
}

fn mean_of_largest(values: &[f32], count: usize) -> f32 {
    let (mut sum, mut taken, mut ceiling) = (0.0, 0, f32::INFINITY);
    while taken < count {
        let larger =
            |best: f32, &value: &f32| if value < ceiling && value > best { value } else { best };
        ceiling = values.iter().fold(f32::NEG_INFINITY, larger);
        let ties = values.iter().filter(|&&value| value == ceiling).count().clamp(1, count - taken);
        sum += ceiling * ties as f32;
        taken += ties;
    }
    sum / count as f32
}

/// Whether every module holds a pattern that no other does.
fn has_settled(state: &State, level: f32) -> bool {
    (0..state.modules).all(|module| {
        let (pattern, overlap) = state.strongest(module);
        overlap.abs() >= level && (0..module).all(|other| state.strongest(other).0 != pattern)
    })
}

/// Stops following the patterns whose overlap is below `floor` in every module.
fn forget_faded(state: &mut State, floor: f32) {
    let (before, overlaps) = (state.followed.len(), &mut state.overlaps);
    let mut kept = 0;
    for slot in 0..before {
        if (0..state.modules).any(|module| overlaps[module * before + slot].abs() >= floor) {
            state.followed[kept] = state.followed[slot];
            for module in 0..state.modules {
                overlaps[module * before + kept] = overlaps[module * before + slot];
            }
            kept += 1;
        }
    }
    for module in 1..state.modules {
        overlaps.copy_within(module * before..module * before + kept, module * kept);
    }
    state.followed.truncate(kept);
    overlaps.truncate(state.modules * kept);
}
