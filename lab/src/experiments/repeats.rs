//! Sending a message again: the paper's formulas beside simulation, and beside adding the copies.
//!
//! The paper counts a word as delivered once any copy of it decodes rightly, which takes an oracle
//! to say which copy that was. tamlink adds the copies up and decodes once.

use rand_chacha::ChaCha8Rng;
use tamlink_core::{
    Temperature,
    codebook::{Codebook, SITES, Symbol},
    wire::Probability,
};

use crate::{
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, within},
    noise::Noise,
    report::Report,
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Messages a point [default: 100, or 10 with --quick]
    #[arg(long, value_parser = flags::count)]
    messages: Option<usize>,
    /// Words in a message, W [default: 150, or 30 with --quick]
    #[arg(long, value_name = "W", value_parser = within(1..=1000usize))]
    words: Option<usize>,
    /// The flips under which the encoding temperature is swept, like 0.2 or 20%
    #[arg(long, value_name = "RATE", default_value = "20%")]
    flip: Probability,
}

const COPIES: [usize; 3] = [2, 4, 8];
const FLIP_PERCENTS: [u8; 14] = [28, 30, 32, 33, 34, 35, 36, 37, 38, 40, 42, 43, 44, 46];
/// The word error at which the paper varies the message's length.
const LENGTH_ERROR: f64 = 0.3;
/// The mean number of transmissions counts no more than this, in formula and simulation alike.
const MAX_TRANSMISSIONS: usize = 30;

/// Single rows through one channel, decoded by the receiver's dynamics.
struct Link<'a> {
    codebook: &'a Codebook,
    t_enc: Temperature,
    noise: Noise,
}

struct Sizes {
    messages: usize,
    words: usize,
}

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let codebook = Codebook::random(&mut trials.generator("codebook"));
    let sizes = Sizes {
        messages: options.messages.unwrap_or(trials.sized(100, 10)),
        words: options.words.unwrap_or(trials.sized(150, 30)),
    };
    let mut report = Report::default();
    let [by_error, by_length, by_flips] = against_flips(&codebook, &sizes, trials, &mut report);
    let needed = against_temperature(&codebook, options.flip, &sizes, trials, &mut report);
    report.figures.push(Figure {
        name: "repeats",
        title: format!("Sending a message of {} words more than once", sizes.words),
        columns: ["panel", "curve", "x", "y"],
        panels: vec![by_error, by_length, by_flips, needed],
    });
    report
}

/// The paper's `P_dec`: the chance that each of `words` is right in at least one of `copies`.
fn decoding_chance(error: f64, copies: usize, words: usize) -> f64 {
    (1.0 - error.powi(copies as i32)).powi(words as i32)
}

fn against_flips(
    codebook: &Codebook,
    sizes: &Sizes,
    trials: &Trials,
    report: &mut Report,
) -> [Panel; 3] {
    let &Sizes { messages, words } = sizes;
    let y = Axis::rate("messages complete");
    let mut by_error = Panel::new("against word error", Axis::rate("word error in one copy"), y);
    let mut by_flips = Panel::new("against flips", Axis::percent("symbols flipped"), y);
    let (mut sweep, mut widest_gap) = (Vec::new(), 0f64);
    let t_enc = Temperature::new(0.0).expect("0 is in range");

    for flip in FLIP_PERCENTS.map(|percent| f64::from(percent) / 100.0) {
        let link = Link { codebook, t_enc, noise: Noise::Flips(flip) };
        let error = link.word_error(sizes, trials);
        let most = COPIES[COPIES.len() - 1];
        let needs =
            trials.repeat(&link.label("oracle"), messages, |rng| link.needs(words, most, rng));
        for (colour, copies) in COPIES.into_iter().enumerate() {
            let (oracle, label) =
                (complete(&needs, copies, words), format!("{copies} copies, oracle"));
            by_error.add(&label, Pen::Dots(colour), error, oracle);
            by_flips.add(&label, Pen::Dots(colour), flip, oracle);
            let formula = decoding_chance(error, copies, words);
            by_flips.add(
                &formula_label(copies),
                Pen::Solid(colour),
                flip,
                Estimate::exact(formula),
            );
            widest_gap = widest_gap.max((oracle.value - formula).abs());

            let label = format!("{copies} copies, added up");
            let all_right = |rng: &mut _| (0..words).all(|_| link.reads_sum(copies, rng));
            let added = Estimate::rate(trials.repeat(&link.label(&label), messages, all_right));
            by_flips.add(&label, Pen::Dashed(colour), flip, added);
        }
        sweep.push((error, needs));
    }

    let distance = |error: f64| (error - LENGTH_ERROR).abs();
    let nearest = sweep.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
    let (error, needs) = nearest.expect("the sweep has points");
    let title = format!("against length, at a word error of {:.0}%", 100.0 * error);
    let mut by_length = Panel::new(title, Axis::linear("words in the message").covering([0.0]), y);
    report.say(format!(
        "The formula is within {:.0} points of the simulated oracle.",
        100.0 * widest_gap
    ));
    report.say("The most flips at which half of the messages are complete:");
    for (colour, copies) in COPIES.into_iter().enumerate() {
        let formula = |error, words| Estimate::exact(decoding_chance(error, copies, words));
        for error in (0..=100).map(|percent| f64::from(percent) / 100.0) {
            by_error.add(&formula_label(copies), Pen::Solid(colour), error, formula(error, words));
        }
        let oracle = format!("{copies} copies, oracle");
        for length in 1..=words {
            let x = length as f64;
            by_length.add(&formula_label(copies), Pen::Solid(colour), x, formula(*error, length));
            if length.is_multiple_of(words.div_ceil(10)) {
                by_length.add(&oracle, Pen::Dots(colour), x, complete(needs, copies, length));
            }
        }
        for label in [oracle, format!("{copies} copies, added up")] {
            let last = by_flips.points(&label).iter().rfind(|(_, rate)| rate.value >= 0.5);
            let reach =
                last.map_or("none measured".into(), |(flip, _)| format!("{:.0}%", 100.0 * flip));
            report.say(format!("  {label:20}{reach}"));
        }
    }
    [by_error, by_length, by_flips]
}

fn formula_label(copies: usize) -> String {
    format!("{copies} copies, formula")
}

/// The share of the messages whose first `words` were all right within `copies`.
fn complete(needs: &[Vec<usize>], copies: usize, words: usize) -> Estimate {
    let done = |first: &[usize]| first.iter().all(|&needed| needed <= copies);
    Estimate::rate(needs.iter().map(|message| message.get(..words).is_some_and(done)))
}

fn against_temperature(
    codebook: &Codebook,
    flip: Probability,
    sizes: &Sizes,
    trials: &Trials,
    report: &mut Report,
) -> Panel {
    let (x, y) = (Axis::linear("encoding temperature"), Axis::linear("mean transmissions"));
    let mut panel = Panel::new(format!("until complete, at {flip} flips"), x, y.covering([0.0]));
    report.say(format!("Mean transmissions until complete, at {flip} flips:"));
    for t_enc in [0.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0] {
        let temperature = Temperature::new(t_enc).expect("these are in range");
        let link = Link { codebook, t_enc: temperature, noise: Noise::Flips(flip.get()) };
        let error = link.word_error(sizes, trials);
        let unfinished = |copies| 1.0 - decoding_chance(error, copies, sizes.words);
        let formula: f64 = (0..MAX_TRANSMISSIONS).map(unfinished).sum();
        let simulated =
            Estimate::mean(trials.repeat(&link.label("until"), sizes.messages, |rng| {
                let needs = link.needs(sizes.words, MAX_TRANSMISSIONS, rng);
                let finished = needs.iter().max().filter(|_| needs.len() == sizes.words);
                *finished.unwrap_or(&MAX_TRANSMISSIONS) as f64
            }));
        panel.add("mean, formula", Pen::Solid(6), t_enc, Estimate::exact(formula));
        panel.add("mean, oracle", Pen::Dots(6), t_enc, simulated);
        let Estimate { value, low, high, .. } = simulated;
        let spread = match sizes.messages {
            1 => "one message".to_owned(),
            _ => format!("{low:.2} to {high:.2}"),
        };
        report.say(format!(
            "  T_enc {t_enc:<5}formula {formula:5.2}, simulated {value:5.2} ({spread})"
        ));
    }
    panel
}

impl Link<'_> {
    fn label(&self, batch: &str) -> String {
        format!("{batch}, T_enc {}, {}", self.t_enc, self.noise)
    }

    /// Measured on words of its own, so that the formulas predict rather than fit.
    fn word_error(&self, sizes: &Sizes, trials: &Trials) -> f64 {
        let tokens = 50 * sizes.messages;
        Estimate::rate(trials.repeat(&self.label("error"), tokens, |rng| !self.reads_sum(1, rng)))
            .value
    }

    /// For each word in turn, its first right copy. Ends at a word that `most` copies leave wrong.
    /// As in the paper, each copy has encoding noise of its own.
    fn needs(&self, words: usize, most: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
        let first_right = |_| {
            let symbol = Symbol::random(rng);
            (1..=most).find(|_| {
                let row =
                    self.noise.damage_row(&self.codebook.mixture(symbol, self.t_enc, rng), rng);
                self.codebook.decode_by_mean_field(&row) == Some(symbol)
            })
        };
        (0..words).map_while(first_right).collect()
    }

    /// Whether the sum of `copies` of one random word's row decodes rightly.
    fn reads_sum(&self, copies: usize, rng: &mut ChaCha8Rng) -> bool {
        let symbol = Symbol::random(rng);
        let row = self.codebook.mixture(symbol, self.t_enc, rng);
        let mut sums = [0; SITES];
        for _ in 0..copies {
            for (sum, sign) in sums.iter_mut().zip(self.noise.damage_row(&row, rng)) {
                *sum += sign;
            }
        }
        self.codebook.decode_by_mean_field(&sums) == Some(symbol)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn the_formulas_hold_and_adding_copies_beats_them() {
        let report = run(&parsed("--messages 40 --words 8"), &Trials::small());
        let [_, _, by_flips, needed] = &report.figures[0].panels[..] else { panic!("four panels") };
        for copies in COPIES {
            for &(flip, oracle) in by_flips.points(&format!("{copies} copies, oracle")) {
                // Three standard errors, for 40 messages.
                assert!((oracle.value - by_flips.at(&formula_label(copies), flip)).abs() < 0.24);
            }
        }
        let ratio = needed.at("mean, oracle", 3.0) / needed.at("mean, formula", 3.0);
        assert!((0.75..1.25).contains(&ratio), "{ratio}");
        assert!(by_flips.at("8 copies, oracle", 0.4) <= 0.05);
        assert!(by_flips.at("8 copies, added up", 0.4) >= 0.9);
    }
}
