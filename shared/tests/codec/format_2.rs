//! What the SIV construction promises.

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::{Decoder, Format, Message, Status, Temperature, wire::Frame};

use crate::link::{Link, TIME};

/// The share of their symbols in which two frames agree.
fn agreement(first: &Frame, second: &Frame) -> f64 {
    let same = first.symbols().zip(second.symbols()).filter(|(a, b)| a == b).count();
    same as f64 / first.symbols().len() as f64
}

#[test]
fn a_stuck_generator_shows_only_that_messages_are_equal() {
    let link = Link::in_format(Format::V2, 1);
    let [ten, again, six] = ["ten", "ten", "six"].map(|sum| {
        let message = Message::new("ada", TIME, &format!("pay the bearer {sum} coins")).unwrap();
        link.codec.encode(&message, Temperature::default(), &mut ChaCha20Rng::seed_from_u64(0))
    });
    assert_eq!(ten, again);
    // The bodies have no row in common, though all their symbols but one are the same.
    let [ten, six] = [ten, six].map(|frame| link.codec.masked_rows(&frame));
    for (ten, six) in ten.iter().zip(&six).skip(14) {
        assert!(ten.iter().zip(six).filter(|(a, b)| a == b).count() < 320);
    }
}

#[test]
fn equal_texts_make_unrelated_frames() {
    let mut link = Link::in_format(Format::V2, 2);
    let [first, second] = [(); 2].map(|()| link.encode("the same words in the same second"));
    assert!(agreement(&first, &second) < 0.56);
}

#[test]
fn a_true_header_over_a_body_of_noise_shows_nothing() {
    let mut link = Link::in_format(Format::V2, 3);
    let frame = link.encode("nothing of this is left");
    // Inverting one symbol and looking at the rows tells which row it belongs to.
    let (sent, rows) = (Vec::from_iter(frame.symbols()), link.codec.masked_rows(&frame));
    let in_header = |place: usize| {
        let mut symbols = sent.clone();
        symbols[place] *= -1;
        link.codec.masked_rows(&Frame::from_symbols("x", &symbols).unwrap())[..14] != rows[..14]
    };
    let height = rows.len();
    // A column is rotated, so its header rows are a run of 14 that may wrap round.
    let starts: Vec<usize> = (0..500)
        .map(|site| {
            let at = |place: usize| in_header(site * height + place % height);
            let mut start = (0..height).step_by(14).find(|&place| at(place)).unwrap() + height;
            while at(start - 1) {
                start -= 1;
            }
            start % height
        })
        .collect();

    for _ in 0..20 {
        let noise = link.send(&frame, r#"{"flip":0.5}"#, 1).remove(0);
        let symbols = noise.symbols().enumerate().map(|(place, symbol)| {
            let row = (place % height + height - starts[place / height]) % height;
            if row < 14 { sent[place] } else { symbol }
        });
        let forged = Frame::from_symbols("x", &Vec::from_iter(symbols)).unwrap();
        let reading = link.codec.decode(&[forged], Decoder::Full);
        assert_eq!((reading.status, reading.noise.flip), (Status::Unreadable, 0.0));
    }
}
