//! The delivery rates that `docs/reliability.md` gives. `--nocapture` prints them.

use rayon::prelude::*;
use tamlink_core::{
    Decoder, Format, Reading, Stage, Status, Temperature,
    codebook::{Codebook, SITES, Symbol},
    wire::Frame,
};

use crate::link::Link;

const KEYS: u64 = 5;

/// What is sent, and how it is read.
#[derive(Clone, Copy, Debug)]
struct Cell {
    format: Format,
    decoder: Decoder,
    t_enc: f64,
    words: usize,
    /// Under each key.
    messages: usize,
}

const V1: Cell =
    Cell { format: Format::V1, decoder: Decoder::Full, t_enc: 1.1, words: 10, messages: 100 };
const V2: Cell = Cell { format: Format::V2, ..V1 };

/// Each leg of `route` is a channel, and how many copies go through it.
fn trial(cell: Cell, route: &[(&str, usize)]) -> Vec<(String, Reading)> {
    let under_key = |seed: u64| -> Vec<(String, Reading)> {
        let mut link = Link::in_format(cell.format, seed);
        link.t_enc = Temperature::new(cell.t_enc).unwrap();
        let message = |_| {
            let text = link.words(cell.words);
            let frame = link.encode(&text);
            let copies: Vec<Frame> = route
                .iter()
                .flat_map(|&(channel, copies)| link.send(&frame, channel, copies))
                .collect();
            (text, link.codec.decode(&copies, cell.decoder))
        };
        (0..cell.messages).map(message).collect()
    };
    (0..KEYS).into_par_iter().flat_map(under_key).collect()
}

fn verifies(at_least: f64, cell: Cell, route: &[(&str, usize)]) {
    let results = trial(cell, route);
    let verified: Vec<_> =
        results.iter().filter(|(_, reading)| reading.status == Status::Verified).collect();
    assert!(verified.iter().all(|(text, reading)| reading.text == *text));
    assert!(
        cell.decoder == Decoder::Full
            || verified.iter().all(|(_, reading)| reading.stage == Stage::Dynamics)
    );
    let share = 100.0 * verified.len() as f64 / results.len() as f64;
    println!("{cell:?}, {route:?}: {share:.1}% verified");
    assert!(share >= at_least);
}

#[test]
fn the_dynamics_alone_verify_messages() {
    for channel in ["{}", r#"{"flip":0.25}"#, r#"{"erase":0.7}"#, r#"{"burst":0.65}"#] {
        verifies(98.0, Cell { decoder: Decoder::Dynamics, ..V1 }, &[(channel, 1)]);
    }
}

#[test]
fn re_cueing_takes_the_dynamics_further() {
    for channel in [r#"{"flip":0.3}"#, r#"{"erase":0.85}"#] {
        for cell in [V1, V2] {
            verifies(98.0, Cell { decoder: Decoder::Dynamics, ..cell }, &[(channel, 1)]);
        }
    }
}

#[test]
fn the_dynamics_deliver_ordinary_messages_before_any_search() {
    for channel in ["{}", r#"{"flip":0.25}"#, r#"{"flip":0.28}"#, r#"{"erase":0.8}"#] {
        let results = trial(V2, &[(channel, 1)]);
        let by_dynamics = results.iter().filter(|it| it.1.stage == Stage::Dynamics).count();
        println!("{channel}: {by_dynamics} of 500 by the dynamics");
        assert!(by_dynamics >= 490);
    }
}

#[test]
fn format_2_reads_one_copy_through_40_percent() {
    verifies(99.0, V2, &[(r#"{"flip":0.38}"#, 1)]);
    for channel in [r#"{"flip":0.39}"#, r#"{"erase":0.96}"#, r#"{"burst":0.96}"#] {
        verifies(97.0, V2, &[(channel, 1)]);
    }
    verifies(95.0, Cell { t_enc: 0.0, ..V2 }, &[(r#"{"flip":0.4}"#, 1)]);
}

#[test]
fn format_2_reads_long_and_hot_messages() {
    verifies(95.0, Cell { words: 100, messages: 20, ..V2 }, &[(r#"{"flip":0.39}"#, 1)]);
    verifies(95.0, Cell { words: 1000, messages: 4, ..V2 }, &[(r#"{"flip":0.38}"#, 1)]);
    verifies(95.0, Cell { t_enc: 2.0, messages: 40, ..V2 }, &[(r#"{"flip":0.35}"#, 1)]);
    verifies(95.0, Cell { t_enc: 4.0, messages: 40, ..V2 }, &[(r#"{"flip":0.27}"#, 1)]);
}

#[test]
fn one_copy_verifies_past_the_limit_of_the_dynamics() {
    for channel in [
        r#"{"flip":0.33}"#,
        r#"{"erase":0.88}"#,
        r#"{"burst":0.88}"#,
        r#"{"flip":0.2,"erase":0.6}"#,
    ] {
        verifies(99.0, V1, &[(channel, 1)]);
    }
    verifies(97.0, Cell { t_enc: 0.0, ..V1 }, &[(r#"{"flip":0.35}"#, 1)]);
    verifies(90.0, V1, &[(r#"{"flip":0.35}"#, 1)]);
}

#[test]
fn copies_add_up() {
    verifies(99.0, V1, &[(r#"{"flip":0.45}"#, 16)]);
    verifies(99.0, V1, &[(r#"{"erase":0.98}"#, 8)]);
    verifies(95.0, V2, &[(r#"{"flip":0.45}"#, 6)]);
    verifies(99.0, V2, &[(r#"{"erase":0.98}"#, 3)]);
}

#[test]
fn ruined_copies_do_not_drown_better_ones() {
    for cell in [V1, V2] {
        verifies(100.0, cell, &[(r#"{"flip":0.5}"#, 31), (r#"{"flip":0.2}"#, 1)]);
        verifies(99.0, cell, &[(r#"{"flip":0.5}"#, 28), (r#"{"flip":0.4}"#, 4)]);
    }
}

#[test]
fn most_words_survive_a_message_that_fails() {
    let (failed, shown, right) = salvaged(Cell { words: 30, ..V1 }, r#"{"flip":0.36}"#);
    assert!(failed >= 100 && shown >= 0.5 && right >= 0.9);
}

#[test]
fn words_survive_past_the_limit_of_format_2() {
    let cell = Cell { words: 30, t_enc: 0.0, messages: 20, ..V2 };
    let (failed, shown, right) = salvaged(cell, r#"{"flip":0.41}"#);
    assert!(failed >= 20 && shown >= 0.4 && right >= 0.9);
}

/// How many messages failed, the share of their words shown, and the share of those that are right.
fn salvaged(cell: Cell, channel: &str) -> (u32, f64, f64) {
    let (mut failed, mut shown, mut right) = (0, 0, 0);
    for (text, reading) in trial(cell, &[(channel, 1)]) {
        if reading.status == Status::Verified {
            continue;
        }
        failed += 1;
        let words = |text: &str| -> Vec<String> {
            text.split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .map(str::to_owned)
                .collect()
        };
        let mut unclaimed = words(&text);
        for word in words(&reading.text) {
            shown += 1;
            if let Some(place) = unclaimed.iter().position(|sent| *sent == word) {
                unclaimed.swap_remove(place);
                right += 1;
            }
        }
    }
    let (shown, right) = (
        f64::from(shown) / f64::from(failed) / cell.words as f64,
        f64::from(right) / f64::from(shown),
    );
    println!(
        "{cell:?}, {channel}: {failed} failed; {:.1}% of their words shown, {:.1}% of those right",
        100.0 * shown,
        100.0 * right
    );
    (failed, shown, right)
}

#[test]
fn noise_and_wrong_keys_show_nothing() {
    for (format, other) in [(Format::V1, Format::V2), (Format::V2, Format::V1)] {
        // The same 32 bytes make the key of the other format.
        let [mut link, stranger, twin] = [(format, 1), (format, 2), (other, 1)]
            .map(|(format, seed)| Link::in_format(format, seed));
        for _ in 0..1000 {
            let text = link.words(10);
            let frame = [link.encode(&text)];
            let noise = link.send(&frame[0], r#"{"flip":0.5}"#, 1);
            for (reader, copies) in [(&link, &noise[..]), (&stranger, &frame), (&twin, &frame)] {
                let reading = reader.codec.decode(copies, Decoder::Full);
                assert_eq!(
                    (reading.status, reading.from, reading.text),
                    (Status::Unreadable, None, String::new())
                );
            }
        }
    }
}

#[test]
fn the_dynamics_get_few_rows_wrong() {
    for (channel, at_most) in [
        ("{}", 0.5),
        (r#"{"flip":0.3}"#, 2.0),
        (r#"{"flip":0.33}"#, 12.0),
        (r#"{"erase":0.8}"#, 1.0),
    ] {
        let under_key = |seed: u64| {
            let mut link = Link::new(seed);
            let codebook = Codebook::random(&mut link.rng);
            let is_wrong = |_: &usize| {
                let symbol = Symbol::random(&mut link.rng);
                let row = codebook.mixture(symbol, Temperature::new(0.0).unwrap(), &mut link.rng);
                let received = link.send(&Frame::from_symbols("row", &row).unwrap(), channel, 1);
                let row: [i8; SITES] =
                    received[0].symbols().collect::<Vec<_>>().try_into().unwrap();
                codebook.decode_by_dynamics(&row) != Some(symbol)
            };
            (0..2000).filter(is_wrong).count()
        };
        let wrong = (0..KEYS).into_par_iter().map(under_key).sum::<usize>() as f64 / 100.0;
        println!("10,000 rows, T_enc 0, {channel}: {wrong:.2}% wrong");
        assert!(wrong <= at_most);
    }
}

#[test]
fn twelve_tokens_take_at_most_24000_symbols() {
    for format in [Format::V1, Format::V2] {
        let text = "one two three four five six seven eight nine ten eleven twelve";
        let symbols = Link::in_format(format, 1).encode(text).symbols().len();
        println!("12 tokens in format {format}: {symbols} symbols");
        assert!(symbols <= 24_000);
    }
}
