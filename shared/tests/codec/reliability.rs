//! The delivery rates that `docs/reliability.md` gives. `--nocapture` prints them.

use rayon::prelude::*;
use tamlink_core::{
    Decoder, Reading, Stage, Status, Temperature,
    codebook::{Codebook, SITES, Symbol},
    wire::Frame,
};

use crate::link::Link;

const KEYS: u64 = 5;

/// Sends 100 messages under each key.
fn trial(
    words: usize,
    t_enc: f64,
    decoder: Decoder,
    route: &[(&str, usize)],
) -> Vec<(String, Reading)> {
    let under_key = |seed: u64| -> Vec<(String, Reading)> {
        let mut link = Link::new(seed);
        link.t_enc = Temperature::new(t_enc).unwrap();
        let message = |_| {
            let text = link.words(words);
            let frame = link.encode(&text);
            let copies: Vec<Frame> = route
                .iter()
                .flat_map(|&(channel, copies)| link.send(&frame, channel, copies))
                .collect();
            (text, link.codec.decode(&copies, decoder))
        };
        (0..100).map(message).collect()
    };
    (0..KEYS).into_par_iter().flat_map(under_key).collect()
}

fn verifies(at_least: f64, t_enc: f64, decoder: Decoder, route: &[(&str, usize)]) {
    let results = trial(10, t_enc, decoder, route);
    let verified: Vec<_> =
        results.iter().filter(|(_, reading)| reading.status == Status::Verified).collect();
    assert!(verified.iter().all(|(text, reading)| reading.text == *text));
    assert!(
        decoder == Decoder::Full
            || verified.iter().all(|(_, reading)| reading.stage == Stage::Dynamics)
    );
    let share = 100.0 * verified.len() as f64 / results.len() as f64;
    println!("{decoder:?}, T_enc {t_enc}, {route:?}: {share:.1}% verified");
    assert!(share >= at_least);
}

#[test]
fn the_dynamics_alone_verify_messages() {
    for channel in ["{}", r#"{"flip":0.25}"#, r#"{"erase":0.7}"#, r#"{"burst":0.65}"#] {
        verifies(98.0, 1.1, Decoder::Dynamics, &[(channel, 1)]);
    }
}

#[test]
fn one_copy_verifies_past_the_limit_of_the_dynamics() {
    for channel in [
        r#"{"flip":0.33}"#,
        r#"{"erase":0.88}"#,
        r#"{"burst":0.88}"#,
        r#"{"flip":0.2,"erase":0.6}"#,
    ] {
        verifies(99.0, 1.1, Decoder::Full, &[(channel, 1)]);
    }
    verifies(97.0, 0.0, Decoder::Full, &[(r#"{"flip":0.35}"#, 1)]);
    verifies(90.0, 1.1, Decoder::Full, &[(r#"{"flip":0.35}"#, 1)]);
}

#[test]
fn copies_add_up() {
    verifies(99.0, 1.1, Decoder::Full, &[(r#"{"flip":0.45}"#, 16)]);
    verifies(99.0, 1.1, Decoder::Full, &[(r#"{"erase":0.98}"#, 8)]);
}

#[test]
fn ruined_copies_do_not_drown_better_ones() {
    verifies(100.0, 1.1, Decoder::Full, &[(r#"{"flip":0.5}"#, 31), (r#"{"flip":0.2}"#, 1)]);
    verifies(99.0, 1.1, Decoder::Full, &[(r#"{"flip":0.5}"#, 28), (r#"{"flip":0.4}"#, 4)]);
}

#[test]
fn most_words_survive_a_message_that_fails() {
    let (mut failed, mut shown, mut right) = (0, 0, 0);
    for (text, reading) in trial(30, 1.1, Decoder::Full, &[(r#"{"flip":0.36}"#, 1)]) {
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
    let (shown, right) =
        (f64::from(shown) / f64::from(30 * failed), f64::from(right) / f64::from(shown));
    println!(
        "36% flips: {failed} of 500 failed; {:.1}% of their words shown, {:.1}% of those right",
        100.0 * shown,
        100.0 * right
    );
    assert!(failed >= 100 && shown >= 0.5 && right >= 0.9);
}

#[test]
fn noise_and_wrong_keys_show_nothing() {
    let (mut link, stranger) = (Link::new(1), Link::new(2));
    for _ in 0..1000 {
        let text = link.words(10);
        let frame = link.encode(&text);
        let noise = link.send(&frame, r#"{"flip":0.5}"#, 1);
        for reading in [
            link.codec.decode(&noise, Decoder::Full),
            stranger.codec.decode(&[frame], Decoder::Full),
        ] {
            assert_eq!(
                (reading.status, reading.from, reading.text),
                (Status::Unreadable, None, String::new())
            );
        }
    }
}

#[test]
fn the_dynamics_get_few_rows_wrong() {
    for (channel, at_most) in [("{}", 0.5), (r#"{"flip":0.3}"#, 13.0), (r#"{"erase":0.8}"#, 5.0)] {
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
    let frame =
        Link::new(1).encode("one two three four five six seven eight nine ten eleven twelve");
    println!("12 tokens: {} symbols", frame.symbols().len());
    assert!(frame.symbols().len() <= 24_000);
}
