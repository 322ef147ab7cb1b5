//! The paper's three steps: candidates, duplicate removal, acceptance.
//!
//! Nothing here is given the patterns, or an overlap with them. Of a run it reads only the spins.

use ndarray::Array1;
use rand_chacha::ChaCha8Rng;
use tamlink_core::tam::{Error, Network, State};

use super::span::Span;
use crate::disentangling::half_of_the_sites;

/// Two candidates with at least this overlap, up to sign, are one. A mixture has 1/2 with its parts.
const DUPLICATE: f32 = 0.9;

pub(super) type Candidate = Array1<f32>;

/// Each module's spins, by majority over the last quarter of a run, which evens out thermal noise.
pub(super) fn candidates(
    network: &Network,
    mixture: &[f32],
    steps: usize,
    rng: &mut ChaCha8Rng,
) -> Result<[Candidate; 3], Error> {
    let mut sums: [Candidate; 3] = std::array::from_fn(|_| Array1::zeros(mixture.len()));
    let mut left = steps + 1;
    let add_up = |state: &State| {
        left -= 1;
        // An odd number of states leaves no tie.
        if left < (steps / 4) | 1 {
            for (module, sum) in sums.iter_mut().enumerate() {
                *sum += &Array1::from(state.spins(module));
            }
        }
    };
    network.run(mixture, half_of_the_sites(steps), rng, add_up)?;
    Ok(sums.map(|sum| sum.mapv(f32::signum)))
}

/// One candidate of each kind, if it keeps `threshold` of its squared norm in the span.
pub(super) fn select(pool: Vec<Candidate>, span: &Span, threshold: f64) -> Vec<Candidate> {
    // Only accepted candidates count as seen, so a flawed copy cannot crowd out a good one.
    let mut kept: Vec<Candidate> = Vec::new();
    for candidate in pool {
        let least = DUPLICATE * candidate.len() as f32;
        let is_new = kept.iter().all(|other| other.dot(&candidate).abs() < least);
        if is_new && span.kept(&candidate) >= threshold {
            kept.push(candidate);
        }
    }
    kept
}
