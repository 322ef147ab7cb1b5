//! Running the mean field on sublattices once few patterns are followed: the same updates, on a
//! few dozen classes of sites in place of 500 sites.

use std::ops::Range;

use super::{Drive, Network, State};
use crate::{
    kernels::{Block, Kernels, MOST_SPLITS},
    row::Row,
};

impl Network<'_> {
    /// Sorts the sites into classes, if the cue holds only signs and the classes would be few.
    /// `pull` is the cue's field on a known site.
    pub(super) fn fold(&self, drive: &Drive, pull: f32, state: &mut State) -> bool {
        let Some((patterns, signs, known)) = drive.signs else { return false };
        let count = state.followed.len() + usize::from(known != Row::ALL);
        if count > MOST_SPLITS {
            return false;
        }
        // The split that follows the patterns' sets the erased sites apart.
        let mut splits = [!known; MOST_SPLITS];
        for (split, &pattern) in splits.iter_mut().zip(&state.followed) {
            *split = patterns[pattern].times(signs);
        }
        Kernels::get().classify(&splits[..count], &mut state.lattice.sizes);
        state.lattice.classes = 1 << count;
        state.lattice.external = Block::ZERO;
        state.lattice.external.0[..1 << state.followed.len()].fill(pull);
        true
    }

    /// Gives each site of these modules the spin that its class got in the last update.
    pub(super) fn unfold(&self, modules: Range<usize>, state: &mut State) {
        let (stride, followed) = (self.patterns.stride(), state.followed.len());
        for module in modules {
            let terms = (&state.followed[..], &state.last_weights[module][..followed]);
            let spins = &mut state.spins[module * stride..][..stride];
            Kernels::get().respond(self.patterns.all(), terms, &state.external, spins);
        }
    }
}
