//! Running the mean field on sublattices once few patterns are followed: the same updates, on a
//! few dozen classes of sites in place of 500 sites.

use std::{array, ops::Range};

use super::{Drive, MeanField, Model, Network, Source, State, mean_field::damped};
use crate::{
    kernels::{Block, Course, Kernels, MOST_SPLITS, PerSplit},
    row::Row,
};

/// The receiver's number of modules, and its orders. No other network is folded.
const MODULES: usize = 3;
const ORDERS: (u32, u32) = (4, 8);

/// Some sweeps over one module or over all. The one whose turn it is stands first in each list: with
/// no index to follow, the lists stay in vector registers.
#[derive(Clone, Copy)]
struct Sweeps {
    model: Model,
    settled: f32,
    per_site: f32,
    /// 0 for the splits that are no pattern's.
    damping: PerSplit,
    modules: usize,
    /// The updates that are left of this sweep, and the sweeps after it.
    turns: usize,
    left: usize,
    overlaps: [PerSplit; MODULES],
    weights: [PerSplit; MODULES],
}

impl Network<'_> {
    /// Sorts the sites into classes, if the cue holds only signs and the classes would be few.
    /// `pull` is the cue's field on a known site.
    pub(super) fn fold(&self, drive: &Drive, pull: f32, state: &mut State) {
        let Source::Packed(cue, patterns) = drive.source else { return };
        let (known, lattice) = (cue.known(), &mut state.lattice);
        lattice.count = state.followed.len() + usize::from(known != Row::ALL);
        let shape = (state.modules, (self.model.auto_order, self.model.hetero_order));
        if lattice.count > MOST_SPLITS || !cue.is_one_copy() || shape != (MODULES, ORDERS) {
            return;
        }
        // The split that follows the patterns' sets the erased sites apart.
        let splits = state.followed.iter().map(|&it| patterns[it].times(cue.signs)).chain([!known]);
        lattice.splits = Default::default();
        lattice.splits.iter_mut().zip(splits).for_each(|(entry, split)| *entry = split);
        Kernels::get().classify(lattice);
        lattice.external = Block::ZERO;
        lattice.external.0[..1 << state.followed.len()].fill(pull);
        (state.folded, state.last_weights) = (Some(cue.signs), Default::default());
    }

    /// Makes at most `count` sweeps over these modules of a folded state.
    pub(super) fn sweep_classes(
        &self,
        modules: Range<usize>,
        count: usize,
        schedule: &MeanField,
        state: &mut State,
    ) {
        let padded = |values: &[f32]| array::from_fn(|it| values.get(it).copied().unwrap_or(0.0));
        let followed = state.followed.len();
        let order: [usize; MODULES] = array::from_fn(|turn| (modules.start + turn) % MODULES);
        let mut sweeps = Sweeps {
            model: self.model,
            settled: schedule.settled,
            per_site: 1.0 / self.patterns.sites() as f32,
            damping: padded(&[schedule.damping; MOST_SPLITS][..followed]),
            modules: modules.len(),
            turns: 0,
            left: count,
            overlaps: order.map(|module| padded(state.followed_overlaps(module))),
            weights: order.map(|module| state.last_weights[module]),
        };
        Kernels::get().run_on_classes(&state.lattice, &mut sweeps);
        for (turn, module) in order.into_iter().enumerate() {
            state.last_weights[module] = sweeps.weights[turn];
            let overlaps = state.overlaps[module * followed..][..followed].iter_mut();
            overlaps.zip(sweeps.overlaps[turn]).for_each(|(overlap, moved)| *overlap = moved);
        }
    }
}

impl Sweeps {
    /// Whether every module holds a pattern that no other does.
    #[inline(always)]
    fn has_settled(&self) -> bool {
        let is_strong = |overlaps: &PerSplit| {
            overlaps.iter().fold(false, |any, it| any | (it.abs() >= self.settled))
        };
        let strongest = |overlaps: PerSplit| {
            let stronger =
                |a: usize, b: usize| if overlaps[b].abs() > overlaps[a].abs() { b } else { a };
            (1..MOST_SPLITS).fold(0, stronger)
        };
        self.overlaps.iter().all(is_strong) && {
            let [a, b, c] = self.overlaps.map(strongest);
            a != b && b != c && c != a
        }
    }
}

impl Course for Sweeps {
    #[inline(always)]
    fn weights(&mut self) -> Option<PerSplit> {
        if self.turns == 0 {
            if self.left == 0 || self.has_settled() {
                return None;
            }
            (self.left, self.turns) = (self.left - 1, self.modules);
        }
        let (auto_order, hetero_order) = ORDERS;
        let model = Model { modules: MODULES, auto_order, hetero_order, ..self.model };
        let beta = model.inverse_temperature;
        model.weights(self.overlaps.as_flattened(), 0, beta, &mut self.weights[0]);
        Some(self.weights[0])
    }

    #[inline(always)]
    fn advance(&mut self, sums: PerSplit) {
        for ((overlap, sum), damping) in self.overlaps[0].iter_mut().zip(sums).zip(self.damping) {
            *overlap = damped(*overlap, sum * self.per_site, damping);
        }
        if self.modules == MODULES {
            let rotated = |[first, second, third]: [PerSplit; MODULES]| [second, third, first];
            (self.overlaps, self.weights) = (rotated(self.overlaps), rotated(self.weights));
        }
        self.turns -= 1;
    }
}
