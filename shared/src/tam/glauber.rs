//! The stochastic schedules: the paper's update rule, on all sites or on a random share of them.

use rand_core::Rng;

use super::{Network, Source, State};
use crate::kernels::{Block, Kernels};

/// A pattern is left out of a field when it would move β times that field by less than this.
const NEGLIGIBLE: f32 = 1e-3;

impl Network<'_> {
    pub(super) fn sample(
        &self,
        cue: &[Block],
        overlaps: &[f32],
        (share, steps): (f32, usize),
        state: &mut State,
        rng: &mut impl Rng,
        watch: &mut dyn FnMut(&State),
    ) {
        let (kernels, patterns, model) = (Kernels::get(), self.patterns, &self.model);
        let (sites, count) = (patterns.sites(), patterns.count());
        let beta = model.inverse_temperature;
        state.followed.extend(0..count);
        state.weights.resize(count, 0.0);
        state.start_overlaps(overlaps, 1.0);
        state.start_spins(Source::Values(cue), beta * model.cue_strength);
        watch(state);

        let mut means = vec![Block::ZERO; cue.len()];
        let mut draws = vec![[0; 4]; sites];
        let (mut indices, mut weights) = (Vec::new(), Vec::new());
        for _ in 0..steps {
            for (module, spins) in state.spins.chunks_mut(cue.len()).enumerate() {
                model.weights(&state.overlaps, module, beta, &mut state.weights);
                indices.clear();
                indices
                    .extend((0..count).filter(|&index| state.weights[index].abs() >= NEGLIGIBLE));
                weights.clear();
                weights.extend(indices.iter().map(|&index| state.weights[index]));
                kernels.respond(patterns.all(), (&indices, &weights), &state.external, &mut means);

                rng.fill_bytes(draws.as_flattened_mut());
                for ((spins, means), draws) in spins.iter_mut().zip(&means).zip(draws.chunks(64)) {
                    for ((spin, &mean), &draw) in spins.0.iter_mut().zip(&means.0).zip(draws) {
                        *spin = redraw(*spin, mean, share, u32::from_le_bytes(draw));
                    }
                }
            }
            // Only now do the overlaps move: within a step, all modules see the same state.
            for (spins, overlaps) in
                state.spins.chunks(cue.len()).zip(state.overlaps.chunks_mut(count))
            {
                kernels.project(patterns.all(), &state.followed, spins, overlaps);
                overlaps.iter_mut().for_each(|overlap| *overlap /= sites as f32);
            }
            watch(state);
        }
    }
}

/// `sign(mean + u)` with chance `share`, and always at an erased site. Each half of `draw` makes
/// one of the two choices.
#[inline(always)]
fn redraw(spin: f32, mean: f32, share: f32, draw: u32) -> f32 {
    let uniform = |half: u32| (half as i32 as f32 + 0.5) / 65_536.0;
    let chosen = (uniform(draw >> 16) < share) | (spin == 0.0);
    let drawn = if mean + 1.0 > 2.0 * uniform(draw & 0xffff) { 1.0 } else { -1.0 };
    if chosen { drawn } else { spin }
}
