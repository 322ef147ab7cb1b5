//! A row's symbols in the order of their likelihood, as deep as a search asks for.

use std::{array, sync::LazyLock};

use super::{Codebook, Odds, Symbol};
use crate::{
    kernels::{Group, Kernels, PLACES, Scan, Scorer},
    row::{Cue, PATTERNS, Row},
};

/// How much of a row's table a scan may pass over.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Scope {
    /// Only triplets of this many strongest patterns are scored.
    patterns: usize,
    /// A symbol is missed if its product term lies this many standard deviations above the mean.
    slack: f32,
}

impl Scope {
    /// Misses a few symbols in a hundred at 39% flips.
    pub(crate) const QUICK: Self = Self { patterns: 48, slack: 2.0 };
    /// The slack is tuned at 96% erased, where weak patterns go with a strong product term.
    pub(crate) const THOROUGH: Self = Self { patterns: PATTERNS, slack: 3.3 };
}

static TRIPLETS: LazyLock<Vec<[u8; 3]>> = LazyLock::new(|| {
    let with_last = |k: u8| (0..k).flat_map(move |j| (0..j).map(move |i| [i, j, k]));
    (0..PATTERNS as u8).flat_map(with_last).collect()
});

/// One row's log-likelihood ratios against noise. Its 117,443 scores are never all held.
pub(crate) struct Listing<'a> {
    codebook: &'a Codebook,
    cue: &'a Cue,
    /// Each pattern's share of a score.
    linear: [f32; PLACES],
    base: f32,
    per_distance: f32,
    /// The mean of the distance's term for the symbol that was sent, and its standard deviation.
    product_term: (f32, f32),
    /// The patterns, strongest first, in the forms that a scan needs.
    order: [usize; PATTERNS],
    falling: [f32; PLACES],
    rows: [Row; PATTERNS],
    groups: [Group; PLACES / 8],
    /// The mean score of the symbol that was sent.
    pub(crate) expected: f32,
    /// The standard deviation of a score.
    pub(crate) spread: f32,
    /// What [`Self::deepen`] has found, the best first.
    pub(crate) leaders: Vec<(f32, Symbol)>,
}

impl<'a> Listing<'a> {
    pub(crate) fn new(codebook: &'a Codebook, cue: &'a Cue, odds: &Odds) -> Self {
        let dots = codebook.dots(cue);
        let order = super::strongest_first(&dots);
        let share = |pattern: usize| odds.single * dots[pattern] as f32;
        let rows = order.map(|pattern| codebook.rows[pattern]);

        let (weight, known) = (cue.weight() as f32, cue.known().count() as f32);
        let root = (cue.power() as f32).sqrt();
        Self {
            codebook,
            cue,
            linear: array::from_fn(|place| if place < PATTERNS { share(place) } else { 0.0 }),
            base: odds.offset * known + odds.triple * weight,
            per_distance: -2.0 * odds.triple,
            product_term: (odds.triple * (odds.cubic * known - weight), odds.triple.abs() * root),
            order,
            falling: array::from_fn(|place| order.get(place).map_or(f32::MIN, |&it| share(it))),
            groups: Group::pack(rows.iter()),
            rows,
            expected: known * odds.expected(),
            spread: root * odds.spread(),
            leaders: Vec::new(),
        }
    }

    /// Lists at most `most` symbols that score `floor` or more. Gives how many triplets it scored.
    pub(crate) fn deepen(&mut self, floor: f32, most: usize, scope: Scope) -> usize {
        let reach = self.product_term.0 + scope.slack * self.product_term.1;
        let mut scan = Scan { floor, reach, most, found: Vec::new(), groups_scored: 0 };
        let scorer = self.scorer(&self.rows[..scope.patterns], &self.falling);
        Kernels::get().scan(&scorer, &self.groups, &mut scan);

        let named = |(score, places): (f32, [u8; 3])| {
            Some((score, Symbol::from_triplet(places.map(|place| self.order[usize::from(place)]))?))
        };
        self.leaders = scan.found.into_iter().filter_map(named).collect();
        self.leaders.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.leaders.truncate(most);
        8 * scan.groups_scored
    }

    /// Adds each symbol's score to its entry in `scores`.
    pub(crate) fn add_scores(&self, symbols: &[Symbol], scores: &mut [f32]) {
        let table = &TRIPLETS[..];
        let triplets: Vec<[u8; 3]> = symbols.iter().map(|it| table[it.get() as usize]).collect();
        let scorer = self.scorer(&self.codebook.rows, &self.linear);
        Kernels::get().add_scores(&scorer, &triplets, scores);
    }

    pub(crate) fn score(&self, symbol: Symbol) -> f32 {
        let mut score = [0.0];
        self.add_scores(&[symbol], &mut score);
        score[0]
    }

    fn scorer<'b>(&'b self, patterns: &'b [Row], linear: &'b [f32; PLACES]) -> Scorer<'b> {
        let (signs, planes) = (self.cue.signs, self.cue.planes());
        Scorer { patterns, linear, signs, planes, base: self.base, per_distance: self.per_distance }
    }
}
