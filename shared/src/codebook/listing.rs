//! A row's symbols in the order of their likelihood, as deep as a search asks for.
//!
//! A score's linear terms cost three additions, and its product term a pass over the row. So only
//! the triplets whose linear terms leave them a chance are scored, and each of those once.

use std::{array, mem, sync::LazyLock};

use super::{Codebook, Odds, Symbol};
use crate::{
    kernels::{Band, Kernels, PLACES, Scan, Scorer, Triplet},
    row::{Cue, PATTERNS},
};

/// How much of a row's table a listing may pass over.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    /// Only triplets of this many strongest patterns are scored.
    pub(crate) patterns: usize,
    /// A symbol may be missed if its product term lies this many standard deviations above the mean.
    pub(crate) slack: f32,
}

impl Scope {
    /// The slack is tuned at 96% erased, where weak patterns go with a strong product term.
    pub(crate) const THOROUGH: Self = Self { patterns: PATTERNS, slack: 3.3 };
}

/// A symbol, after its score.
pub(crate) type Leader = (f32, Symbol);

static TRIPLETS: LazyLock<Vec<Triplet>> = LazyLock::new(|| {
    let mut triplets = Vec::with_capacity(PATTERNS.pow(3) / 6);
    for k in 0..PATTERNS as u8 {
        (0..k).for_each(|j| triplets.extend((0..j).map(|i| [i, j, k, 0])));
    }
    triplets
});

/// One row's log-likelihood ratios against noise.
pub(crate) struct Listing<'a> {
    scorer: Scorer<'a>,
    /// The mean of the distance's term for the symbol that was sent, and its standard deviation.
    product_term: (f32, f32),
    /// The patterns, strongest first, and their linear terms.
    order: [u8; PATTERNS],
    falling: [f32; PLACES],
    /// Triplets whose linear terms add up to this have been scored.
    scanned: f32,
    /// Those of them that no floor has reached.
    reserve: Scan,
    /// The standard deviation of a score.
    pub(crate) spread: f32,
    /// What the last [`Self::deepen`] has found, and what those before it have. The best come first.
    pub(crate) fresh: Vec<Leader>,
    pub(crate) earlier: Vec<Leader>,
}

impl<'a> Listing<'a> {
    pub(crate) fn new(codebook: &'a Codebook, cue: &'a Cue, odds: &Odds) -> Self {
        let (dots, mut linear) = (codebook.dots(cue), [0.0; 256]);
        linear.iter_mut().zip(dots).for_each(|(share, dot)| *share = odds.single * dot as f32);
        let order = super::strongest_first(&dots);

        let (weight, known) = (cue.weight() as f32, cue.known().count() as f32);
        let root = (cue.power() as f32).sqrt();
        Self {
            falling: array::from_fn(|it| {
                order.get(it).map_or(f32::MIN, |&it| linear[usize::from(it)])
            }),
            scorer: Scorer {
                patterns: &codebook.rows,
                linear,
                signs: cue.signs,
                planes: cue.planes(),
                base: odds.offset * known + odds.triple * weight,
                per_distance: -2.0 * odds.triple,
            },
            product_term: (odds.triple * (odds.cubic * known - weight), odds.triple.abs() * root),
            order,
            scanned: f32::INFINITY,
            reserve: Scan::default(),
            spread: root * odds.spread(),
            fresh: Vec::new(),
            earlier: Vec::new(),
        }
    }

    /// What the three strongest patterns would score if they were the symbol that was sent.
    pub(crate) fn top(&self) -> f32 {
        self.scorer.base + self.falling[..3].iter().sum::<f32>() + self.reach(0.0)
    }

    /// Lists at most `most` more symbols that score `floor` or more, in the same scope each time. No
    /// later floor may be below `least`. Gives how many triplets it scored.
    pub(crate) fn deepen(&mut self, floor: f32, least: f32, most: usize, scope: Scope) -> usize {
        self.merge();
        let low = (floor - self.scorer.base - self.reach(scope.slack)).min(self.scanned);
        let (order, high) = (&self.order[..scope.patterns], mem::replace(&mut self.scanned, low));
        let band = Band { order, falling: &self.falling, low, high, least: least.min(floor) };
        Kernels::get().scan(&self.scorer, &band, &mut self.reserve);

        // Which ones reach the floor is random, so this avoids branching on it.
        let (reserve, mut kept) = (&mut self.reserve.found, 0);
        for index in 0..reserve.len() {
            let stays = reserve[index].0 < floor;
            reserve.swap(kept, index);
            kept += usize::from(stays);
        }
        let reached = &mut reserve[kept..];
        if reached.len() > most {
            reached.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
        }
        let named = |(score, [i, j, k, _]): (f32, Triplet)| {
            Some((score, Symbol::from_triplet([i, j, k].map(usize::from))?))
        };
        self.fresh.extend(reserve.drain(kept..).take(most).filter_map(named));
        self.fresh.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        mem::take(&mut self.reserve.scored)
    }

    /// The symbols that score `floor` or more, and further ones until there are `least`.
    pub(crate) fn leaders(mut self, mut floor: f32, least: usize) -> Vec<Leader> {
        let mut stride = 1.0;
        while self.earlier.len() < least {
            self.deepen(floor, f32::MIN, usize::MAX, Scope::THOROUGH);
            self.merge();
            (floor, stride) = (floor - stride, 2.0 * stride);
        }
        self.earlier
    }

    pub(crate) fn len(&self) -> usize {
        self.earlier.len() + self.fresh.len()
    }

    /// The most that the distance's term is expected to add.
    pub(crate) fn reach(&self, slack: f32) -> f32 {
        self.product_term.0 + slack * self.product_term.1
    }

    /// Each symbol's patterns.
    pub(crate) fn triplets() -> &'static [Triplet] {
        &TRIPLETS
    }

    /// A score without the distance's term.
    pub(crate) fn linear_part(&self, triplet: Triplet) -> f32 {
        self.scorer.linear_part(triplet)
    }

    /// Adds each triplet's score to its entry in `scores`.
    pub(crate) fn add_scores(&self, triplets: &[Triplet], scores: &mut [f32]) {
        Kernels::get().add_scores(&self.scorer, triplets, scores);
    }

    pub(crate) fn score(&self, symbol: Symbol) -> f32 {
        let mut score = [0.0];
        self.add_scores(&[TRIPLETS[symbol.get() as usize]], &mut score);
        score[0]
    }

    /// Counts the fresh symbols among the earlier ones.
    pub(crate) fn merge(&mut self) {
        self.earlier.append(&mut self.fresh);
        self.earlier.sort_by(|a, b| b.0.total_cmp(&a.0));
    }
}
