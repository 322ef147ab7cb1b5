//! Running the mean field on sublattices once few patterns are followed: the same updates, on a
//! few dozen classes of sites in place of 500 sites.

use std::{array, ops::Range};

use super::{Drive, MeanField, Model, Network, Source, State, mean_field::damped};
use crate::{
    kernels::{Block, Course, Kernels, MOST_SPLITS, PerSplit},
    row::Row,
};

/// The receiver's. No other number of modules is folded.
const MODULES: usize = 3;

/// Some sweeps over some modules.
struct Sweeps {
    model: Model,
    settled: f32,
    per_site: f32,
    /// 0 for the splits that are no pattern's.
    damping: PerSplit,
    modules: Range<usize>,
    module: usize,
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
        if lattice.count > MOST_SPLITS || !cue.is_one_copy() || state.modules != MODULES {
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
        let mut sweeps = Sweeps {
            model: self.model,
            settled: schedule.settled,
            per_site: 1.0 / self.patterns.sites() as f32,
            damping: padded(&[schedule.damping; MOST_SPLITS][..followed]),
            module: modules.end,
            modules,
            left: count,
            overlaps: array::from_fn(|module| padded(state.followed_overlaps(module))),
            weights: state.last_weights,
        };
        Kernels::get().run_on_classes(&state.lattice, &mut sweeps);
        state.last_weights = sweeps.weights;
        for (overlaps, moved) in state.overlaps.chunks_mut(followed).zip(sweeps.overlaps) {
            overlaps.iter_mut().zip(moved).for_each(|(overlap, moved)| *overlap = moved);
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
        if self.module == self.modules.end {
            self.left = self.left.checked_sub(1).filter(|_| !self.has_settled())?;
            self.module = self.modules.start;
        }
        let (beta, mut weights) = (self.model.inverse_temperature, PerSplit::default());
        let model = Model { modules: MODULES, ..self.model };
        model.weights(self.overlaps.as_flattened(), self.module, beta, &mut weights);
        self.weights[self.module] = weights;
        Some(weights)
    }

    #[inline(always)]
    fn advance(&mut self, sums: PerSplit) {
        let before = self.overlaps[self.module];
        self.overlaps[self.module] =
            array::from_fn(|it| damped(before[it], sums[it] * self.per_site, self.damping[it]));
        self.module += 1;
    }
}
