//! The theory: phase diagrams over β and λ, and the solutions against temperature.

use tamlink_core::tam::Model;

use crate::{
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, within},
    report::{Report, Table, cell},
    theory::{self, MIXTURE, Phase, RETRIEVAL, Solution},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The pulls of the cue to draw diagrams for, with commas [default: 0.1,3]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = within(0.0..=100f32))]
    theta: Vec<f32>,
    /// The diagrams' largest inverse temperature
    #[arg(long, value_name = "BETA", default_value_t = 20.0, value_parser = within(0.1..=1000f64))]
    max_beta: f64,
    /// The diagrams' largest repulsion
    #[arg(long, value_name = "LAMBDA", default_value_t = 8.0, value_parser = within(0.1..=100f64))]
    max_lambda: f64,
    /// The repulsion for the solutions against temperature
    #[arg(long, default_value_t = 0.1, value_parser = within(0.0..=100f32))]
    lambda: f32,
    /// Steps along each axis [default: 80, or 20 with --quick]
    #[arg(long, value_name = "STEPS", value_parser = within(2..=400u32))]
    resolution: Option<u32>,
}

/// The hottest point of the solutions' curves: past where the pairwise network loses its pattern.
const MAX_TEMPERATURE: f64 = 1.2;

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let resolution = options.resolution.unwrap_or(trials.sized(80, 20));
    let mut report = Report::default();
    let columns = vec![
        "auto_order",
        "hetero_order",
        "beta",
        "lambda",
        "theta",
        "start",
        "phase",
        "overlap",
        "free_energy",
        "converged",
    ];
    let mut table = Table { name: "phase-solutions", columns, rows: Vec::new() };

    let mut diagrams = Vec::new();
    for theta in flags::rising(&options.theta, &[0.1, 3.0]) {
        for orders in [(4, 4), (4, 8)] {
            let diagram = diagram(model(orders, theta), options, resolution, trials, &mut table);
            let cells = diagram.points("disentangled").len() as f64;
            let share = 100.0 * cells / f64::from(resolution * (resolution + 1));
            report.say(format!("{}: {share:.1}% of the diagram is disentangled", diagram.title));
            diagrams.push(diagram);
        }
    }
    let against_temperature = [(2, 2), (2, 4), (4, 4), (4, 8)].map(|orders| {
        let panel =
            branches(model(orders, 0.0), options.lambda, 3 * resolution, trials, &mut table);
        report.say(format!("{}:", panel.title));
        for curve in &panel.curves {
            // The last point is the first that has left the start's phase.
            if let [.., (temperature, m), _] = curve.points[..] {
                let (label, m) = (&curve.label, m.value);
                report.say(format!("  {label:28}lasts to T = {temperature:.3}, where m = {m:.2}"));
            }
        }
        panel
    });
    let unsettled = table.rows.iter().filter(|row| row.ends_with(&["false".into()])).count();
    report.say(format!("{unsettled} of {} iterations did not converge.", table.rows.len()));

    report.figures.push(Figure {
        name: "phase",
        title: "Where the self-consistency equations lead from a mixture".into(),
        columns: ["network", "phase", "lambda", "beta"],
        panels: diagrams,
    });
    report.figures.push(Figure {
        name: "phase-temperature",
        title: format!("Solutions against temperature, at λ = {} and θ = 0", options.lambda),
        columns: ["network", "start", "temperature", "overlap"],
        panels: against_temperature.into(),
    });
    report.tables.push(table);
    report
}

fn model(orders: (u32, u32), theta: f32) -> Model {
    let mut model = Model::PAPER;
    ((model.auto_order, model.hetero_order), model.cue_strength) = (orders, theta);
    model
}

fn tuned(mut model: Model, beta: f64, lambda: f64) -> Model {
    (model.inverse_temperature, model.coupling) = (beta as f32, lambda as f32);
    model
}

fn diagram(
    base: Model,
    options: &Options,
    steps: u32,
    trials: &Trials,
    table: &mut Table,
) -> Panel {
    let size = [options.max_lambda, options.max_beta].map(|most| most / f64::from(steps));
    let row = |y| (0..=steps).map(move |x| (f64::from(x) * size[0], f64::from(y) * size[1]));
    let cells: Vec<(f64, f64)> = (1..=steps).flat_map(row).collect();
    let title =
        format!("P = {}, D = {}, θ = {}", base.auto_order, base.hetero_order, base.cue_strength);
    let solve = |&(lambda, beta): &_, _: &mut _| theory::solve(&tuned(base, beta, lambda), MIXTURE);
    let solutions = trials.each(&title, &cells, solve);

    let (x, y) = (Axis::linear("repulsion λ"), Axis::linear("inverse temperature β"));
    let mut panel = Panel::new(title, x, y.covering([0.0]));
    for ((lambda, beta), solution) in cells.into_iter().zip(solutions) {
        let (label, colour) = name(solution.phase());
        panel.add(label, Pen::Cells(colour, size), lambda, Estimate::exact(beta));
        table.rows.push(record(&tuned(base, beta, lambda), "mixture", &solution));
    }
    panel
}

/// Each curve ends with its jump, or its slide, out of the phase in which it starts.
fn branches(base: Model, lambda: f32, steps: u32, trials: &Trials, table: &mut Table) -> Panel {
    let title = format!("P = {}, D = {}", base.auto_order, base.hetero_order);
    let temperatures = Vec::from_iter(
        (1..=steps).map(|step| MAX_TEMPERATURE * f64::from(step) / f64::from(steps)),
    );
    let (x, y) = (Axis::linear("temperature 1/β"), Axis::linear("largest overlap"));
    let mut panel = Panel::new(&title, x.covering([0.0]), y.covering([0.0, 1.0]));
    for (label, pen, start, lambda) in [
        ("from three patterns", Pen::Solid(6), ("patterns", RETRIEVAL), lambda),
        ("from three patterns, λ = 0", Pen::Dashed(5), ("patterns", RETRIEVAL), 0.0),
        ("from the mixture", Pen::Solid(1), ("mixture", MIXTURE), lambda),
        ("from the mixture, λ = 0", Pen::Dashed(4), ("mixture", MIXTURE), 0.0),
    ] {
        let model = |temperature: f64| tuned(base, 1.0 / temperature, lambda.into());
        let solutions =
            trials.each(&title, &temperatures, |&t, _| theory::solve(&model(t), start.1));
        let mut lasting = true;
        for (&temperature, solution) in temperatures.iter().zip(&solutions) {
            if lasting {
                panel.add(label, pen, temperature, Estimate::exact(solution.leading()));
            }
            lasting &= solution.phase() == solutions[0].phase();
            table.rows.push(record(&model(temperature), start.0, solution));
        }
    }
    panel
}

/// A phase's label and colour.
fn name(phase: Phase) -> (&'static str, usize) {
    match phase {
        Phase::Disentangled => ("disentangled", 4),
        Phase::Mixture => ("mixture", 7),
        Phase::Ergodic => ("ergodic", 0),
    }
}

fn record(model: &Model, start: &str, solution: &Solution) -> Vec<String> {
    let orders = [model.auto_order, model.hetero_order].map(|order| order.to_string());
    let constants = [model.inverse_temperature, model.coupling, model.cue_strength];
    let names = [start, name(solution.phase()).0].map(String::from);
    let results =
        [cell(solution.leading()), cell(solution.free_energy), solution.converged.to_string()];
    [&orders[..], &constants.map(|constant| constant.to_string()), &names, &results].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn the_disentangled_phase_needs_a_weak_cue() {
        let report = run(&parsed("--resolution 10"), &Trials::small());
        let diagrams = report.figures[0].panels.iter();
        let found = Vec::from_iter(diagrams.map(|panel| !panel.points("disentangled").is_empty()));
        assert_eq!(found, [true, true, false, false]);

        let phase =
            |beta, lambda| theory::solve(&tuned(Model::PAPER, beta, lambda), MIXTURE).phase();
        assert_eq!(phase(5.0, 0.0), Phase::Disentangled);
        assert_eq!((phase(10.0, 2.0), phase(10.0, 3.0)), (Phase::Mixture, Phase::Disentangled));
        assert_eq!(phase(2.0, 3.0), Phase::Ergodic);
    }

    #[test]
    fn only_a_dense_network_loses_its_pattern_in_one_jump() {
        let report = run(&parsed("--theta 3"), &Trials::small());
        let jumps = Vec::from_iter(report.figures[1].panels.iter().map(|panel| {
            let mut steps = panel.points("from three patterns").windows(2);
            steps.any(|pair| pair[0].1.value - pair[1].1.value > 0.5)
        }));
        assert_eq!(jumps, [false, false, true, true]);

        // In a lone Hopfield network, a mixture of three is known to last until T = 0.46.
        let hopfield = report.figures[1].panels[0].points("from the mixture, λ = 0");
        assert!((hopfield[hopfield.len() - 1].0 - 0.46).abs() < 0.021);
    }
}
