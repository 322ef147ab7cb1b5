//! tamlink beside AES-GCM + LDPC and ML-KEM + AES-GCM + LDPC, through the same channel.

mod envelope;
mod ldpc;
mod pipeline;
mod scheme;

pub(super) use envelope::Envelope;
pub(super) use pipeline::{Budget, Pipeline};
use tamlink_core::{Codec, Decoder, Key, Temperature};

use self::scheme::{Delivery, Link, Scheme};
use crate::{
    estimate::Estimate,
    figure::{Axis, Figure, Panel, Pen},
    flags::{self, within},
    noise::{Noise, shannon_limit},
    report::{Report, Table, cell},
    sentence::{Sentence, TOKEN_BITS},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Messages a point; ML-KEM, whose long codes are slow, gets a quarter [default: 200, or 4 with --quick]
    #[arg(long, value_parser = flags::count)]
    messages: Option<usize>,
    /// Words in a message
    #[arg(long, default_value_t = 10, value_parser = within(1..=1000usize))]
    words: usize,
    /// Copies of each frame, for the schemes that resend
    #[arg(long, default_value_t = 8, value_parser = within(2..=64usize))]
    copies: usize,
    /// tamlink's encoding temperature
    #[arg(long, value_name = "T", default_value_t)]
    t_enc: Temperature,
}

const FULL: &str = "tamlink, full decoder";
const DYNAMICS: &str = "tamlink, dynamics alone";
const AES_HALF: &str = "AES + LDPC, rate 1/2";
const AES_MATCHED: &str = "AES + LDPC, matched";
const KEM_HALF: &str = "ML-KEM + AES + LDPC, rate 1/2";
const KEM_MATCHED: &str = "ML-KEM + AES + LDPC, matched";

/// One kind of noise, and its shares in percent: closer together where the curves fall.
struct Sweep {
    title: &'static str,
    axis: &'static str,
    kind: fn(f64) -> Noise,
    full: &'static [u8],
    quick: &'static [u8],
}

const SWEEPS: [Sweep; 2] = [
    Sweep {
        title: "flips",
        axis: "symbols flipped",
        kind: Noise::Flips,
        full: &[
            0, 4, 6, 7, 8, 9, 10, 11, 12, 14, 15, 16, 17, 18, 19, 22, 25, 27, 28, 29, 30, 31, 32,
            33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 50,
        ],
        quick: &[0, 5, 13, 25, 33, 37, 39, 43, 50],
    },
    Sweep {
        title: "erasures",
        axis: "symbols erased, as one block in every 500",
        kind: Noise::Erasures,
        full: &[
            0, 10, 20, 25, 30, 35, 40, 45, 50, 55, 60, 63, 66, 69, 72, 75, 78, 80, 82, 84, 86, 88,
            90, 91, 92, 93, 94, 95, 96, 97, 98, 99, 100,
        ],
        quick: &[0, 20, 55, 75, 88, 95, 98, 100],
    },
];

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let rng = &mut trials.generator("keys");
    let codec = Codec::new(&Key::generate(rng));
    let sample = Sentence::random(options.words, rng);
    let tokens = sample.tokens().len();
    let symbols = sample.frame(&codec, options.t_enc, rng).symbols().len();
    let [aes_half, aes, kem_half, kem] = [
        (Envelope::shared(rng), Budget::HalfRate),
        (Envelope::shared(rng), Budget::Matched(symbols)),
        (Envelope::encapsulated(rng), Budget::HalfRate),
        (Envelope::encapsulated(rng), Budget::Matched(symbols)),
    ]
    .map(|(envelope, budget)| Pipeline::new(envelope, tokens, budget, rng));

    let tamlink = |decoder| Link::Tamlink(&codec, options.t_enc, decoder);
    let (full, dynamics) = (tamlink(Decoder::Full), tamlink(Decoder::Dynamics));
    let (words, copies) = (options.words, options.copies);
    let many = options.messages.unwrap_or(trials.sized(200, 4));
    let (few, resent) = (many.div_ceil(4), |name| format!("{name}, {copies} copies"));
    let schemes = [
        (DYNAMICS.into(), Pen::Solid(5), dynamics, 1, many),
        (FULL.into(), Pen::Solid(0), full, 1, many),
        (resent("tamlink"), Pen::Dashed(0), full, copies, many),
        (AES_HALF.into(), Pen::Solid(4), Link::Ldpc(&aes_half), 1, many),
        (AES_MATCHED.into(), Pen::Solid(1), Link::Ldpc(&aes), 1, many),
        (resent(AES_MATCHED), Pen::Dashed(1), Link::Ldpc(&aes), copies, many),
        (KEM_HALF.into(), Pen::Solid(3), Link::Ldpc(&kem_half), 1, few),
        (KEM_MATCHED.into(), Pen::Solid(2), Link::Ldpc(&kem), 1, few),
    ]
    .map(|(label, pen, link, copies, messages)| Scheme {
        label,
        pen,
        link,
        copies,
        words,
        messages,
    });

    let mut report = Report::default();
    report.say(format!(
        "A message is {} bits. tamlink and the matched codes send {symbols} symbols.",
        tokens * TOKEN_BITS
    ));
    let (short, long) = (aes_half.symbols(), kem_half.symbols());
    report.say(format!("At rate 1/2, AES + LDPC sends {short}, and with ML-KEM {long}."));
    compare(&schemes, (tokens * TOKEN_BITS) as f64 / symbols as f64, words, trials, &mut report);
    report
}

/// Sweeps each scheme over both kinds of noise. `rate` is the message's bits a channel symbol.
fn compare(schemes: &[Scheme], rate: f64, length: usize, trials: &Trials, report: &mut Report) {
    let figure = |name, what| Figure {
        name,
        title: format!("{what}, for messages of {length} words"),
        columns: ["channel", "scheme", "noise", "delivered"],
        panels: Vec::new(),
    };
    let mut whole = figure("delivery", "Whole messages delivered");
    let mut words = figure("delivery-words", "Words delivered (verified or not)");
    let columns = vec!["channel", "scheme", "noise", "unverified_words", "shown", "right"];
    let mut partial = Table { name: "delivery-partial", columns, rows: Vec::new() };

    for sweep in &SWEEPS {
        let panel = |y| Panel::new(sweep.title, Axis::percent(sweep.axis), Axis::rate(y));
        let mut panels = [panel("messages delivered"), panel("words delivered")];
        let percents = trials.sized(sweep.full, sweep.quick);
        let shares = Vec::from_iter(percents.iter().map(|&percent| f64::from(percent) / 100.0));
        let levels = Vec::from_iter(shares.iter().copied().map(sweep.kind));
        for scheme in schemes {
            for (index, sent) in scheme.sweep(&levels, trials) {
                let share = shares[index];
                let right = sent.iter().map(|it| it.words_right as f64 / length as f64);
                let rates =
                    [Estimate::rate(sent.iter().map(|it| it.whole)), Estimate::share(right)];
                for (panel, rate) in panels.iter_mut().zip(rates) {
                    panel.add(&scheme.label, scheme.pen, share, rate);
                }
                if let Some(counts) = salvaged(&sent, length) {
                    let place = [sweep.title.into(), scheme.label.clone(), cell(share)];
                    partial.rows.push(place.into_iter().chain(counts).collect());
                }
            }
        }

        let limit = shannon_limit(sweep.kind, rate);
        summarise(&panels[0], limit, report);
        for (figure, mut panel) in [&mut whole, &mut words].into_iter().zip(panels) {
            panel.add("Shannon limit for one copy", Pen::Rule(6), limit, Estimate::exact(0.0));
            figure.panels.push(panel);
        }
    }
    report.figures = vec![whole, words];
    report.tables.push(partial);
}

/// Over the messages that did not verify: their words, those shown, and those shown and right.
/// `None` if they showed nothing.
fn salvaged(sent: &[Delivery], words: usize) -> Option<[String; 3]> {
    let lost = || sent.iter().filter(|delivery| !delivery.whole);
    let shown: usize = lost().map(|delivery| delivery.words_shown).sum();
    let right = lost().map(|delivery| delivery.words_right).sum();
    (shown > 0).then(|| [lost().count() * words, shown, right].map(|count| count.to_string()))
}

fn summarise(panel: &Panel, limit: f64, report: &mut Report) {
    report.say(format!(
        "Under {}, the most noise at which 95% of messages arrive (Shannon limit {:.1}%):",
        panel.title,
        100.0 * limit
    ));
    for curve in &panel.curves {
        let reach = match curve.points.iter().take_while(|(_, rate)| rate.value >= 0.95).last() {
            Some((share, rate)) => format!("{:3.0}%, delivering {rate}", 100.0 * share),
            None => "none".into(),
        };
        report.say(format!("  {:32}{reach}", curve.label));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn tamlink_beats_rate_one_half_and_loses_to_the_matched_code() {
        let report = run(&parsed(""), &Trials::small());
        let [flips, erasures] = &report.figures[0].panels[..] else { panic!("two panels") };
        for scheme in [AES_HALF, KEM_HALF] {
            assert_eq!((flips.at(scheme, 0.05), flips.at(scheme, 0.13)), (1.0, 0.0));
            assert_eq!((erasures.at(scheme, 0.0), erasures.at(scheme, 0.55)), (1.0, 0.0));
        }
        assert_eq!((flips.at(KEM_MATCHED, 0.13), flips.at(KEM_MATCHED, 0.25)), (1.0, 0.0));
        assert_eq!((flips.at(DYNAMICS, 0.25), flips.at(FULL, 0.33)), (1.0, 1.0));
        assert_eq!(flips.at("tamlink, 8 copies", 0.43), 1.0);

        assert_eq!((flips.at(FULL, 0.39), flips.at(AES_MATCHED, 0.39)), (0.0, 1.0));
        assert_eq!((erasures.at(FULL, 0.95), erasures.at(AES_MATCHED, 0.95)), (0.0, 1.0));
        let words = &report.figures[1].panels[0];
        assert!(words.at(FULL, 0.37) > flips.at(FULL, 0.37), "words outlive their message");
    }
}
