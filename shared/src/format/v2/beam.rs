//! The search: a beam over the code, on each row's log-likelihoods.

use super::{
    code::{CodedRows, Taps},
    paths::{Found, Paths},
    step::{Breadth, Step},
};
use crate::{
    codebook::{Codebook, Listing, Odds, Scope},
    format::Effort,
};

/// The searches that a frame gets, each if the one before has failed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    Quick,
    Narrow,
    Wide,
}

/// Tuned for time at 39% flips, where it reads 19 ten-word messages in 20.
const QUICK: Breadth = Breadth {
    width: 512,
    window: 10.0,
    slope: 1.0,
    depth: 11.0,
    scope: Scope { patterns: 72, slack: -0.2 },
    slack: 1.5,
};
/// Tuned at 39% flips and at 96% erased, to leave the wide pass little that is easy.
const NARROW: Breadth = Breadth {
    width: 2048,
    window: 12.0,
    slope: 0.8,
    depth: 10.5,
    scope: Scope { patterns: 80, slack: 0.8 },
    slack: 2.5,
};
/// Tuned at 41% flips, where a wider one gains little.
const WIDE: Breadth = Breadth {
    width: 16_384,
    window: 15.0,
    slope: 0.5,
    depth: 7.5,
    scope: Scope::THOROUGH,
    slack: 4.0,
};

/// The work that the wide search may do, and how much more for each symbol that it passes. While it
/// is in debt it stays narrow. A unit is one triplet of a scan. Work is counted, not timed, so that
/// a sender who reads its frame back gets what every receiver will.
const WIDE_WORK: (isize, isize) = (150_000_000, 380_000);
/// The narrow search has only its debt to spend.
const NARROW_WORK: (isize, isize) = (0, 100_000);
/// Past this debt any search is as thin as the quick one.
const MOST_DEBT: isize = 20_000_000;

/// The nats a symbol that the best path gains by luck alone, once the true one is lost.
const LUCK: f32 = 12.9;
/// The true path is taken for lost where the best falls this far short of luck over some stretch.
const LOST: f32 = 14.0;

/// One search of one coded run.
pub(super) struct Search<'a> {
    pub(super) rows: &'a dyn CodedRows,
    pub(super) taps: &'a [Taps],
    pub(super) odds: Odds,
    pub(super) pass: Pass,
    /// Whether paths are wanted that cannot be right throughout.
    pub(super) to_the_end: bool,
}

impl Search<'_> {
    /// The likeliest paths. `None` if it gives up, or the effort is outdated on the way.
    pub(super) fn run(&self, codebook: &Codebook, effort: Effort) -> Option<Found> {
        let listing = |row| Listing::new(codebook, self.rows.row(row), &self.odds);
        let (count, mut paths) = (self.rows.count() / 2, Paths::new());
        let (mut allowance, income) = if self.pass == Pass::Wide { WIDE_WORK } else { NARROW_WORK };
        let mut shortfall = 0.0;
        for (index, &taps) in self.taps[..count].iter().enumerate() {
            if effort.is_outdated() || shortfall > LOST && !self.to_the_end {
                return None;
            }
            let breadth = match self.pass {
                Pass::Wide if allowance > 0 => WIDE,
                Pass::Wide | Pass::Narrow if allowance > -MOST_DEBT => NARROW,
                _ => QUICK,
            };
            let mut step = Step::new([listing(2 * index), listing(2 * index + 1)], taps, breadth);
            step.extend(paths.heads());
            allowance += income - step.work as isize;
            shortfall = (shortfall + LUCK - step.best).max(0.0);
            paths.advance(step.extensions, breadth.width / 4, breadth.window)?;
        }
        let tail = self.taps.get(count).map(|taps| (listing(2 * count), taps));
        let gain = |recent| tail.as_ref().map_or(0.0, |(row, taps)| row.score(taps.past(recent)));
        Some(paths.finish(gain))
    }
}
