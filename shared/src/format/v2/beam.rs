//! The search: a beam over the code, on each row's log-likelihoods.
//!
//! A path that is to stay within the window of the best needs some sum from a symbol's data row and
//! parity row, and so half of it from one of them. Listing both rows down to that half therefore
//! misses no path. Clear rows give a high bar and lists of one; doubtful ones widen the beam.

use super::{
    code::Taps,
    paths::{Extension, Found, Head, Paths},
};
use crate::{
    codebook::{Codebook, Listing, Odds, Scope, Symbol},
    format::Effort,
    row::Cue,
};

/// How far a search may spread.
#[derive(Clone, Copy)]
pub(super) struct Breadth {
    /// Path `n` tries at most the `width / (n + 1)` best symbols of each row, and `width / 4` go on.
    width: usize,
    /// How many nats a path may fall behind the best.
    window: f32,
    scope: Scope,
}

impl Breadth {
    /// Tuned for time at 39% flips, where it reads most short messages.
    pub(super) const NARROW: Self = Self { width: 512, window: 9.0, scope: Scope::QUICK };
    /// Tuned at 41% flips, where a wider one gains little.
    pub(super) const WIDE: Self = Self { width: 16_384, window: 15.0, scope: Scope::THOROUGH };
}

/// A search may do this much work, and [`WORK_A_SYMBOL`] more for each symbol that it passes. While
/// it is in debt it stays narrow. A unit is one triplet of a scan. Work is counted, not timed, so
/// that a sender who reads its frame back gets what every receiver will.
const WORK: isize = 150_000_000;
const WORK_A_SYMBOL: isize = 600_000;
/// The work of trying one symbol on one path, and of listing one.
const WORK_A_TRY: usize = 8;
const WORK_AN_ENTRY: usize = 32;

/// The likeliest paths. `rows` holds each symbol's data and parity rows, and then any tail.
/// `None` if the effort is outdated on the way.
pub(super) fn search(
    codebook: &Codebook,
    rows: &[Cue],
    taps: &[Taps],
    odds: &Odds,
    widest: Breadth,
    effort: Effort,
) -> Option<Found> {
    let (pairs, tail) = rows.as_chunks::<2>();
    let (mut paths, mut allowance) = (Paths::new(), WORK);
    for (pair, &taps) in pairs.iter().zip(taps) {
        if effort.is_outdated() {
            return None;
        }
        let breadth = if allowance > 0 { widest } else { Breadth::NARROW };
        let rows = pair.each_ref().map(|cue| Listing::new(codebook, cue, odds));
        let mut step = Step { rows, taps, inverse: taps.0[0].inverse(), breadth, work: 0 };
        let extensions = step.extend(paths.heads());
        allowance += WORK_A_SYMBOL - step.work as isize;
        paths.advance(extensions, breadth.width / 4, breadth.window)?;
    }
    let tail = tail.first().map(|cue| (Listing::new(codebook, cue, odds), taps[pairs.len()]));
    Some(
        paths
            .finish(|recent| tail.as_ref().map_or(0.0, |(row, taps)| row.score(taps.past(recent)))),
    )
}

/// One symbol's data row and parity row.
struct Step<'a> {
    rows: [Listing<'a>; 2],
    taps: Taps,
    /// Of the symbol's own tap.
    inverse: Symbol,
    breadth: Breadth,
    work: usize,
}

impl Step<'_> {
    /// The bar depends on the best extension, which is not known at first. So quick lists start at
    /// the score that a sent symbol has, and deepen until the bar is near. Then one reaches it.
    fn extend(&mut self, heads: &[Head]) -> Vec<Extension> {
        let Breadth { width, window, scope } = self.breadth;
        let expected = (self.rows[0].expected + self.rows[1].expected) / 2.0;
        let spread = self.rows[0].spread.max(self.rows[1].spread);
        let mut floor = expected - spread / 2.0;
        let mut stride = (0.7 * spread).max(2.5);
        loop {
            let extensions = self.try_down_to(floor, Scope::QUICK, heads);
            let best = extensions.iter().map(|it| it.score).fold(f32::NEG_INFINITY, f32::max);
            let bar = (best - window) / 2.0;
            let is_full = self.rows.iter().all(|row| row.leaders.len() == width);
            if (floor <= bar || is_full) && scope == Scope::QUICK || !floor.is_finite() {
                return extensions;
            } else if floor - stride <= bar || is_full {
                return self.try_down_to(bar, scope, heads);
            }
            floor -= stride;
            if extensions.is_empty() {
                stride *= 2.0; // the odds promised far too much
            }
        }
    }

    /// Lists both rows, and extends each path by the symbols that are half its deficit above `floor`.
    fn try_down_to(&mut self, floor: f32, scope: Scope, heads: &[Head]) -> Vec<Extension> {
        for row in &mut self.rows {
            self.work += row.deepen(floor, self.breadth.width, scope);
            self.work += WORK_AN_ENTRY * row.leaders.len();
        }
        let mut extensions = Vec::new();
        let (mut tried, mut others, mut scores) = (Vec::new(), Vec::new(), Vec::new());
        let mut best = f32::NEG_INFINITY;
        for listed in 0..2 {
            for (parent, head) in (0..).zip(heads) {
                let leaders = self.rows[listed].leaders.iter();
                let leaders = leaders.take(self.breadth.width / (parent as usize + 1));
                let past = self.taps.past(head.recent);
                for &(score, entry) in leaders.take_while(|it| it.0 >= floor + head.deficit / 2.0) {
                    let other = match listed {
                        0 => self.taps.0[0] * entry + past,
                        _ => (entry - past) * self.inverse,
                    };
                    tried.push((parent, [entry, other][listed]));
                    others.push(other);
                    scores.push(score - head.deficit);
                }
            }
            self.work += WORK_A_TRY * tried.len();
            self.rows[1 - listed].add_scores(&others, &mut scores);
            others.clear();
            best = scores.iter().copied().fold(best, f32::max);
            let all = tried.drain(..).zip(scores.drain(..));
            let close = all.filter(|(_, score)| *score >= best - self.breadth.window);
            extensions.extend(close.map(|((parent, symbol), score)| Extension {
                parent,
                symbol,
                score,
            }));
        }
        extensions
    }
}
