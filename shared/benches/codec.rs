//! The whole codec, and the dynamics with and without their shortcuts, on one thread.
//! An item is one token of the text, in format 2.

#[allow(unused)]
#[path = "../tests/codec/link.rs"]
mod link;

use std::time::Duration;

use divan::{Bencher, Divan, counter::ItemsCount};
use link::Link;
use tamlink_core::{
    Decoder, Format,
    codebook::{Codebook, SITES, Symbol},
    tam::{MeanField, Model, Network, Schedule},
    wire::Frame,
};

const TWENTY_PERCENT: &str = r#"{"flip":0.2}"#;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    Divan::default().min_time(Duration::from_secs(2)).config_with_args().main();
}

/// 6,000 words are nearly the longest message.
#[divan::bench(args = [10, 100, 600, 6000])]
fn encode(bencher: Bencher, words: usize) {
    let mut link = Link::in_format(Format::V2, 1);
    let text = link.words(words);
    bencher.counter(tokens(&link.encode(&text))).bench_local(|| link.encode(&text));
}

/// Leaves out the header, and the five symbols before the text.
fn tokens(frame: &Frame) -> ItemsCount {
    ItemsCount::new((frame.symbols().len() / SITES - 14) / 2 - 5)
}

fn decode(bencher: Bencher, words: usize, channel: &str, copies: usize) {
    let mut link = Link::in_format(Format::V2, 1);
    let (text, codec) = (link.words(words), link.codec.clone());
    let frame = link.encode(&text);
    bencher
        .counter(tokens(&frame))
        .with_inputs(|| link.send(&frame, channel, copies))
        .bench_local_refs(|copies| codec.decode(copies, Decoder::Full));
}

#[divan::bench(args = [10, 100, 600, 6000], max_time = 3)]
fn decode_at_20_percent(bencher: Bencher, words: usize) {
    decode(bencher, words, TWENTY_PERCENT, 1);
}

#[divan::bench(args = [20, 30, 33, 36, 38, 39, 40, 41, 42], max_time = 5)]
fn decode_ten_words_at_percent(bencher: Bencher, flips: u8) {
    decode(bencher, 10, &format!(r#"{{"flip":0.{flips}}}"#), 1);
}

#[divan::bench]
fn decode_6_copies_at_45_percent(bencher: Bencher) {
    decode(bencher, 10, r#"{"flip":0.45}"#, 6);
}

/// The beam at its widest: a header that reads, over a body that is too hot to.
#[divan::bench(args = [10, 100, 6000], sample_count = 1, min_time = 0)]
fn decode_hopeless(bencher: Bencher, words: usize) {
    let mut link = Link::in_format(Format::V2, 1);
    link.t_enc = "3".parse().unwrap();
    let text = link.words(words);
    let frame = link.encode(&text);
    let copies = link.send(&frame, r#"{"flip":0.38}"#, 1);
    bencher.counter(tokens(&frame)).bench_local(|| link.codec.decode(&copies, Decoder::Full));
}

#[divan::bench]
fn decode_pure_noise(bencher: Bencher) {
    decode(bencher, 10, r#"{"flip":0.5}"#, 1);
}

/// One row at 20% flips. `in full` is what the NumPy baseline computes: every pattern, 20 sweeps.
#[divan::bench(args = ["in full", "stopping early", "with both shortcuts"], sample_count = 300)]
fn mean_field(bencher: Bencher, how: &str) {
    let mut schedule = MeanField::STEADY;
    schedule.sweeps = 20;
    match how {
        "in full" => (schedule.negligible, schedule.settled) = (0.0, 2.0),
        "stopping early" => schedule.negligible = 0.0,
        _ => {}
    }
    let (mut link, mut rng) = (Link::new(1), Link::new(2).rng);
    let codebook = Codebook::random(&mut link.rng);
    let network = Network::new(codebook.patterns(), Model::MEAN_FIELD).unwrap();
    bencher
        .counter(ItemsCount::new(1usize))
        .with_inputs(|| -> Vec<f32> {
            let row = codebook.mixture(Symbol::random(&mut link.rng), link.t_enc, &mut link.rng);
            let received = link.send(&Frame::from_symbols("row", &row).unwrap(), TWENTY_PERCENT, 1);
            received[0].symbols().map(f32::from).collect()
        })
        .bench_local_refs(|cue| network.run(cue, Schedule::MeanField(schedule), &mut rng, |_| {}));
}
