//! The paths through the code that a decoder keeps alive, in memory that does not grow with them.
//!
//! Two paths that end in the same two symbols have the same future, so only the better goes on.
//! The other is remembered as a detour from it. What is left at the end is the best path and its
//! detours, which give both the runners-up and the doubt about each symbol.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    ops::Range,
};

use super::code::Recent;
use crate::codebook::Symbol;

/// A symbol is decided once the paths are this far past it, and kept for as long again, for the
/// detours that reach back to it. Paths seldom differ for more than eight symbols.
const LAG: usize = 24;
/// How many detours are kept for the runners-up.
const DETOURS: usize = 256;

/// A live path.
#[derive(Clone, Copy)]
pub(super) struct Head {
    pub(super) recent: Recent,
    /// How far its score is behind the best path's.
    pub(super) deficit: f32,
}

/// A live path with one more symbol.
#[derive(Clone, Copy)]
pub(super) struct Extension {
    /// The path's place among the heads.
    pub(super) parent: u32,
    pub(super) symbol: Symbol,
    /// The symbol's own score, less the path's deficit.
    pub(super) score: f32,
}

#[derive(Default)]
struct Layer {
    /// The extensions that went on, in the order of the heads that they became.
    survivors: Vec<Extension>,
    /// Those that lost to a survivor with the same two symbols, each with that one's place.
    merged: Vec<(u32, Extension)>,
}

struct Detour {
    start: usize,
    symbols: Vec<Symbol>,
    deficit: f32,
}

pub(super) struct Paths {
    heads: Vec<Head>,
    layers: VecDeque<Layer>,
    /// The place in the message of the first of the layers.
    first: usize,
    found: Found,
}

/// The best path and its detours.
#[derive(Default)]
pub(super) struct Found {
    pub(super) best: Vec<Symbol>,
    /// The best path's score.
    pub(super) score: f64,
    /// For each symbol of the best path, the odds of the detours that differ there.
    pub(super) doubts: Vec<f32>,
    detours: Vec<Detour>,
}

impl Paths {
    pub(super) fn new() -> Self {
        let heads = vec![Head { recent: Recent::default(), deficit: 0.0 }];
        Self { heads, layers: VecDeque::new(), first: 0, found: Found::default() }
    }

    /// The live paths, the best first.
    pub(super) fn heads(&self) -> &[Head] {
        &self.heads
    }

    /// Goes on with the `most` best extensions that lie within `window` of the best one.
    /// `None` if there is no extension.
    pub(super) fn advance(
        &mut self,
        mut all: Vec<Extension>,
        most: usize,
        window: f32,
    ) -> Option<()> {
        let by_score = |a: &Extension, b: &Extension| b.score.total_cmp(&a.score);
        let best = all.iter().map(|extension| extension.score).reduce(f32::max)?;
        all.retain(|extension| extension.score >= best - window);
        if all.len() > 2 * most {
            all.select_nth_unstable_by(2 * most, by_score);
            all.truncate(2 * most);
        }
        all.sort_unstable_by(by_score);
        let recent = |it: &Extension| [it.symbol, self.heads[it.parent as usize].recent[0]];

        // An open-addressed table, from two symbols to the head that ends in them.
        let mut table = vec![u32::MAX; (2 * all.len()).next_power_of_two()];
        let (mut layer, mut heads) = (Layer::default(), Vec::<Head>::with_capacity(all.len()));
        layer.survivors.reserve(all.len().min(most));
        for extension in all {
            let recent = recent(&extension);
            let hash = recent[0].get().wrapping_mul(0x9e37_79b1).wrapping_add(recent[1].get());
            let mut slot = hash.wrapping_mul(0x85eb_ca6b) as usize >> 12 & (table.len() - 1);
            while heads.get(table[slot] as usize).is_some_and(|head| head.recent != recent) {
                slot = (slot + 1) & (table.len() - 1);
            }
            match layer.survivors.get(table[slot] as usize) {
                Some(winner) if winner.parent == extension.parent => {}
                Some(_) => layer.merged.push((table[slot], extension)),
                None if heads.len() < most => {
                    table[slot] = heads.len() as u32;
                    heads.push(Head { recent, deficit: best - extension.score });
                    layer.survivors.push(extension);
                }
                None => {}
            }
        }
        self.heads = heads;
        self.found.score += f64::from(best);

        self.layers.push_back(layer);
        if self.layers.len() == 3 * LAG {
            self.decide(0, 2 * LAG);
            self.layers.drain(..LAG);
            self.first += LAG;
        }
        Some(())
    }

    /// Ends the paths. `tail` gives the score that each gains from the rows after its last symbol.
    pub(super) fn finish(mut self, tail: impl Fn(Recent) -> f32) -> Found {
        let scores: Vec<f32> = self.heads.iter().map(|it| tail(it.recent) - it.deficit).collect();
        let best = (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        let best = best.expect("a path is always alive");
        let spine = self.decide(best as u32, self.layers.len());
        for (head, score) in (0..).zip(&scores).filter(|&(head, _)| head != best) {
            let last = self.layers.len() - 1;
            self.add_detour(&spine, last, self.layers[last].survivors[head], scores[best] - score);
        }
        self.found.score += f64::from(scores[best]);
        self.found.keep_best_detours();
        self.found
    }

    /// Fixes the path to `head` in the first `count` layers. Gives its place in every layer.
    fn decide(&mut self, mut head: u32, count: usize) -> Vec<u32> {
        let mut spine = vec![0; self.layers.len()];
        for (place, layer) in spine.iter_mut().zip(&self.layers).rev() {
            *place = head;
            head = layer.survivors[head as usize].parent;
        }
        for depth in self.found.best.len() - self.first..count {
            let winner = self.layers[depth].survivors[spine[depth] as usize];
            self.found.best.push(winner.symbol);
            self.found.doubts.push(0.0);
            let mut losers = std::mem::take(&mut self.layers[depth].merged);
            losers.retain(|(survivor, _)| *survivor == spine[depth]);
            // A path may have been found from both of its rows.
            losers.sort_by_key(|(_, loser)| loser.parent);
            losers.dedup_by_key(|(_, loser)| loser.parent);
            for (_, loser) in losers {
                self.add_detour(&spine, depth, loser, winner.score - loser.score);
            }
        }
        spine
    }

    /// Follows a path back from `end`, in the layer at `depth`, to where it left the spine.
    fn add_detour(&mut self, spine: &[u32], mut depth: usize, mut end: Extension, deficit: f32) {
        let mut symbols = vec![end.symbol];
        while depth > 0 && end.parent != spine[depth - 1] {
            depth -= 1;
            end = self.layers[depth].survivors[end.parent as usize];
            symbols.push(end.symbol);
        }
        symbols.reverse();
        let (start, odds) = (self.first + depth, (-deficit).exp());
        for (place, symbol) in (start..).zip(&symbols) {
            self.found.doubts[place] += if *symbol == self.found.best[place] { 0.0 } else { odds };
        }
        self.found.detours.push(Detour { start, symbols, deficit });
        if self.found.detours.len() > 4 * DETOURS {
            self.found.keep_best_detours();
        }
    }
}

impl Detour {
    fn places(&self) -> Range<usize> {
        self.start..self.start + self.symbols.len()
    }
}

impl Found {
    fn keep_best_detours(&mut self) {
        self.detours.sort_by(|a, b| a.deficit.total_cmp(&b.deficit));
        self.detours.truncate(DETOURS);
    }

    /// At most `most` whole paths with their deficits, the best first: the best path, and then
    /// that path with each set of detours that do not cross.
    pub(super) fn ranked(&self, most: usize) -> impl Iterator<Item = (Vec<Symbol>, f32)> {
        // A deficit is never negative, so its bits are in its order.
        let entry = |set: Vec<usize>| {
            let deficit: f32 = set.iter().map(|&index| self.detours[index].deficit).sum();
            Reverse((deficit.abs().to_bits(), set))
        };
        let mut queue = BinaryHeap::from([entry(Vec::new())]);
        let sets = std::iter::from_fn(move || {
            let Reverse((deficit, set)) = queue.pop()?;
            let fits = set.split_last().is_none_or(|(&last, others)| {
                let last = self.detours[last].places();
                let mut others = others.iter().map(|&index| self.detours[index].places());
                others.all(|other| other.end <= last.start || last.end <= other.start)
            });
            // Every set is reached once: by adding the next detour, or swapping the last for it.
            let next = set.last().map_or(0, |last| last + 1);
            if next < self.detours.len() {
                queue.extend(fits.then(|| entry([&set[..], &[next]].concat())));
                queue.extend(set.split_last().map(|(_, rest)| entry([rest, &[next]].concat())));
            }
            Some(fits.then_some((set, f32::from_bits(deficit))))
        });
        sets.flatten().take(most).map(|(set, deficit)| {
            let mut path = self.best.clone();
            for detour in set.into_iter().map(|index| &self.detours[index]) {
                path[detour.places()].copy_from_slice(&detour.symbols);
            }
            (path, deficit)
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(50))]

        /// Each place has a best symbol, and a few have a rival at some cost. Rivals stand apart, so
        /// the paths are exactly the subsets of them.
        #[test]
        fn the_runners_up_come_in_order(
            rivals in prop::collection::btree_map(0..40usize, 0.1..3.0f32, 0..6),
        ) {
            let mut paths = Paths::new();
            for place in 0..160 {
                let cost = rivals.get(&(place / 4)).filter(|_| place % 4 == 3);
                let choices = [(Symbol::ZERO, 0.0)].into_iter().chain(cost.map(|&it| (Symbol::ONE, it)));
                let all = (0..).zip(paths.heads()).flat_map(|(parent, head)| {
                    choices.clone().map(move |(symbol, cost)| Extension { parent, symbol, score: -head.deficit - cost })
                });
                paths.advance(all.collect(), 8, 100.0).unwrap();
            }
            let found = paths.finish(|_| 0.0);
            let ranked: Vec<_> = found.ranked(100).collect();
            prop_assert_eq!(ranked.len(), 1 << rivals.len());
            prop_assert!(ranked.is_sorted_by(|a, b| a.1 <= b.1));
            for (path, deficit) in ranked {
                let taken = rivals.iter().filter(|(place, _)| path[4 * **place + 3] == Symbol::ONE);
                prop_assert!((taken.map(|(_, cost)| cost).sum::<f32>() - deficit).abs() < 1e-4);
            }
            for (place, cost) in rivals {
                prop_assert!((found.doubts[4 * place + 3] - (-cost).exp()).abs() < 1e-4);
            }
        }
    }
}
