//! Overlaps against time: the pairwise network beside the dense one, under each schedule.

use rand_chacha::ChaCha8Rng;
use tamlink_core::tam::{Error, MeanField, Model, Network, Schedule, State};

use crate::{
    disentangling::{MEMBERS, draw_patterns, half_of_the_sites, is_disentangled, pairwise},
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, NetworkFlags},
    report::{Report, Table, cell},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Sites in a module, N [default: 2000, or 400 with --quick]
    #[arg(long, value_name = "N", value_parser = flags::sites)]
    sites: Option<usize>,
    /// Patterns per site, K/N
    #[arg(long, default_value_t = 0.4, value_parser = flags::load)]
    load: f64,
    /// Runs of each network under each schedule [default: 40, or 20 with --quick]
    #[arg(long, value_parser = flags::count)]
    runs: Option<usize>,
    /// Updates in a run
    #[arg(long, default_value_t = 40, value_parser = flags::steps)]
    steps: usize,
    #[command(flatten)]
    network: NetworkFlags,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Disentangled,
    /// A module jumps between a pattern and its negative.
    TwoCycle,
    Neither,
}

const ENDINGS: [(Ending, &str); 3] = [
    (Ending::Disentangled, "disentangled"),
    (Ending::TwoCycle, "2-cycle"),
    (Ending::Neither, "neither"),
];

struct Run {
    /// At each step, each module's overlap with each member of the mixture.
    overlaps: Vec<[[f32; 3]; 3]>,
    ending: Ending,
}

pub(crate) fn run(options: &Options, trials: &Trials) -> Result<Report, Error> {
    let sites = options.sites.unwrap_or(trials.sized(2000, 400));
    let (dense, pairs, steps) = (options.network.model(), pairwise(5.0, 0.25), options.steps);
    let mut mean_field = MeanField::STEADY;
    (mean_field.sweeps, mean_field.settled) = (steps, f32::INFINITY);
    let schedules = [
        ("parallel", Schedule::Parallel { steps }),
        ("half of the sites", half_of_the_sites(steps)),
        ("mean field", Schedule::MeanField(mean_field)),
    ];

    let mut report = Report::default();
    report.say(format!("How runs from a mixture end, at N = {sites} and load {}:", options.load));
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for (network, models) in
        [("pairwise", [pairs; 3]), ("dense", [dense, dense, Model::MEAN_FIELD])]
    {
        for (model, (name, schedule)) in models.into_iter().zip(schedules) {
            let title = format!("{network}, {name}");
            let count = options.runs.unwrap_or(trials.sized(40, 20));
            let runs =
                trials.repeat(&title, count, |rng| trace(model, schedule, sites, options, rng));
            let runs: Vec<Run> = runs.into_iter().collect::<Result<_, _>>()?;

            let rate = |ending| Estimate::rate(runs.iter().map(|run| run.ending == ending));
            let (parted, cycling) = (rate(Ending::Disentangled), rate(Ending::TwoCycle));
            report.say(format!("  {title:28}disentangled {parted:24}2-cycle {cycling}"));
            for (ending, label) in ENDINGS {
                let Estimate { value, low, high, .. } = rate(ending);
                let numbers = [value, low, high, count as f64].map(cell);
                rows.push([&[network, name, label].map(String::from)[..], &numbers].concat());
            }
            // The first run that ends in the commonest way.
            let typical =
                runs.iter().min_by(|a, b| rate(b.ending).value.total_cmp(&rate(a.ending).value));
            panels.extend(typical.map(|run| run.panel(title)));
        }
    }
    report.figures.push(Figure {
        name: "dynamics",
        title: format!("A typical run from a mixture, at N = {sites} and load {}", options.load),
        columns: ["network", "module", "step", "overlap"],
        panels,
    });
    let columns = vec!["network", "schedule", "ending", "share", "low", "high", "trials"];
    report.tables.push(Table { name: "dynamics-endings", columns, rows });
    Ok(report)
}

fn trace(
    model: Model,
    schedule: Schedule,
    sites: usize,
    options: &Options,
    rng: &mut ChaCha8Rng,
) -> Result<Run, Error> {
    let patterns = draw_patterns(sites, options.load, rng)?;
    let cue = patterns.mixture(&MEMBERS, 0.0, rng)?;
    let mut overlaps: Vec<[[f32; 3]; 3]> = Vec::new();
    let record = |state: &State| {
        let all = [0, 1, 2].map(|module| state.overlaps(module));
        overlaps.push(all.map(|module| MEMBERS.map(|pattern| module[pattern])));
    };
    let state = Network::new(&patterns, model)?.run(&cue, schedule, rng, record)?;

    let cycling = overlaps.last_chunk().is_some_and(|[before, after]| {
        before.as_flattened().iter().zip(after.as_flattened()).any(|(a, b)| a * b < -0.5)
    });
    let ending = match (cycling, is_disentangled(&state)) {
        (true, _) => Ending::TwoCycle,
        (false, true) => Ending::Disentangled,
        (false, false) => Ending::Neither,
    };
    Ok(Run { overlaps, ending })
}

impl Run {
    /// Follows each module's overlap with the member that it ends nearest to.
    fn panel(&self, title: String) -> Panel {
        let y = Axis::linear("overlap with its nearest member").covering([-1.0, 1.0]);
        let mut panel = Panel::new(title, Axis::linear("step"), y);
        let last = self.overlaps[self.overlaps.len() - 1];
        for (module, pen) in [Pen::Solid(0), Pen::Solid(1), Pen::Dashed(2)].into_iter().enumerate()
        {
            let size = |member: &usize| last[module][*member].abs();
            let nearest = (0..3).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
            for (step, overlaps) in self.overlaps.iter().enumerate() {
                let overlap = Estimate::exact(overlaps[module][nearest].into());
                panel.add(&format!("module {}", module + 1), pen, step as f64, overlap);
            }
        }
        panel
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn only_the_dense_network_disentangles_and_the_parallel_schedule_cycles() {
        let report = run(&parsed(""), &Trials::small()).unwrap();
        let share = |case: [&str; 3]| -> f64 {
            report.tables[0].rows.iter().find(|row| row[..3] == case).unwrap()[3].parse().unwrap()
        };
        for schedule in ["parallel", "half of the sites", "mean field"] {
            assert_eq!(share(["pairwise", schedule, "disentangled"]), 0.0);
        }
        assert!(share(["dense", "half of the sites", "disentangled"]) >= 0.95);
        assert!(share(["dense", "mean field", "disentangled"]) >= 0.95);
        assert!(share(["dense", "parallel", "2-cycle"]) >= 0.5);
    }
}
