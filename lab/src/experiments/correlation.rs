//! A noisy mixture's overlap with one of its L patterns: the paper's closed form beside simulation.

use tamlink_core::tam::{Error, Patterns};

use crate::{
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, within},
    report::Report,
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Odd numbers of patterns in a mixture, L, with commas [default: 3,5,7]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = odd)]
    members: Vec<usize>,
    /// Sites in a mixture, N
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = flags::sites)]
    sites: usize,
    /// Mixtures a point [default: 2000, or 200 with --quick]
    #[arg(long, value_parser = flags::count)]
    mixtures: Option<usize>,
}

fn odd(text: &str) -> Result<usize, &'static str> {
    let odd = within(1..=99usize)(text).ok().filter(|members| !members.is_multiple_of(2));
    odd.ok_or("give an odd number from 1 to 99")
}

pub(crate) fn run(options: &Options, trials: &Trials) -> Result<Report, Error> {
    let mixtures = options.mixtures.unwrap_or(trials.sized(2000, 200));
    let (x, y) = (Axis::linear("encoding temperature"), Axis::linear("overlap with one pattern"));
    let mut panel = Panel::new(format!("N = {}", options.sites), x, y.covering([0.0]));
    let mut report = Report::default();

    for (colour, members) in flags::rising(&options.members, &[3, 5, 7]).into_iter().enumerate() {
        for t_enc in (0..=200).map(|step| f64::from(step) / 20.0) {
            let exact = Estimate::exact(closed_form(members, t_enc));
            panel.add(&format!("L = {members}, closed form"), Pen::Solid(colour), t_enc, exact);
        }
        let mut widest_gap: f64 = 0.0;
        for t_enc in (0..=20).map(|step| f64::from(step) / 2.0) {
            let overlaps =
                trials.repeat(&format!("L = {members}, T_enc {t_enc}"), mixtures, |rng| {
                    let patterns = Patterns::random(members, options.sites, rng)?;
                    let mixture =
                        patterns.mixture(&Vec::from_iter(0..members), t_enc as f32, rng)?;
                    Ok(f64::from(patterns.overlaps(&mixture)?[0]))
                });
            let mean = Estimate::mean(overlaps.into_iter().collect::<Result<Vec<_>, Error>>()?);
            panel.add(&format!("L = {members}, simulation"), Pen::Dots(colour), t_enc, mean);
            widest_gap = widest_gap.max((mean.value - closed_form(members, t_enc)).abs());
        }
        report.say(format!(
            "L = {members}: {:.4} without noise; simulation is within {widest_gap:.4} of the closed form",
            closed_form(members, 0.0)
        ));
    }
    report.figures.push(Figure {
        name: "correlation",
        title: "What the encoding noise leaves of a pattern in its mixture".into(),
        columns: ["size", "source", "t_enc", "overlap"],
        panels: vec![panel],
    });
    Ok(report)
}

/// The plateau `C_L`, less a term for each odd sum `2r + 1` that the noise can overturn.
fn closed_form(members: usize, t_enc: f64) -> f64 {
    let others = members - 1;
    // The chance that the other patterns add up to 2r.
    let chance = |r: usize| {
        let ways: f64 = (0..others / 2 + r).map(|i| (others - i) as f64 / (i + 1) as f64).product();
        ways / 2f64.powi(others as i32)
    };
    let overturned = (((t_enc + 1.0) / 2.0) as usize).min(members.div_ceil(2));
    let loss = |r: usize| {
        let sum = (2 * r + 1) as f64;
        (1.0 - sum / t_enc) * 2.0 * sum / (members as f64 + sum) * chance(r)
    };
    chance(0) - (0..overturned).map(loss).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn the_closed_form_has_its_limits_and_matches_simulation() {
        for (members, plateau) in [(3, 0.5), (5, 0.375), (7, 0.3125)] {
            assert!((closed_form(members, 1.0) - plateau).abs() < 1e-12);
            assert!((closed_form(members, 8.0) - 0.125).abs() < 1e-12);
        }
        let report = run(&parsed(""), &Trials::small()).unwrap();
        for members in [3, 5, 7] {
            let points = report.figures[0].panels[0].points(&format!("L = {members}, simulation"));
            assert_eq!(points.len(), 21);
            for (t_enc, mean) in points {
                // Four standard errors, for 100,000 sites.
                assert!((mean.value - closed_form(members, *t_enc)).abs() < 0.013);
            }
        }
    }
}
