//! The whole codec, and the dynamics with and without their shortcuts, on one thread.
//! An item is one row.

#[allow(unused)]
#[path = "../tests/codec/link.rs"]
mod link;

use std::time::Duration;

use divan::{Bencher, Divan, counter::ItemsCount};
use link::Link;
use tamlink_core::{
    Decoder,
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
    let mut link = Link::new(1);
    let text = link.words(words);
    let rows = link.encode(&text).symbols().len() / SITES;
    bencher.counter(ItemsCount::new(rows)).bench_local(|| link.encode(&text));
}

fn decode(bencher: Bencher, words: usize, channel: &str, copies: usize) {
    let mut link = Link::new(1);
    let (text, codec) = (link.words(words), link.codec.clone());
    let frame = link.encode(&text);
    bencher
        .counter(ItemsCount::new(frame.symbols().len() / SITES))
        .with_inputs(|| link.send(&frame, channel, copies))
        .bench_local_refs(|copies| codec.decode(copies, Decoder::Full));
}

#[divan::bench(args = [10, 100, 600, 6000], max_time = 3)]
fn decode_at_20_percent(bencher: Bencher, words: usize) {
    decode(bencher, words, TWENTY_PERCENT, 1);
}

#[divan::bench]
fn decode_at_33_percent(bencher: Bencher) {
    decode(bencher, 10, r#"{"flip":0.33}"#, 1);
}

#[divan::bench]
fn decode_16_copies_at_45_percent(bencher: Bencher) {
    decode(bencher, 10, r#"{"flip":0.45}"#, 16);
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
