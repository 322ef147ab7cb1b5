//! The paper's self-consistency equations and free energy, for three modules and endless sites.

use std::array;

use tamlink_core::tam::Model;

/// For each module, its overlap with each of the mixture's three patterns.
pub(crate) type Overlaps = [[f64; 3]; 3];

/// Each module on a pattern of its own.
pub(crate) const RETRIEVAL: Overlaps = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// Every module on the mixture. Exact symmetry would hold for ever, even where it is unstable,
/// so each module leans a little to one pattern.
pub(crate) const MIXTURE: Overlaps = [[0.51, 0.5, 0.5], [0.5, 0.51, 0.5], [0.5, 0.5, 0.51]];

/// The signs of the three patterns at a site where the mixture is +1. The other four mirror them.
const SITES: [[f64; 3]; 4] =
    [[1.0, 1.0, 1.0], [-1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0]];

/// The largest share of the way that an iteration goes. Undamped, it cycles as the parallel
/// schedule does.
const DAMPING: f64 = 0.1;
const TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    /// Each module has a pattern of its own, at least twice as strongly as any other.
    Disentangled,
    /// The modules keep an overlap of 1/4 or more, but have not parted.
    Mixture,
    /// What overlap is left comes from the cue.
    Ergodic,
}

pub(crate) struct Solution {
    overlaps: Overlaps,
    pub(crate) converged: bool,
    /// The paper's A: the logarithm of the partition function, per site. The larger one prevails.
    pub(crate) free_energy: f64,
}

/// Iterates the equations from `start`, in smaller steps wherever it overshoots.
pub(crate) fn solve(model: &Model, start: Overlaps) -> Solution {
    let (mut overlaps, mut converged) = (start, false);
    let (mut damping, mut last_gaps) = (DAMPING / 10.0, [0.0; 9]);
    for _ in 0..MAX_ITERATIONS {
        let targets = responses(model, &overlaps);
        let gaps: [f64; 9] = array::from_fn(|i| targets[i / 3][i % 3] - overlaps[i / 3][i % 3]);
        converged = gaps.iter().all(|gap| gap.abs() < TOLERANCE);
        if converged {
            break;
        }
        let overshot = gaps.iter().zip(last_gaps).map(|(gap, last)| gap * last).sum::<f64>() < 0.0;
        damping = if overshot { damping / 2.0 } else { DAMPING.min(1.1 * damping) };
        for (overlap, gap) in overlaps.as_flattened_mut().iter_mut().zip(gaps) {
            *overlap += damping * gap;
        }
        last_gaps = gaps;
    }
    Solution { overlaps, converged, free_energy: free_energy(model, &overlaps) }
}

impl Solution {
    /// The mean over the modules of the largest overlap.
    pub(crate) fn leading(&self) -> f64 {
        let largest = |module: &[f64; 3]| module.iter().fold(0.0, |most, m| m.abs().max(most));
        self.overlaps.iter().map(largest).sum::<f64>() / 3.0
    }

    pub(crate) fn phase(&self) -> Phase {
        let owns = |module: &[f64; 3], pattern: usize| {
            (0..3)
                .all(|other| other == pattern || module[pattern].abs() > 2.0 * module[other].abs())
        };
        let parted = (0..3).all(|pattern| self.overlaps.iter().any(|module| owns(module, pattern)));
        match self.leading() {
            0.01.. if parted => Phase::Disentangled,
            0.25.. => Phase::Mixture,
            _ => Phase::Ergodic,
        }
    }
}

/// The right-hand side of the equations.
fn responses(model: &Model, overlaps: &Overlaps) -> Overlaps {
    array::from_fn(|module| {
        let means = fields(model, overlaps, module).map(f64::tanh);
        array::from_fn(|pattern| (0..4).map(|site| SITES[site][pattern] * means[site] / 4.0).sum())
    })
}

/// β times the field on `module`, at each kind of site.
fn fields(model: &Model, overlaps: &Overlaps, module: usize) -> [f64; 4] {
    let (auto, half) = (model.auto_order as i32, model.hetero_order as i32 / 2);
    let weights: [f64; 3] = array::from_fn(|pattern| {
        let own = overlaps[module][pattern];
        let repulsion =
            f64::from(half) * own.powi(half - 1) * rivalry(model, overlaps, module, pattern);
        f64::from(auto) / 2.0 * own.powi(auto - 1) - repulsion
    });
    SITES.map(|signs| {
        let stored: f64 = signs.iter().zip(weights).map(|(sign, weight)| sign * weight).sum();
        f64::from(model.inverse_temperature) * (stored + f64::from(model.cue_strength))
    })
}

/// λ times the sum, over the other modules, of their overlap with `pattern` to the power D/2.
fn rivalry(model: &Model, overlaps: &Overlaps, module: usize, pattern: usize) -> f64 {
    let rival = |offset: usize| {
        overlaps[(module + offset) % 3][pattern].powi(model.hetero_order as i32 / 2)
    };
    f64::from(model.coupling) * (rival(1) + rival(2))
}

fn free_energy(model: &Model, overlaps: &Overlaps) -> f64 {
    let (auto, hetero) = (model.auto_order as i32, model.hetero_order as i32);
    let log_two_cosh = |x: f64| x.abs() + (-2.0 * x.abs()).exp().ln_1p();
    let mut total = 0.0;
    for (module, own) in overlaps.iter().enumerate() {
        total += fields(model, overlaps, module).map(log_two_cosh).iter().sum::<f64>() / 4.0;
        for (pattern, m) in own.iter().enumerate() {
            let repulsion = m.powi(hetero / 2) * rivalry(model, overlaps, module, pattern);
            let moments = f64::from(auto - 1) * m.powi(auto) - f64::from(hetero - 1) * repulsion;
            total -= f64::from(model.inverse_temperature) / 2.0 * moments;
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disentangling::pairwise;

    #[test]
    fn lone_pairwise_modules_follow_curie_and_weiss() {
        let mut model = pairwise(2.0, 0.0);
        model.cue_strength = 0.0;
        // The root of m = tanh(2m).
        assert!((solve(&model, RETRIEVAL).leading() - 0.957_504).abs() < 1e-5);
        model.inverse_temperature = 0.9;
        let hot = solve(&model, RETRIEVAL);
        assert_eq!(hot.phase(), Phase::Ergodic);
        assert!((hot.free_energy - 3.0 * 2f64.ln()).abs() < 1e-9);
    }

    #[test]
    fn solutions_are_stationary_points_of_the_free_energy() {
        let mut model = Model::PAPER;
        (model.inverse_temperature, model.cue_strength, model.hetero_order) = (3.0, 0.4, 4);
        model.coupling = 1.0;
        for start in [RETRIEVAL, MIXTURE] {
            let solution = solve(&model, start);
            assert!(solution.converged && solution.leading() > 0.25);
            for entry in 0..9 {
                let moved = |by: f64| {
                    let mut overlaps = solution.overlaps;
                    overlaps.as_flattened_mut()[entry] += by;
                    free_energy(&model, &overlaps)
                };
                assert!(((moved(1e-5) - moved(-1e-5)) / 2e-5).abs() < 1e-4);
            }
        }
    }
}
