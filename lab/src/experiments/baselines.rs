//! tamlink beside AES-GCM + LDPC and ML-KEM + AES-GCM + LDPC, through the same channel.

mod comparison;
mod envelope;
mod ldpc;
mod pipeline;
mod scheme;

pub(super) use envelope::Envelope;
pub(super) use pipeline::{Budget, Pipeline};
use tamlink_core::{Codec, Decoder, Format, Key, Temperature};

use self::{
    comparison::Comparison,
    scheme::{Link, Scheme},
};
use crate::{
    figure::{Figure, Panel, Pen},
    flags::{self, within},
    report::{Report, Table},
    sentence::{Sentence, TOKEN_BITS},
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Messages a point; ML-KEM and long messages, which are slow, get a quarter, but no fewer than 4 of them [default: 200, or 4 with --quick]
    #[arg(long, value_parser = flags::count)]
    messages: Option<usize>,
    /// Words in a message
    #[arg(long, default_value_t = 10, value_parser = within(1..=1000usize))]
    words: usize,
    /// Words in a long message [default: 100, or 20 with --quick]
    #[arg(long, value_name = "WORDS", value_parser = within(1..=1000usize))]
    long_words: Option<usize>,
    /// Copies of each frame, for the schemes that resend
    #[arg(long, default_value_t = 8, value_parser = within(2..=64usize))]
    copies: usize,
    /// tamlink's encoding temperature
    #[arg(long, value_name = "T", default_value_t)]
    t_enc: Temperature,
}

const FULL: &str = "format 2, full decoder";
const DYNAMICS: &str = "format 2, dynamics alone";
const FORMAT_1: &str = "format 1, full decoder";
const AES_HALF: &str = "AES + LDPC, rate 1/2";
const AES_MATCHED: &str = "AES + LDPC, as long as format 2";
const AES_AS_FORMAT_1: &str = "AES + LDPC, as long as format 1";
const KEM_HALF: &str = "ML-KEM + AES + LDPC, rate 1/2";
const KEM_MATCHED: &str = "ML-KEM + AES + LDPC, matched";
const OUR_CODE: &str = "format 2, T_enc = 0";
const THEIR_CODE: &str = "LDPC on as many bits";

/// What format 2 codes besides a sentence's tokens: the salt, and the six symbols of the tag.
const SALT_AND_TAG: usize = 7;

/// Messages of one length, and what both formats spend on one.
struct Length<'a> {
    codecs: &'a [Codec; 2],
    words: usize,
    messages: usize,
    tokens: usize,
    /// In format 1 and in format 2.
    symbols: [usize; 2],
}

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let rng = &mut trials.generator("keys");
    let codecs = &[Format::V1, Format::V2].map(|format| Codec::new(&Key::generate_in(format, rng)));
    let many = options.messages.unwrap_or(trials.sized(200, 4));
    let long_words = options.long_words.unwrap_or(trials.sized(100, 20));
    let [short, long] =
        [(options.words, many), (long_words, fewer(many))].map(|(words, messages)| {
            let sample = Sentence::random(words, rng);
            let symbols =
                codecs.each_ref().map(|it| sample.frame(it, options.t_enc, rng).symbols().len());
            Length { codecs, words, messages, tokens: sample.tokens().len(), symbols }
        });

    let mut report = Report::default();
    short.compare_messages(options, true, trials, &mut report);
    long.compare_messages(options, false, trials, &mut report);
    let panels =
        [short, long].iter().flat_map(|it| it.compare_codes(trials, &mut report)).collect();
    report.figures.push(figure(
        "codes",
        "The codes alone, on equal bits and symbols".into(),
        panels,
    ));
    report
}

impl Length<'_> {
    /// With `in_full`, also the rate 1/2 codes, ML-KEM and resending, and the words delivered.
    fn compare_messages(
        &self,
        options: &Options,
        in_full: bool,
        trials: &Trials,
        report: &mut Report,
    ) {
        let (rng, [old, new]) = (&mut trials.generator("pipelines"), self.symbols);
        let [aes, aes_old, aes_half, kem_half, kem] = [
            (Envelope::shared(rng), Budget::Matched(new)),
            (Envelope::shared(rng), Budget::Matched(old)),
            (Envelope::shared(rng), Budget::HalfRate),
            (Envelope::encapsulated(rng), Budget::HalfRate),
            (Envelope::encapsulated(rng), Budget::Matched(new)),
        ]
        .map(|(envelope, budget)| Pipeline::new(envelope, self.tokens, budget, rng));

        let tamlink = |format: usize, decoder| {
            Link::Tamlink(&self.codecs[format - 1], options.t_enc, decoder)
        };
        let scheme = |label: &str, pen, link| Scheme {
            counts_words: in_full,
            ..self.scheme(label, pen, link)
        };
        let resent = |label: &str, pen, link| Scheme {
            copies: options.copies,
            ..scheme(&format!("{label}, {} copies", options.copies), pen, link)
        };
        let slow = |label, pen, link| Scheme {
            messages: fewer(self.messages),
            ..scheme(label, pen, link)
        };
        let mut schemes = vec![
            scheme(FULL, Pen::Solid(0), tamlink(2, Decoder::Full)),
            scheme(DYNAMICS, Pen::Solid(5), tamlink(2, Decoder::Dynamics)),
            scheme(FORMAT_1, Pen::Dashed(5), tamlink(1, Decoder::Full)),
            scheme(AES_MATCHED, Pen::Solid(1), Link::Ldpc(&aes)),
            scheme(AES_AS_FORMAT_1, Pen::Dashed(4), Link::Ldpc(&aes_old)),
        ];
        let (words, bits) = (self.words, self.tokens * TOKEN_BITS);
        report.say(format!(
            "A message of {words} words is {bits} bits, and {} under AES-GCM. Format 1 sends {old} symbols, and format 2 {new}.",
            aes.bits()
        ));
        if in_full {
            schemes.extend([
                resent("format 2", Pen::Dashed(0), tamlink(2, Decoder::Full)),
                resent("AES + LDPC", Pen::Dashed(1), Link::Ldpc(&aes)),
                scheme(AES_HALF, Pen::Solid(4), Link::Ldpc(&aes_half)),
                slow(KEM_HALF, Pen::Solid(3), Link::Ldpc(&kem_half)),
                slow(KEM_MATCHED, Pen::Solid(2), Link::Ldpc(&kem)),
            ]);
            let (short, long) = (aes_half.symbols(), kem_half.symbols());
            report.say(format!("At rate 1/2, AES + LDPC sends {short}, and with ML-KEM {long}."));
        }

        let rate = bits as f64 / new as f64;
        let curves = Comparison { schemes: &schemes, rate, is_close_up: false }.run(trials, report);
        let title = |what: &str| format!("{what}, for messages of {words} words");
        let name = if in_full { "delivery" } else { "delivery-long" };
        report.figures.push(figure(name, title("Whole messages delivered"), curves.whole));
        if in_full {
            let title = title("Words delivered (verified or not)");
            report.figures.push(figure("delivery-words", title, curves.words));
            let columns = vec!["channel", "scheme", "noise", "unverified_words", "shown", "right"];
            report.tables.push(Table { name: "delivery-partial", columns, rows: curves.partial });
        }
    }

    /// Format 2 with no noise of its own, beside an LDPC code on the bits that format 2 codes.
    fn compare_codes(&self, trials: &Trials, report: &mut Report) -> Vec<Panel> {
        let (rng, symbols) = (&mut trials.generator("codes"), self.symbols[1]);
        let ldpc = Pipeline::new(
            Envelope::Bare,
            self.tokens + SALT_AND_TAG,
            Budget::Matched(symbols),
            rng,
        );
        let cold = Temperature::new(0.0).expect("0 is in range");
        let schemes = [
            self.scheme(
                OUR_CODE,
                Pen::Solid(0),
                Link::Tamlink(&self.codecs[1], cold, Decoder::Full),
            ),
            self.scheme(THEIR_CODE, Pen::Solid(1), Link::Ldpc(&ldpc)),
        ];
        report.say(format!("The codes alone, on {} bits and {symbols} symbols:", ldpc.bits()));
        let rate = ldpc.bits() as f64 / symbols as f64;
        Comparison { schemes: &schemes, rate, is_close_up: true }.run(trials, report).whole
    }

    fn scheme<'a>(&self, label: &str, pen: Pen, link: Link<'a>) -> Scheme<'a> {
        let Self { words, messages, .. } = *self;
        Scheme { label: label.into(), pen, link, copies: 1, words, messages, counts_words: false }
    }
}

/// How many messages a slow scheme gets, where the others get this many.
fn fewer(messages: usize) -> usize {
    messages.div_ceil(4).max(messages.min(4))
}

fn figure(name: &'static str, title: String, panels: Vec<Panel>) -> Figure {
    Figure { name, title, columns: ["channel", "scheme", "noise", "delivered"], panels }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn format_1_loses_to_the_matched_code_and_format_2_keeps_up() {
        let report = run(&parsed(""), &Trials::small());
        let panels = report.figures.iter().flat_map(|it| &it.panels);
        let mut points = panels.flat_map(|it| &it.curves).flat_map(|it| &it.points);
        assert!(points.all(|(_, rate)| !(1..4).contains(&rate.trials)));
        assert!(report.summary.iter().all(|it| !it.contains("95%") && !it.contains("100.0% (")));

        let [flips, erasures] = &report.figures[0].panels[..] else { panic!("two panels") };
        for scheme in [AES_HALF, KEM_HALF] {
            assert_eq!((flips.at(scheme, 0.05), flips.at(scheme, 0.13)), (1.0, 0.0));
            assert_eq!((erasures.at(scheme, 0.0), erasures.at(scheme, 0.55)), (1.0, 0.0));
        }
        assert_eq!((flips.at(KEM_MATCHED, 0.13), flips.at(KEM_MATCHED, 0.25)), (1.0, 0.0));
        assert_eq!((flips.at(DYNAMICS, 0.25), flips.at(FORMAT_1, 0.33)), (1.0, 1.0));
        assert_eq!(flips.at("format 2, 8 copies", 0.43), 1.0);

        for (panel, noise) in [(flips, 0.39), (erasures, 0.96)] {
            let delivered =
                [FORMAT_1, AES_AS_FORMAT_1, FULL, AES_MATCHED].map(|it| panel.at(it, noise));
            assert_eq!(delivered, [0.0, 1.0, 1.0, 1.0]);
        }
        let words = &report.figures[1].panels[0];
        assert!(words.at(FORMAT_1, 0.37) > flips.at(FORMAT_1, 0.37), "words outlive their message");

        let codes = &report.figures[3].panels[0];
        for code in [OUR_CODE, THEIR_CODE] {
            assert_eq!((codes.at(code, 0.38), codes.at(code, 0.43)), (1.0, 0.0));
        }
    }
}
