//! How often a mixture is disentangled: against the load, and against temperature beside the theory.

use tamlink_core::tam::{Error, Model, Network, Schedule, State};

use crate::{
    disentangling::{MEMBERS, draw_patterns, half_of_the_sites, is_disentangled, pairwise, settle},
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, NetworkFlags, within},
    report::Report,
    theory::{self, MIXTURE, RETRIEVAL},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Values of N, with commas [default: 200,500,1000, or 200,300 with --quick]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = flags::sites)]
    sites: Vec<usize>,
    /// Values of K/N, with commas [default: 0.02,0.05,0.1,0.2,0.3,0.4,0.5, or 0.1,0.4 with --quick]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = flags::load)]
    loads: Vec<f64>,
    /// Runs a point [default: 100, or 20 with --quick]
    #[arg(long, value_parser = flags::count)]
    runs: Option<usize>,
    /// Updates in a run
    #[arg(long, default_value_t = 50, value_parser = flags::steps)]
    steps: usize,
    /// N, for the sweep over temperature [default: 1000, or 400 with --quick]
    #[arg(long, value_name = "N", value_parser = flags::sites)]
    thermal_sites: Option<usize>,
    /// K/N, for the sweep over temperature
    #[arg(long, value_name = "LOAD", default_value_t = 0.5, value_parser = flags::load)]
    thermal_load: f64,
    /// The pull of the cue, for the sweep over temperature
    #[arg(long, value_name = "THETA", default_value_t = 0.2, value_parser = within(0.0..=100f32))]
    thermal_theta: f32,
    #[command(flatten)]
    network: NetworkFlags,
}

const TEMPERATURES: [f64; 12] = [0.02, 0.06, 0.1, 0.14, 0.18, 0.25, 0.35, 0.4, 0.45, 0.5, 0.6, 0.8];

pub(crate) fn run(options: &Options, trials: &Trials) -> Result<Report, Error> {
    let runs = options.runs.unwrap_or(trials.sized(100, 20));
    let mut report = Report::default();
    against_load(options, runs, trials, &mut report)?;
    against_temperature(options, runs, trials, &mut report)?;
    Ok(report)
}

fn against_load(
    options: &Options,
    runs: usize,
    trials: &Trials,
    report: &mut Report,
) -> Result<(), Error> {
    let sizes = flags::rising(&options.sites, trials.sized(&[200, 500, 1000], &[200, 300]));
    let default: &[f64] = trials.sized(&[0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5], &[0.1, 0.4]);
    let loads = flags::rising(&options.loads, default);
    let (dense, steps) = (options.network.model(), options.steps);

    report.say("Mixtures disentangled, over all the loads:");
    let mut panels = Vec::new();
    for (title, model, schedule) in [
        ("dense, half of the sites", dense, half_of_the_sites(steps)),
        ("dense, parallel", dense, Schedule::Parallel { steps }),
        ("pairwise, half of the sites", pairwise(5.0, 0.25), half_of_the_sites(steps)),
    ] {
        let x = Axis::linear("load K/N").covering([0.0]);
        let mut panel = Panel::new(title, x, Axis::rate("mixtures disentangled"));
        for (colour, &sites) in sizes.iter().enumerate() {
            let (label, mut pooled) = (format!("N = {sites}"), Vec::new());
            for &load in &loads {
                let batch = format!("{title}, {label}, load {load}");
                let parted = trials.repeat(&batch, runs, |rng| {
                    let patterns = draw_patterns(sites, load, rng)?;
                    let cue = patterns.mixture(&MEMBERS, 0.0, rng)?;
                    let state = settle(&Network::new(&patterns, model)?, &cue, schedule, rng)?;
                    Ok(is_disentangled(&state))
                });
                let parted: Vec<bool> = parted.into_iter().collect::<Result<_, Error>>()?;
                panel.add(&label, Pen::Solid(colour), load, Estimate::rate(parted.iter().copied()));
                pooled.extend(parted);
            }
            report.say(format!("  {title:29}{label:10}{}", Estimate::rate(pooled)));
        }
        panels.push(panel);
    }
    let (title, columns) =
        ("Disentangling against load".into(), ["network", "size", "load", "disentangled"]);
    report.figures.push(Figure { name: "load", title, columns, panels });
    Ok(())
}

fn against_temperature(
    options: &Options,
    runs: usize,
    trials: &Trials,
    report: &mut Report,
) -> Result<(), Error> {
    let (sites, load) =
        (options.thermal_sites.unwrap_or(trials.sized(1000, 400)), options.thermal_load);
    let model = |temperature: f64| -> Model {
        let mut model = options.network.model();
        model.inverse_temperature = (1.0 / temperature) as f32;
        model.cue_strength = options.thermal_theta;
        model
    };
    let x = Axis::linear("temperature 1/β").covering([0.0]);
    let y = Axis::linear("largest overlap, mean of the modules").covering([0.0, 1.0]);
    let mut overlaps = Panel::new("overlap", x, y);
    let mut rates = Panel::new("frequency", x, Axis::rate("mixtures disentangled"));

    for (label, pen, start) in [
        ("theory, from three patterns", Pen::Dashed(6), RETRIEVAL),
        ("theory, from the mixture", Pen::Solid(1), MIXTURE),
    ] {
        for temperature in (2..=160).map(|step| f64::from(step) / 200.0) {
            let leading = theory::solve(&model(temperature), start).leading();
            overlaps.add(label, pen, temperature, Estimate::exact(leading));
        }
    }

    report.say(format!("Against temperature, at N = {sites} and load {load}:"));
    for temperature in TEMPERATURES {
        let ends = trials.repeat(&format!("temperature {temperature}"), runs, |rng| {
            let patterns = draw_patterns(sites, load, rng)?;
            let cue = patterns.mixture(&MEMBERS, 0.0, rng)?;
            let network = Network::new(&patterns, model(temperature))?;
            let state = network.run(&cue, half_of_the_sites(options.steps), rng, |_| {})?;
            Ok((leading(&state), is_disentangled(&state)))
        });
        let ends: Vec<(f64, bool)> = ends.into_iter().collect::<Result<_, Error>>()?;
        let overlap = Estimate::mean(ends.iter().map(|end| end.0));
        let rate = Estimate::rate(ends.iter().map(|end| end.1));
        overlaps.add("simulation", Pen::Dots(0), temperature, overlap);
        rates.add("simulation", Pen::Dots(0), temperature, rate);
        let theory = theory::solve(&model(temperature), MIXTURE).leading();
        report.say(format!(
            "  T = {temperature:<6}overlap {:.3}, theory {theory:.3}, disentangled {rate}",
            overlap.value
        ));
    }
    report.figures.push(Figure {
        name: "load-temperature",
        title: format!("Disentangling against temperature, at N = {sites} and load {load}"),
        columns: ["quantity", "source", "temperature", "value"],
        panels: vec![overlaps, rates],
    });
    Ok(())
}

/// The mean over the modules of the largest overlap with a member of the mixture.
fn leading(state: &State) -> f64 {
    let largest = |module| {
        let overlaps = state.overlaps(module);
        MEMBERS.iter().fold(0.0, |most, &member| overlaps[member].abs().max(most))
    };
    (0..3).map(|module| f64::from(largest(module))).sum::<f64>() / 3.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn load_does_not_matter_but_temperature_does() {
        let report = run(&parsed("--sites 300"), &Trials::small()).unwrap();
        let [half, parallel, pairs] = &report.figures[0].panels[..] else { panic!("three panels") };
        assert!(half.at("N = 300", 0.1) >= 0.95 && half.at("N = 300", 0.4) >= 0.95);
        assert!(parallel.at("N = 300", 0.4) <= 0.6);
        assert_eq!(pairs.at("N = 300", 0.4), 0.0);

        let [overlaps, rates] = &report.figures[1].panels[..] else { panic!("two panels") };
        for temperature in [0.25, 0.35, 0.8] {
            let theory = overlaps.at("theory, from the mixture", temperature);
            assert!((overlaps.at("simulation", temperature) - theory).abs() < 0.1, "{temperature}");
        }
        let [cold, warm, hot] = [0.02, 0.25, 0.8].map(|at| rates.at("simulation", at));
        assert!(cold <= 0.5 && warm >= 0.95 && hot == 0.0);
    }
}
