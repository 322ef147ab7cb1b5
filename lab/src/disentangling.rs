//! Giving a network a mixture of three patterns, and judging what it makes of it.

use rand_chacha::ChaCha8Rng;
use tamlink_core::tam::{Error, Model, Network, Patterns, Schedule, State};

/// A module holds a pattern from this overlap on. A mixture has 1/2 with each of its three.
const HELD: f32 = 0.7;
/// With three patterns held this firmly, a run has settled.
const SETTLED: f32 = 0.95;
/// Nearly all runs from a clean mixture have settled after this many steps.
const USUAL_STEPS: usize = 14;

/// The patterns that the experiments mix. The patterns are random, so these are as good as any.
pub(crate) const MEMBERS: [usize; 3] = [0, 1, 2];

/// The paper's pairwise network, P = D = 2, which it runs at more than one β and λ.
pub(crate) fn pairwise(inverse_temperature: f32, coupling: f32) -> Model {
    let mut model = Model::PAPER;
    (model.auto_order, model.hetero_order) = (2, 2);
    (model.inverse_temperature, model.coupling) = (inverse_temperature, coupling);
    model
}

/// The paper's update rule, on a random half of the sites at each step.
pub(crate) fn half_of_the_sites(steps: usize) -> Schedule {
    Schedule::Partial { share: 0.5, steps }
}

/// `load × sites` patterns, and at least enough for one mixture.
pub(crate) fn draw_patterns(
    sites: usize,
    load: f64,
    rng: &mut ChaCha8Rng,
) -> Result<Patterns, Error> {
    let count = (load * sites as f64).round() as usize;
    Patterns::random(count.max(MEMBERS.len()), sites, rng)
}

/// Each module's strongest pattern, in rising order.
pub(crate) fn strongest(state: &State) -> [usize; 3] {
    let mut patterns = std::array::from_fn(|module| state.strongest(module).0);
    patterns.sort_unstable();
    patterns
}

/// Whether each of [`MEMBERS`] is held by a module, up to sign.
pub(crate) fn is_disentangled(state: &State) -> bool {
    strongest(state) == MEMBERS && holds(state, HELD)
}

/// Follows `schedule`, but spares the later steps of a run that settles early.
///
/// A run cannot be stopped from outside. So a short one goes first, on the same random numbers,
/// and the whole one follows only if that has not settled.
pub(crate) fn settle(
    network: &Network,
    cue: &[f32],
    schedule: Schedule,
    rng: &mut ChaCha8Rng,
) -> Result<State, Error> {
    if let Schedule::Partial { share, steps } = schedule
        && steps > 2 * USUAL_STEPS
    {
        let short = Schedule::Partial { share, steps: USUAL_STEPS };
        let state = network.run(cue, short, &mut rng.clone(), |_| {})?;
        let [first, second, third] = strongest(&state);
        if first < second && second < third && holds(&state, SETTLED) {
            return Ok(state);
        }
    }
    network.run(cue, schedule, rng, |_| {})
}

fn holds(state: &State, level: f32) -> bool {
    (0..3).all(|module| state.strongest(module).1.abs() >= level)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trials::Trials;

    #[test]
    fn stopping_early_changes_no_outcome() {
        Trials::small().repeat("settle", 200, |rng| {
            let patterns = draw_patterns(500, 0.18, rng).unwrap();
            let cue = patterns.mixture(&MEMBERS, 3.0, rng).unwrap();
            let network = Network::new(&patterns, Model::PAPER).unwrap();
            let whole = network.run(&cue, half_of_the_sites(50), &mut rng.clone(), |_| {}).unwrap();
            let early = settle(&network, &cue, half_of_the_sites(50), rng).unwrap();
            assert_eq!(strongest(&early), strongest(&whole));
        });
    }
}
