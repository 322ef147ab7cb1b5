//! Recovering all the hidden patterns from unlabelled mixtures: pairwise beside dense, against load.

mod procedure;
mod span;

use ndarray::Array2;
use rand::seq::index;
use tamlink_core::tam::{Error, Model, Network, Patterns};

use self::span::Span;
use crate::{
    disentangling::{draw_patterns, pairwise},
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, NetworkFlags, within},
    report::{Report, Table, cell},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Values of N, with commas [default: 200,500,1000, or 200 with --quick]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = flags::sites)]
    sites: Vec<usize>,
    /// Values of K/N, with commas [default: 0.01,0.02,0.05,0.1,0.2,0.3,0.4]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = flags::load)]
    loads: Vec<f64>,
    /// Updates in a run of the dense network
    #[arg(long, default_value_t = 20, value_parser = flags::steps)]
    steps: usize,
    /// Updates in a run of the pairwise network, which is slower to settle
    #[arg(long, value_name = "STEPS", default_value_t = 200, value_parser = flags::steps)]
    pairwise_steps: usize,
    /// The share of its squared norm that a candidate must keep in the range of J²
    #[arg(long, value_name = "SHARE", default_value_t = 0.95, value_parser = within(0.0..=1f64))]
    threshold: f64,
    #[command(flatten)]
    network: NetworkFlags,
}

const LOADS: [f64; 7] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4];
/// The paper's ε: the chance that d_min mixtures miss a pattern. It takes twice as many.
const EPSILON: f64 = 0.05;
/// An accepted candidate is a pattern if their overlap is this large, up to sign.
const RECOVERED: f32 = 0.9;
/// A curve ends below this share of the patterns, where the paper stops reporting overlaps.
const FAILED: f64 = 0.05;

struct Score {
    mixtures: usize,
    /// For each pattern, whether it was recovered.
    found: Vec<bool>,
    /// For each accepted candidate, its overlap with the nearest pattern.
    overlaps: Vec<f32>,
}

pub(crate) fn run(options: &Options, trials: &Trials) -> Result<Report, Error> {
    let sizes = flags::rising(&options.sites, trials.sized(&[200, 500, 1000], &[200]));
    let loads = flags::rising(&options.loads, &LOADS);
    let mut report = Report::default();
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for (name, model, steps) in [
        ("pairwise", pairwise(2.0, 0.2), options.pairwise_steps),
        ("dense", options.network.model(), options.steps),
    ] {
        let x = Axis::linear("load K/N").covering([0.0]).covering(loads.iter().copied());
        let mut panel = Panel::new(name, x, Axis::rate("patterns recovered"));
        for (colour, &sites) in sizes.iter().enumerate() {
            for &load in &loads {
                let score = attempt(model, steps, (sites, load), options.threshold, trials)?;
                let rate = Estimate::rate(score.found.iter().copied());
                panel.add(&format!("N = {sites}"), Pen::Solid(colour), load, rate);

                let false_ones = score.overlaps.iter().filter(|&&m| m < RECOVERED).count();
                let recovered = score.found.iter().filter(|&&found| found).count();
                let (patterns, accepted) = (score.found.len(), score.overlaps.len());
                report.say(format!(
                    "{name:9}N = {sites:<5}load {load:<5}{recovered:4} of {patterns:<4}\
                     patterns recovered, {false_ones} false"
                ));
                let counts = [sites, patterns, score.mixtures, accepted, recovered, false_ones];
                let mean = f64::from(score.overlaps.iter().sum::<f32>()) / accepted as f64;
                let mean = if accepted > 0 { cell(mean) } else { String::new() };
                rows.push([&[name.into()], &counts.map(|n| n.to_string())[..], &[mean]].concat());
                if rate.value < FAILED {
                    break;
                }
            }
        }
        panels.push(panel);
    }
    report.figures.push(Figure {
        name: "reconstruct",
        title: "Hidden patterns recovered from unlabelled mixtures".into(),
        columns: ["network", "size", "load", "recovered"],
        panels,
    });
    let columns = vec![
        "network",
        "sites",
        "patterns",
        "mixtures",
        "accepted",
        "recovered",
        "false",
        "mean_overlap",
    ];
    report.tables.push(Table { name: "reconstruct-candidates", columns, rows });
    Ok(report)
}

/// Hides patterns, runs the procedure, and marks its answer. Both networks get the same mixtures.
fn attempt(
    model: Model,
    steps: usize,
    (sites, load): (usize, f64),
    threshold: f64,
    trials: &Trials,
) -> Result<Score, Error> {
    let label = format!("N = {sites}, load {load}");
    let patterns = draw_patterns(sites, load, &mut trials.generator(&label))?;
    let (network, count) = (Network::new(&patterns, model)?, patterns.count());
    let mixtures = (2.0 * count as f64 / 3.0 * (count as f64 / EPSILON).ln()).ceil() as usize;

    let pool = trials.repeat(&label, mixtures, |rng| {
        let mixture = patterns.mixture(&index::sample(rng, count, 3).into_vec(), 0.0, rng)?;
        procedure::candidates(&network, &mixture, steps, rng)
    });
    let pool = pool.into_iter().collect::<Result<Vec<_>, _>>()?.into_flattened();
    let accepted = procedure::select(pool, &Span::of(&pair_couplings(&patterns)), threshold);

    let mut score = Score { mixtures, found: vec![false; count], overlaps: Vec::new() };
    for candidate in accepted {
        let overlaps = patterns.overlaps(&candidate.to_vec())?;
        for (found, overlap) in score.found.iter_mut().zip(&overlaps) {
            *found |= overlap.abs() >= RECOVERED;
        }
        score.overlaps.push(overlaps.iter().fold(0.0, |most, m| m.abs().max(most)));
    }
    Ok(score)
}

/// J², with its diagonal.
fn pair_couplings(patterns: &Patterns) -> Array2<f64> {
    let (count, sites) = (patterns.count(), patterns.sites());
    let signs = (0..count).filter_map(|index| patterns.get(index)).flatten().map(f64::from);
    let matrix =
        Array2::from_shape_vec((count, sites), signs.collect()).expect("K rows of N signs");
    matrix.t().dot(&matrix) / sites as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_dense_network_recovers_the_patterns_at_a_high_load() {
        let score = |model| attempt(model, 20, (200, 0.3), 0.95, &Trials::small()).unwrap();
        let dense = score(Model::PAPER);
        assert_eq!(dense.found, [true; 60]);
        assert_eq!(dense.overlaps.len(), 60, "no false pattern, and none twice");
        assert_eq!(score(pairwise(2.0, 0.2)).found, [false; 60]);
    }
}
