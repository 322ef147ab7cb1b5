//! How long tamlink and the matched LDPC pipeline take to receive the same message.

use std::{hint::black_box, time::Instant};

use clap::ValueEnum;
use ldpc_toolbox::decoder::factory::DecoderImplementation;
use rand_chacha::ChaCha8Rng;
use tamlink_core::{Codec, Decoder, Format, Key, Status, Temperature, wire::Probability};

use super::baselines::{Budget, Envelope, Pipeline};
use crate::{
    estimate::Estimate,
    flags::{self, within},
    noise::Noise,
    report::{Report, Table, cell},
    sentence::Sentence,
    trials::Trials,
};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Messages to time [default: 1000, or 100 with --quick]
    #[arg(long, value_parser = flags::count)]
    messages: Option<usize>,
    /// Words in a message
    #[arg(long, default_value_t = 10, value_parser = within(1..=1000usize))]
    words: usize,
    /// The chance that a symbol is flipped, like 0.3 or 30%
    #[arg(long, value_name = "RATE", default_value = "33%")]
    flip: Probability,
    /// The frame format
    #[arg(long, value_name = "1|2", default_value = "2")]
    format: Format,
}

/// Each LDPC decoder is tried on at most this many messages, and must deliver nine in ten.
const AUDITION: usize = 30;

const RECEIVERS: [&str; 3] = ["tamlink", "matched LDPC", "tamlink on pure noise"];

/// Microseconds, and whether the message arrived.
type Timing = (f64, bool);

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let (decoder, rounds) =
        one_thread.expect("one more thread can start").install(|| time(options, trials));

    let mut report = Report::default();
    report.say(format!(
        "Median time to receive {} words at {} flips, over {} messages, on one thread:",
        options.words,
        options.flip,
        rounds.len()
    ));
    report.say(format!("  The fastest LDPC decoder that holds this noise is {decoder}."));
    let mut rows = Vec::new();
    let [tamlink, ldpc, noise] = std::array::from_fn(|receiver| {
        let timings = || rounds.iter().map(|round| round[receiver]);
        let (name, median) = (RECEIVERS[receiver], median(timings()));
        let mean = timings().map(|timing| timing.0).sum::<f64>() / rounds.len() as f64;
        let delivered = Estimate::rate(rounds.iter().map(|round| round[receiver].1));
        report.say(format!("  {name:22}{median:9.1} µs (mean {mean:.1}), delivering {delivered}"));
        rows.push(vec![name.into(), cell(median), cell(delivered.value), cell(mean)]);
        median
    });
    report.say(format!("tamlink / matched LDPC: {:.3}", tamlink / ldpc));
    report.say(format!("pure noise / tamlink:   {:.3}", noise / tamlink));
    let columns = vec!["receiver", "median_microseconds", "delivered", "mean_microseconds"];
    report.tables.push(Table { name: "speed", columns, rows });
    report
}

/// The receivers take turns, so that a busy machine slows them alike. Gives the LDPC decoder too.
fn time(options: &Options, trials: &Trials) -> (DecoderImplementation, Vec<[Timing; 3]>) {
    let (t_enc, noise) = (Temperature::default(), Noise::Flips(options.flip.get()));
    let rng = &mut trials.generator("keys");
    let codec = Codec::new(&Key::generate_in(options.format, rng));
    let sample = Sentence::random(options.words, rng);
    let budget = Budget::Matched(sample.frame(&codec, t_enc, rng).symbols().len());
    let pipeline = Pipeline::new(Envelope::shared(rng), sample.tokens().len(), budget, rng);
    let ldpc = |decoders: &[DecoderImplementation], rng: &mut ChaCha8Rng| -> Vec<Timing> {
        let tokens = Sentence::random(options.words, rng).tokens();
        let copies = [noise.damage(pipeline.send(&tokens, rng), rng)];
        let receive = |decoder| pipeline.receive(&copies, noise, decoder).as_ref() == Some(&tokens);
        decoders.iter().map(|&decoder| timed(|| receive(decoder))).collect()
    };

    let messages = options.messages.unwrap_or(trials.sized(1000, 100));
    let all = DecoderImplementation::value_variants();
    let audition =
        trials.repeat("audition", messages.div_ceil(10).min(AUDITION), |rng| ldpc(all, rng));
    let merit = |index: usize| {
        let timings = || audition.iter().map(|round| round[index]);
        let lost = timings().filter(|timing| !timing.1).count();
        (lost.saturating_sub(audition.len() / 10), median(timings()) as u64)
    };
    let fastest =
        all[(0..all.len()).min_by_key(|&index| merit(index)).expect("there are decoders")];

    let rounds = trials.repeat("timing", messages, |rng| {
        let frame = Sentence::random(options.words, rng).frame(&codec, t_enc, rng);
        let ours = [noise.damage(frame.clone(), rng)];
        let pure_noise = [Noise::Flips(0.5).damage(frame, rng)];
        let verifies = |copies| codec.decode(copies, Decoder::Full).status == Status::Verified;
        [timed(|| verifies(&ours)), ldpc(&[fastest], rng)[0], timed(|| verifies(&pure_noise))]
    });
    (fastest, rounds)
}

fn median(timings: impl Iterator<Item = Timing>) -> f64 {
    let mut times: Vec<f64> = timings.map(|timing| timing.0).collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn timed(receive: impl FnOnce() -> bool) -> Timing {
    let began = Instant::now();
    let delivered = black_box(receive());
    (began.elapsed().as_secs_f64() * 1e6, delivered)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiments::parsed;

    #[test]
    fn what_is_timed_is_a_delivery_and_noise_is_refused() {
        let (_, rounds) = time(&parsed("--messages 3"), &Trials::small());
        let delivered = Vec::from_iter(rounds.iter().map(|round| round.map(|timing| timing.1)));
        assert_eq!(delivered, [[true, true, false]; 3]);
    }
}
