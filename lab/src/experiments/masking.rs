//! What the mask hides: word frequencies, and a row's word from a classifier with known pairs.

mod classifier;
mod frequency;
mod perceptron;
mod samples;

use tamlink_core::Temperature;

use self::{
    classifier::Classifier,
    samples::{CLASSES, Exposure, Speaker},
};
use crate::{
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, within},
    report::Report,
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Sentences of 150 words, for the frequencies [default: 10000, or 100 with --quick]
    #[arg(long, value_parser = within(1..=100_000usize))]
    sentences: Option<usize>,
    /// Numbers of known pairs, with commas [default: 30,100,300,1000,3000,10000, or 30,100 with
    /// --quick]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    #[arg(value_parser = within(CLASSES..=1_000_000))]
    pairs: Vec<usize>,
    /// The most known pairs to give the forest, whose time grows with their square
    #[arg(long, value_name = "PAIRS", default_value_t = 1000, value_parser = flags::count)]
    max_forest_pairs: usize,
    /// Unseen rows to test on [default: 10000, or 500 with --quick]
    #[arg(long, value_name = "ROWS", value_parser = within(CLASSES..=100_000))]
    test_rows: Option<usize>,
    /// The encoding temperature
    #[arg(long, value_name = "T", default_value_t)]
    t_enc: Temperature,
}

const EXPOSURES: [(Exposure, &str); 3] = [
    (Exposure::Unmasked, "unmasked rows"),
    (Exposure::MaskAlone, "the paper's mask alone"),
    (Exposure::Frames, "tamlink's frames"),
];

const CLASSIFIERS: [(Classifier, &str, Pen); 3] = [
    (Classifier::Perceptron, "MLP", Pen::Solid(0)),
    (Classifier::Forest, "random forest", Pen::Solid(2)),
    (Classifier::SecondOrder, "second order", Pen::Dashed(1)),
];

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let mut report = Report::default();
    let sentences = options.sentences.unwrap_or(trials.sized(10_000, 100));
    frequency::run(sentences, options.t_enc, trials, &mut report);
    learn(options, trials, &mut report);
    report
}

/// The paper's ten-word test.
fn learn(options: &Options, trials: &Trials, report: &mut Report) {
    let default: &[usize] = trials.sized(&[30, 100, 300, 1000, 3000, 10_000], &[30, 100]);
    let sizes = flags::rising(&options.pairs, default);
    let test_rows = options.test_rows.unwrap_or(trials.sized(10_000, 500));
    let speaker = Speaker::new(options.t_enc, &mut trials.generator("keys"));

    report.say("Words guessed rightly, where chance is 10%:");
    let mut panels = Vec::new();
    for (exposure, name) in EXPOSURES {
        let overhear = |count, part: &str| {
            speaker.overhear(exposure, count, &format!("{name}, {part}"), trials)
        };
        let unseen = overhear(test_rows, "test");
        let known =
            Vec::from_iter(sizes.iter().map(|&size| overhear(size, &format!("{size} pairs"))));
        let mut cases = Vec::new();
        for entry @ (classifier, ..) in CLASSIFIERS {
            let most = if classifier == Classifier::Forest {
                options.max_forest_pairs
            } else {
                usize::MAX
            };
            cases.extend(
                known.iter().filter(|it| it.labels.len() <= most).map(|known| (entry, known)),
            );
        }
        let accuracies = trials.each(name, &cases, |((classifier, ..), known), rng| {
            let guesses = classifier.guess(known, &unseen.rows, rng);
            Estimate::rate(guesses.iter().zip(&unseen.labels).map(|(guess, word)| guess == word))
        });

        let mut panel =
            Panel::new(name, Axis::logarithmic("known pairs"), Axis::rate("words guessed rightly"));
        for (((_, label, pen), known), accuracy) in cases.into_iter().zip(accuracies) {
            panel.add(label, pen, known.labels.len() as f64, accuracy);
        }
        for curve in &panel.curves {
            if let Some((pairs, accuracy)) = curve.points.last() {
                report.say(format!("  {name:24}{:15}{pairs:6} pairs: {accuracy}", curve.label));
            }
        }
        panels.push(panel);
    }
    report.figures.push(Figure {
        name: "masking",
        title: "Guessing which of ten words a row carries, where chance is 10%".into(),
        columns: ["rows", "classifier", "pairs", "accuracy"],
        panels,
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn classifiers_see_through_the_mask_but_not_through_the_frames() {
        let mut report = Report::default();
        learn(&parsed("--pairs 300"), &Trials::small(), &mut report);
        let accuracies = |panel: &Panel| CLASSIFIERS.map(|(_, label, _)| panel.at(label, 300.0));
        let [unmasked, masked, frames] =
            [0, 1, 2].map(|i| accuracies(&report.figures[0].panels[i]));
        let is_chance = |accuracy: &f64| (0.05..0.15).contains(accuracy);
        assert!(unmasked.iter().all(|&accuracy| accuracy > 0.99), "{unmasked:?}");
        assert!(masked[0] > 0.15 && masked[1] > 0.15 && masked[2] > 0.95, "{masked:?}");
        assert!(frames.iter().all(is_chance), "{frames:?}");
    }
}
