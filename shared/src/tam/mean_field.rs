//! The receiver's schedule: damped updates of the mean spins, one module after another.

use std::ops::Range;

use super::{Drive, Error, Network, State, require};
use crate::{bits, kernels::Kernels};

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

    /// What scales a cue's overlaps so that the `count` largest have a mean of `start`.
    fn gain(&self, overlaps: &[f32], count: usize) -> f32 {
        let leading = sum_of_largest(overlaps, count) / count as f32;
        if leading > 0.0 { self.start / leading } else { 0.0 }
    }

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
        let (gain, floor) =
            (schedule.gain(drive.overlaps, self.model.modules), self.floor(schedule));
        state.weights.clear();
        state.weights.extend(drive.overlaps.iter().map(|overlap| (gain * overlap).abs()));
        start(drive, gain, floor, state);
        self.sweep(0..self.model.modules, drive, (schedule, floor), state, watch);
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
        let (gain, floor) = (schedule.gain(drive.overlaps, 1), self.floor(schedule));
        let others = || held.chunks(drive.overlaps.len()).enumerate().filter(|it| it.0 != module);
        state.weights.clear();
        state.weights.extend(drive.overlaps.iter().map(|overlap| (gain * overlap).abs()));
        for (_, held) in others() {
            state.weights.iter_mut().zip(held).for_each(|(peak, it)| *peak = peak.max(it.abs()));
        }
        start(drive, gain, floor, state);
        for (other, held) in others() {
            let overlaps = state.overlaps[other * state.followed.len()..].iter_mut();
            overlaps.zip(&state.followed).for_each(|(overlap, &pattern)| *overlap = held[pattern]);
        }
        self.sweep(module..module + 1, drive, (schedule, floor), state, watch);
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
        (schedule, floor): (&MeanField, f32),
        state: &mut State,
        watch: &mut dyn FnMut(&State),
    ) {
        let (pull, mut left) = (self.pull(drive), schedule.sweeps);
        self.fold(drive, pull, state);
        if state.folded.is_none() {
            state.start_spins(drive.source, pull);
        }
        watch(state);
        while left > 0 && !state.followed.is_empty() && !has_settled(state, schedule.settled) {
            if state.folded.is_none() && left < schedule.sweeps {
                self.fold(drive, pull, state);
            }
            if state.folded.is_some() {
                let count = if state.filmed { 1 } else { left };
                self.sweep_classes(modules.clone(), count, schedule, state);
                left -= count;
            } else {
                modules.clone().for_each(|module| self.update(state, module, schedule.damping));
                forget_faded(state, floor);
                left -= 1;
            }
            watch(state);
        }
    }

    fn update(&self, state: &mut State, module: usize, damping: f32) {
        let (kernels, patterns) = (Kernels::get(), self.patterns);
        let (followed, stride) = (state.followed.len(), patterns.stride());
        let beta = self.model.inverse_temperature;
        state.weights.resize(followed, 0.0);
        self.model.weights(&state.overlaps, module, beta, &mut state.weights);
        let spins = &mut state.spins[module * stride..][..stride];
        let terms = (&state.followed[..], &state.weights[..]);
        kernels.respond(patterns.all(), terms, &state.external, spins);
        kernels.project(patterns.all(), &state.followed, spins, &mut state.weights);

        let per_site = 1.0 / patterns.sites() as f32;
        for (overlap, sum) in state.overlaps[module * followed..].iter_mut().zip(&state.weights) {
            *overlap = damped(*overlap, sum * per_site, damping);
        }
    }
}

/// An overlap, moved part of the way to that of the new spins.
#[inline(always)]
pub(super) fn damped(overlap: f32, new: f32, damping: f32) -> f32 {
    let moved = overlap + damping * (new - overlap);
    if moved.abs() < FLUSHED { 0.0 } else { moved }
}

/// Follows the patterns whose peak, in `state.weights`, reaches `floor`.
fn start(drive: &Drive, gain: f32, floor: f32, state: &mut State) {
    state.followed.clear();
    for (first, peaks) in (0..).step_by(64).zip(state.weights.chunks(64)) {
        let mut reaches = [0; 64];
        reaches.iter_mut().zip(peaks).for_each(|(it, &peak)| *it = u8::from(peak >= floor));
        let mut chosen = bits::gather(&reaches, 0);
        while chosen != 0 {
            state.followed.push(first + chosen.trailing_zeros() as usize);
            chosen &= chosen - 1;
        }
    }
    state.start_overlaps(drive.overlaps, gain);
}

fn sum_of_largest(values: &[f32], count: usize) -> f32 {
    if count > 3 {
        let mut values = values.to_vec();
        values.sort_by(|a, b| b.total_cmp(a));
        return values[..count].iter().sum();
    }
    // Each value sinks through the three largest of its lane so far, with no branch.
    fn sink<const LANES: usize>(largest: &mut [[f32; LANES]; 3], mut values: [f32; LANES]) {
        for held in largest {
            for (held, value) in held.iter_mut().zip(&mut values) {
                (*held, *value) = (
                    if *held > *value { *held } else { *value },
                    if *held < *value { *held } else { *value },
                );
            }
        }
    }
    let (mut lanes, mut largest) = ([[f32::NEG_INFINITY; 4]; 3], [[f32::NEG_INFINITY; 1]; 3]);
    let (fours, rest) = values.as_chunks();
    fours.iter().for_each(|four| sink(&mut lanes, *four));
    lanes.as_flattened().iter().chain(rest).for_each(|value| sink(&mut largest, [*value]));
    largest.as_flattened()[..count].iter().sum()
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
