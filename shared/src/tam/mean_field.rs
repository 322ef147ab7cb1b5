//! The receiver's schedule: damped updates of the mean spins, one module after another.

use std::ops::Range;

use super::{Drive, Error, Network, State, require};
use crate::kernels::Kernels;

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
    /// Runs the schedule, with every module starting at the cue.
    pub(crate) fn relax(
        &self,
        drive: &Drive,
        schedule: &MeanField,
        state: &mut State,
        watch: &mut dyn FnMut(&State),
    ) {
        let leading = mean_of_largest(drive.overlaps, self.model.modules, &mut state.weights);
        let gain = if leading > 0.0 { schedule.start / leading } else { 0.0 };
        state.weights.clear();
        state.weights.extend(drive.overlaps.iter().map(|overlap| (gain * overlap).abs()));
        self.start(drive, gain, schedule, state);
        self.sweep(0..self.model.modules, drive, schedule, state, watch);
    }

    /// Runs the schedule on one module, from the cue. The others stay at their overlaps in `held`,
    /// which lists every pattern, module after module.
    pub(crate) fn restart(
        &self,
        module: usize,
        held: &[f32],
        drive: &Drive,
        schedule: &MeanField,
        state: &mut State,
        watch: &mut dyn FnMut(&State),
    ) {
        let leading = mean_of_largest(drive.overlaps, 1, &mut state.weights);
        let gain = if leading > 0.0 { schedule.start / leading } else { 0.0 };
        let others = || held.chunks(drive.overlaps.len()).enumerate().filter(|it| it.0 != module);
        state.weights.clear();
        state.weights.extend(drive.overlaps.iter().map(|overlap| (gain * overlap).abs()));
        for (_, held) in others() {
            state.weights.iter_mut().zip(held).for_each(|(peak, it)| *peak = peak.max(it.abs()));
        }
        self.start(drive, gain, schedule, state);
        for (other, held) in others() {
            let overlaps = state.overlaps[other * state.followed.len()..].iter_mut();
            overlaps.zip(&state.followed).for_each(|(overlap, &pattern)| *overlap = held[pattern]);
        }
        self.sweep(module..module + 1, drive, schedule, state, watch);
    }

    /// Follows the patterns whose peak, in `state.weights`, is not negligible.
    fn start(&self, drive: &Drive, gain: f32, schedule: &MeanField, state: &mut State) {
        state.followed.clear();
        state.followed.extend(0..drive.overlaps.len());
        compact(&mut state.followed, &state.weights, self.floor(schedule));
        state.start(drive.values, drive.overlaps, gain, self.pull(drive));
    }

    /// The least overlap that is followed.
    fn floor(&self, schedule: &MeanField) -> f32 {
        schedule.start * schedule.negligible.powf(1.0 / (self.model.auto_order - 1) as f32)
    }

    /// β times the field that a unit of the cue exerts.
    fn pull(&self, drive: &Drive) -> f32 {
        let typical = (drive.power / self.patterns.sites() as f32).sqrt().max(f32::EPSILON);
        self.model.inverse_temperature * self.model.cue_strength / typical
    }

    fn sweep(
        &self,
        modules: Range<usize>,
        drive: &Drive,
        schedule: &MeanField,
        state: &mut State,
        watch: &mut dyn FnMut(&State),
    ) {
        let (floor, pull, mut folded) = (self.floor(schedule), self.pull(drive), false);
        watch(state);
        for _ in 0..schedule.sweeps {
            if state.followed.is_empty() || has_settled(state, schedule.settled) {
                break;
            }
            folded = folded || self.fold(drive, pull, state);
            for module in modules.clone() {
                self.update(state, module, schedule.damping, folded);
            }
            if !folded {
                forget_faded(state, floor);
            } else if state.filmed {
                self.unfold(modules.clone(), state);
            }
            watch(state);
        }
        if folded {
            self.unfold(modules, state);
        }
    }

    fn update(&self, state: &mut State, module: usize, damping: f32, folded: bool) {
        let (kernels, patterns) = (Kernels::get(), self.patterns);
        let (followed, stride) = (state.followed.len(), patterns.stride());
        let beta = self.model.inverse_temperature;
        state.weights.resize(followed, 0.0);
        if folded {
            let weights = &mut state.last_weights[module][..followed];
            self.model.weights(&state.overlaps, module, beta, weights);
            kernels.update_classes(&state.lattice, weights, &mut state.weights);
        } else {
            self.model.weights(&state.overlaps, module, beta, &mut state.weights);
            let spins = &mut state.spins[module * stride..][..stride];
            let terms = (&state.followed[..], &state.weights[..]);
            kernels.respond(patterns.all(), terms, &state.external, spins);
            kernels.project(patterns.all(), &state.followed, spins, &mut state.weights);
        }

        let per_site = 1.0 / patterns.sites() as f32;
        for (overlap, sum) in state.overlaps[module * followed..].iter_mut().zip(&state.weights) {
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
