//! Word error against the encoding temperature, under flips and erasures, for each decoder.

use rand_chacha::ChaCha8Rng;
use tamlink_core::{
    Temperature,
    codebook::{Codebook, Symbol},
    tam::{Error, Network, Schedule},
};

use crate::{
    disentangling::{half_of_the_sites, settle, strongest},
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, NetworkFlags},
    noise::Noise::{self, Erasures, Flips},
    report::{Report, Table, cell},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Tokens a point; the parallel schedule gets a tenth [default: 10000, or 50 with --quick]
    #[arg(long, value_parser = flags::count)]
    tokens: Option<usize>,
    /// Encoding temperatures, with commas [default: 0,1,2,3,4,6]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = flags::t_enc)]
    t_enc: Vec<f64>,
    /// Updates in a run of the stochastic dynamics
    #[arg(long, default_value_t = 50, value_parser = flags::steps)]
    steps: usize,
    #[command(flatten)]
    network: NetworkFlags,
}

#[derive(Clone, Copy, PartialEq)]
enum Decoder {
    Parallel,
    HalfOfTheSites,
    MeanField,
    Recued,
    Search,
}

const DECODERS: [(Decoder, &str); 5] = [
    (Decoder::Parallel, "parallel"),
    (Decoder::HalfOfTheSites, "half of the sites"),
    (Decoder::MeanField, "mean field"),
    (Decoder::Recued, "re-cued"),
    (Decoder::Search, "search"),
];

/// Each panel's channels, with their colours.
const CHANNELS: [(&str, &[(Noise, usize)]); 2] = [
    ("flips", &[(Noise::CLEAN, 6), (Flips(0.2), 4), (Flips(0.3), 1), (Flips(0.4), 3)]),
    ("erasures", &[(Noise::CLEAN, 6), (Erasures(0.6), 5), (Erasures(0.8), 0)]),
];

/// The encoding temperatures and channels for which the paper's text gives a figure.
const CLAIMS: [(f64, Noise); 8] = [
    (0.0, Noise::CLEAN),
    (4.0, Noise::CLEAN),
    (2.0, Flips(0.2)),
    (0.0, Flips(0.25)),
    (0.0, Flips(0.3)),
    (0.0, Flips(0.4)),
    (2.5, Erasures(0.6)),
    (0.0, Erasures(0.8)),
];

/// A curve ends above this error. Runs that fail are the slowest, and more noise cannot help them.
const FAILED: f64 = 0.9;

type Point = (Decoder, f64, Noise);

struct Bench<'a> {
    codebook: &'a Codebook,
    network: Network<'a>,
    steps: usize,
    tokens: usize,
    trials: &'a Trials,
    /// The panels and the claims share points.
    measured: Vec<(Point, Estimate)>,
}

pub(crate) fn run(options: &Options, trials: &Trials) -> Result<Report, Error> {
    let codebook = &Codebook::random(&mut trials.generator("codebook"));
    let network = Network::new(codebook.patterns(), options.network.model())?;
    let (steps, tokens) = (options.steps, options.tokens.unwrap_or(trials.sized(10_000, 50)));
    let mut bench = Bench { codebook, network, steps, tokens, trials, measured: Vec::new() };
    let temperatures = flags::rising(&options.t_enc, &[0.0, 1.0, 2.0, 3.0, 4.0, 6.0]);

    let mut panels = Vec::new();
    for (kind, channels) in CHANNELS {
        for &(decoder, name) in &DECODERS[1..] {
            let x = Axis::linear("encoding temperature").covering(temperatures.iter().copied());
            let mut panel = Panel::new(format!("{name}, {kind}"), x, Axis::rate("words wrong"));
            for &(noise, colour) in channels {
                for &t_enc in &temperatures {
                    let error = bench.error((decoder, t_enc, noise))?;
                    panel.add(&noise.to_string(), Pen::Solid(colour), t_enc, error);
                    if error.value > FAILED {
                        break;
                    }
                }
            }
            panels.push(panel);
        }
    }

    let mut report = Report::default();
    let names = DECODERS.map(|(_, name)| format!("{name:24}")).concat();
    report.say(format!("Words wrong:\n  T_enc  channel     {}", names.trim_end()));
    let mut rows = Vec::new();
    for (t_enc, noise) in CLAIMS {
        let mut line = format!("  {t_enc:<7}{noise:12}");
        for (decoder, name) in DECODERS {
            let error = bench.error((decoder, t_enc, noise))?;
            line += &format!("{error:24}");
            let numbers = [t_enc, error.value, error.low, error.high, error.trials as f64];
            rows.push([&[name.into(), noise.to_string()][..], &numbers.map(cell)].concat());
        }
        report.say(line.trim_end());
    }
    report.figures.push(Figure {
        name: "channel",
        title: format!("Word error for single rows, over {tokens} tokens a point"),
        columns: ["decoder", "channel", "t_enc", "error"],
        panels,
    });
    let columns = vec!["decoder", "channel", "t_enc", "error", "low", "high", "trials"];
    report.tables.push(Table { name: "channel-claims", columns, rows });
    Ok(report)
}

impl Bench<'_> {
    fn error(&mut self, (decoder, t_enc, noise): Point) -> Result<Estimate, Error> {
        // Noise of 1 or less overturns no sum of three signs, so the rows are those of 0.
        let t_enc = if t_enc <= 1.0 { 0.0 } else { t_enc };
        let point = (decoder, t_enc, noise);
        if let Some(&(_, error)) = self.measured.iter().find(|(known, _)| *known == point) {
            return Ok(error);
        }

        let count =
            if decoder == Decoder::Parallel { self.tokens.div_ceil(10) } else { self.tokens };
        // The label leaves the decoder out, so that they all get the same rows.
        let label = format!("T_enc {t_enc}, {noise}");
        let wrong = self.trials.repeat(&label, count, |rng| self.is_misread(point, rng));
        let error = Estimate::rate(wrong.into_iter().collect::<Result<Vec<_>, _>>()?);
        self.measured.push((point, error));
        Ok(error)
    }

    fn is_misread(
        &self,
        (decoder, t_enc, noise): Point,
        rng: &mut ChaCha8Rng,
    ) -> Result<bool, Error> {
        let t_enc = Temperature::new(t_enc).expect("the flag was checked");
        let symbol = Symbol::random(rng);
        let row = noise.damage_row(&self.codebook.mixture(symbol, t_enc, rng), rng);
        let schedule = match decoder {
            Decoder::Parallel => Schedule::Parallel { steps: self.steps },
            Decoder::HalfOfTheSites => half_of_the_sites(self.steps),
            Decoder::MeanField => {
                return Ok(self.codebook.decode_by_mean_field(&row) != Some(symbol));
            }
            Decoder::Recued => return Ok(self.codebook.decode_by_dynamics(&row) != Some(symbol)),
            Decoder::Search => return Ok(self.codebook.decode_by_search(&row, t_enc) != symbol),
        };
        let state = settle(&self.network, &row.map(f32::from), schedule, rng)?;
        Ok(strongest(&state) != symbol.triplet())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn the_parallel_schedule_fails_and_each_later_decoder_does_better() {
        let report = run(&parsed("--tokens 100 --t-enc 0"), &Trials::small()).unwrap();
        let errors = |channel: &str| {
            DECODERS.map(|(_, name)| -> f64 {
                let mut rows = report.tables[0].rows.iter();
                rows.find(|row| row[..3] == [name, channel, "0"]).unwrap()[3].parse().unwrap()
            })
        };
        let [parallel, others @ ..] = errors("clean");
        assert!(parallel >= 0.5 && others.iter().all(|&error| error <= 0.03));
        for channel in ["30% flips", "80% erased"] {
            let [_, stochastic, mean_field, recued, search] = errors(channel);
            assert!(
                stochastic > mean_field && mean_field >= recued && recued >= search,
                "{channel}"
            );
            assert!(mean_field <= 0.13 && search <= 0.02, "{channel}");
        }
        assert!(errors("40% flips").iter().all(|&error| error > 0.5));
    }
}
