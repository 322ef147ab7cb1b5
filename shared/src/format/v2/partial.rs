//! Which symbols of a path that fails its tag are likely right.
//!
//! The rivals that the beam still holds measure the doubt only while it holds the true path. So the
//! path is also read as stretches that are on track and stretches that are lost: on track, its rows
//! score more than the best of 117,443 choices a symbol can by luck.

use super::paths::Found;
use crate::codebook::{Odds, Symbol};

/// A token is shown when its chance of being right is at least this.
const SHOWN: f32 = 0.9;
/// The nats a symbol that a lost path gains beyond luck, from symbols that share patterns with the
/// true ones. Tuned, like [`SWITCH`], from 41% flips to frames with nothing left to read.
const NEAR_MISSES: f32 = 1.25;
/// The nats that it costs to start or end a stretch.
const SWITCH: f32 = 4.0;
/// Luck makes a few short stretches in any long path, so less than this share counts as none.
const LEAST: f32 = 0.1;

/// `scores` are the log-likelihood ratios of the best path's rows: data and parity in turn.
pub(super) fn likely(found: &Found, scores: &[f32], odds: &Odds) -> Vec<bool> {
    // Without the product term, a symbol that shares two patterns looks more like the true one.
    let near_misses = if odds.is_hot() { 2.0 * NEAR_MISSES } else { NEAR_MISSES };
    let luck = (Symbol::COUNT as f32).ln() + near_misses;
    let gains: Vec<f32> = scores.chunks(2).map(|pair| pair.iter().sum::<f32>() - luck).collect();
    // The log-odds of being on track, going by the symbols on one side.
    let from_one_side = |odds: &mut f32, gain: &f32| {
        let (before, sum) = (*odds, (*odds + gain).clamp(-30.0, 30.0).exp());
        *odds = ((sum + (-SWITCH).exp()) / (sum * (-SWITCH).exp() + 1.0)).ln();
        Some(before)
    };
    let after: Vec<f32> = gains.iter().rev().scan(0.0, from_one_side).collect();
    let before = gains.iter().scan(0.0, from_one_side);

    let odds = before.zip(after.iter().rev()).zip(&gains).map(|((a, b), gain)| a + b + gain);
    let is_likely =
        |(odds, doubt): (f32, &f32)| (1.0 + (-odds).exp()) * (1.0 + doubt) <= 1.0 / SHOWN;
    let likely: Vec<bool> = odds.zip(&found.doubts).map(is_likely).collect();
    let is_enough = likely.iter().filter(|&&it| it).count() as f32 >= LEAST * likely.len() as f32;
    likely.into_iter().map(|it| it && is_enough).collect()
}
