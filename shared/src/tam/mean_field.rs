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
        let leading = mean_of_largest(overlaps, model.modules, &mut state.weights);
        let gain = if leading > 0.0 { schedule.start / leading } else { 0.0 };
        let typical = (power / self.patterns.sites() as f32).sqrt().max(f32::EPSILON);
        let floor = schedule.start * schedule.negligible.powf(1.0 / (model.auto_order - 1) as f32);

        state.followed.clear();
        state.followed.extend(0..overlaps.len());
        state.weights.clear();
        state.weights.extend(overlaps.iter().map(|overlap| (gain * overlap).abs()));
        compact(&mut state.followed, &state.weights, floor);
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
        self.model.weights(
            &state.overlaps,
            module,
            self.model.inverse_temperature,
            &mut state.weights,
        );

        let spins = &mut state.spins[module * stride..][..stride];
        kernels.respond(patterns.all(), (&state.followed, &state.weights), &state.external, spins);
        let sums = &mut state.weights;
        kernels.project(patterns.all(), &state.followed, spins, sums);

        let per_site = 1.0 / patterns.sites() as f32;
        for (overlap, sum) in state.overlaps[module * followed..].iter_mut().zip(sums) {
            let moved = *overlap + damping * (*sum * per_site - *overlap);
            *overlap = if moved.abs() < FLUSHED { 0.0 } else { moved };
        }
    }
}

fn mean_of_largest(values: &[f32], count: usize, largest: &mut Vec<f32>) -> f32 {
    largest.clear();
    largest.resize(count, f32::NEG_INFINITY);
    for &value in values {
        if value > largest[0] {
            // They stay in rising order: the new value sinks to its place.
            largest[0] = value;
            for place in 1..count {
                let (low, high) = (largest[place - 1], largest[place]);
                (largest[place - 1], largest[place]) =
                    if low < high { (low, high) } else { (high, low) };
            }
        }
    }
    largest.iter().sum::<f32>() / count as f32
}

/// Whether every module holds a pattern that no other does.
fn has_settled(state: &State, level: f32) -> bool {
    let strong = |module: usize| {
        state.followed_overlaps(module).iter().any(|overlap| overlap.abs() >= level)
    };
    let alone = |module: usize| {
        (0..module).all(|other| state.strongest(other).0 != state.strongest(module).0)
    };
    (0..state.modules).rev().all(strong) && (0..state.modules).all(alone)
}

/// Stops following the patterns whose overlap is below `floor` in every module.
fn forget_faded(state: &mut State, floor: f32) {
    let (before, peaks) = (state.followed.len(), &mut state.weights);
    peaks.fill(0.0);
    for overlaps in state.overlaps.chunks_exact(before) {
        for (peak, overlap) in peaks.iter_mut().zip(overlaps) {
            *peak = if overlap.abs() > *peak { overlap.abs() } else { *peak };
        }
    }
    if peaks.iter().any(|&peak| peak < floor) {
        compact(&mut state.followed, peaks, floor);
        compact(&mut state.overlaps, peaks, floor);
    }
}

/// In each run of `peaks.len()` values, keeps those whose peak reaches `floor`. Which ones do is
/// random, so this avoids branching on it.
fn compact<T: Copy>(values: &mut Vec<T>, peaks: &[f32], floor: f32) {
    let mut kept = 0;
    for start in (0..values.len()).step_by(peaks.len()) {
        for (slot, &peak) in (start..).zip(peaks) {
            values[kept] = values[slot];
            kept += usize::from(peak >= floor);
        }
    }
    values.truncate(kept);
}
