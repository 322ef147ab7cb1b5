//! Rank against frequency, in a text and in its rows.

use std::{
    collections::HashMap,
    hash::{DefaultHasher, Hash, Hasher},
};

use rand::{
    distr::{Distribution, weighted::WeightedIndex},
    seq::index,
};
use tamlink_core::{
    Temperature,
    codebook::{Codebook, Symbol},
};

use super::samples::masked;
use crate::{
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    report::Report,
    trials::Trials,
};

/// The sizes of the paper's vocabulary and sentences.
const VOCABULARY: usize = 341;
const SENTENCE: usize = 150;

/// Draws words by Zipf's law, with weights of 1/rank.
pub(super) fn run(sentences: usize, t_enc: Temperature, trials: &Trials, report: &mut Report) {
    let rng = &mut trials.generator("vocabulary");
    let codebook = Codebook::random(rng);
    let distinct = index::sample(rng, Symbol::COUNT as usize, VOCABULARY);
    let vocabulary = Vec::from_iter(distinct.iter().filter_map(|id| Symbol::new(id as u32)));
    let zipf = WeightedIndex::new((1..=VOCABULARY).map(|rank| 1.0 / rank as f64));
    let zipf = zipf.expect("the weights are positive");

    let text = trials.repeat("rank and frequency", sentences, |rng| {
        std::array::from_fn::<_, SENTENCE, _>(|_| {
            let symbol = vocabulary[zipf.sample(rng)];
            [symbol.get().into(), fingerprint(&masked(&codebook, symbol, t_enc, rng))]
        })
    });

    let mut panels = Vec::new();
    for (side, name) in ["words", "masked rows"].into_iter().enumerate() {
        let counts = ranked(text.as_flattened().iter().map(|token| token[side]));
        report.say(format!(
            "Of {} {name}, {} differ, and the commonest has a count of {}.",
            sentences * SENTENCE,
            counts.len(),
            counts[0]
        ));
        let y = Axis::logarithmic("occurrences").covering([1.0, (sentences * SENTENCE) as f64]);
        let mut panel = Panel::new(["before", "after"][side], Axis::logarithmic("rank"), y);
        // The inside of a level stretch adds nothing to the curve.
        let mut rank = 0;
        for level in counts.chunk_by(|a, b| a == b) {
            for place in (0..level.len()).step_by((level.len() - 1).max(1)) {
                let count = Estimate::exact(level[0] as f64);
                panel.add(name, Pen::Solid(side), (rank + place + 1) as f64, count);
            }
            rank += level.len();
        }
        panels.push(panel);
    }
    report.figures.push(Figure {
        name: "masking-frequency",
        title: "Rank against frequency, before and after masking".into(),
        columns: ["stage", "counted", "rank", "occurrences"],
        panels,
    });
}

/// Stands in for a row, to save memory. A collision could only make the mask look worse.
fn fingerprint(row: &[i8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    row.hash(&mut hasher);
    hasher.finish()
}

/// How often each distinct item comes, commonest first.
fn ranked(items: impl Iterator<Item = u64>) -> Vec<usize> {
    let mut counts = HashMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0) += 1);
    let mut counts = Vec::from_iter(counts.into_values());
    counts.sort_unstable_by(|a, b| b.cmp(a));
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mask_flattens_zipfs_law_even_without_encoding_noise() {
        let mut report = Report::default();
        run(20, Temperature::new(0.0).unwrap(), &Trials::small(), &mut report);
        let [before, after] = &report.figures[0].panels[..] else { panic!("two panels") };
        assert!(before.at("words", 1.0) > 400.0);
        assert_eq!((after.at("masked rows", 1.0), after.at("masked rows", 3000.0)), (1.0, 1.0));
    }
}
