//! How long tamlink and the matched LDPC pipeline take to receive the same message.

use std::{hint::black_box, time::Instant};

use tamlink_core::{Codec, Decoder, Key, Status, Temperature, wire::Probability};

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
}

const RECEIVERS: [&str; 3] = ["tamlink", "matched LDPC", "tamlink on pure noise"];

/// Microseconds, and whether the message arrived.
type Timing = (f64, bool);

pub(crate) fn run(options: &Options, trials: &Trials) -> Report {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let rounds = one_thread.expect("one more thread can start").install(|| time(options, trials));

    let mut report = Report::default();
    report.say(format!(
        "Median time to receive {} words at {} flips, over {} messages, on one thread:",
        options.words,
        options.flip,
        rounds.len()
    ));
    let mut rows = Vec::new();
    let [tamlink, ldpc, noise] = std::array::from_fn(|receiver| {
        let mut times: Vec<f64> = rounds.iter().map(|round| round[receiver].0).collect();
        times.sort_by(f64::total_cmp);
        let (name, median) = (RECEIVERS[receiver], times[times.len() / 2]);
        let delivered = Estimate::rate(rounds.iter().map(|round| round[receiver].1));
        report.say(format!("  {name:22}{median:9.1} µs, delivering {delivered}"));
        rows.push(vec![name.into(), cell(median), cell(delivered.value)]);
        median
    });
    report.say(format!("tamlink / matched LDPC: {:.3}", tamlink / ldpc));
    report.say(format!("pure noise / tamlink:   {:.3}", noise / tamlink));
    let columns = vec!["receiver", "median_microseconds", "delivered"];
    report.tables.push(Table { name: "speed", columns, rows });
    report
}

/// The three receivers take turns, so that a busy machine slows them alike.
fn time(options: &Options, trials: &Trials) -> Vec<[Timing; 3]> {
    let (t_enc, noise) = (Temperature::default(), Noise::Flips(options.flip.get()));
    let rng = &mut trials.generator("keys");
    let codec = Codec::new(&Key::generate(rng));
    let sample = Sentence::random(options.words, rng);
    let budget = Budget::Matched(sample.frame(&codec, t_enc, rng).symbols().len());
    let pipeline = Pipeline::new(Envelope::shared(rng), sample.tokens().len(), budget, rng);

    trials.repeat("timing", options.messages.unwrap_or(trials.sized(1000, 100)), |rng| {
        let sentence = Sentence::random(options.words, rng);
        let (frame, tokens) = (sentence.frame(&codec, t_enc, rng), sentence.tokens());
        let ours = [noise.damage(frame.clone(), rng)];
        let theirs = [noise.damage(pipeline.send(&tokens, rng), rng)];
        let pure_noise = [Noise::Flips(0.5).damage(frame, rng)];
        let verifies = |copies| codec.decode(copies, Decoder::Full).status == Status::Verified;
        [
            timed(|| verifies(&ours)),
            timed(|| pipeline.receive(&theirs, noise) == Some(tokens)),
            timed(|| verifies(&pure_noise)),
        ]
    })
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
        let rounds = time(&parsed("--messages 3"), &Trials::small());
        let delivered = Vec::from_iter(rounds.iter().map(|round| round.map(|timing| timing.1)));
        assert_eq!(delivered, [[true, true, false]; 3]);
    }
}
