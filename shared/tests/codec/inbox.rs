//! Sorting frames into messages.

use std::collections::BTreeMap;

use tamlink_core::{Decoder, Event, Inbox, Reading, Status, wire::Frame};

use crate::link::{Link, renamed};

const HEAVY: &str = r#"{"flip":0.45}"#;

/// What a reader ends up showing. It must not depend on how the frames are batched.
fn shown(link: &Link, frames: &[Frame]) -> Vec<(Status, String, usize)> {
    let in_batches = |size: usize| -> Vec<(Status, String, usize)> {
        let mut inbox = Inbox::new(link.codec.clone(), Decoder::Full);
        let mut messages: BTreeMap<u64, Reading> = BTreeMap::new();
        for event in frames.chunks(size).flat_map(|frames| inbox.receive(frames)) {
            match event {
                Event::Read { serial, reading } => drop(messages.insert(serial, reading)),
                Event::Repeated { serial, copies } => {
                    messages.get_mut(&serial).unwrap().copies = copies
                }
                Event::Withdrawn { serial } => drop(messages.remove(&serial).unwrap()),
                _ => unreachable!(),
            }
        }
        messages
            .into_values()
            .map(|reading| (reading.status, reading.text, reading.copies))
            .collect()
    };
    assert_eq!(in_batches(1), in_batches(frames.len()));
    in_batches(5)
}

fn verified(text: &str, copies: usize) -> (Status, String, usize) {
    (Status::Verified, text.to_owned(), copies)
}

#[test]
fn interleaved_copies_keep_the_order_of_first_arrival() {
    let mut link = Link::new(1);
    let (slow, quick) = (link.encode("first"), link.encode("second"));
    let mut frames = link.send(&slow, HEAVY, 20);
    frames.insert(1, quick);
    assert_eq!(shown(&link, &frames), [verified("first", 20), verified("second", 1)]);
}

#[test]
fn messages_under_one_id_are_told_apart() {
    let mut link = Link::new(2);
    let frames = ["red", "green", "red"].map(|text| renamed(&link.encode(text), "same"));
    assert_eq!(
        shown(&link, &frames),
        [verified("red", 1), verified("green", 1), verified("red", 1)]
    );
}

#[test]
fn a_replay_that_needs_many_copies_is_withdrawn() {
    let mut link = Link::new(3);
    let frame = link.encode("once");
    let mut frames = link.send(&renamed(&frame, "replay"), HEAVY, 20);
    frames.insert(0, frame);
    assert_eq!(shown(&link, &frames), [verified("once", 21)]);
}

#[test]
fn a_partial_message_heals_even_under_another_id() {
    let mut link = Link::new(4);
    let text = link.words(80);
    let frame = link.encode(&text);
    let mut frames = link.send(&frame, r#"{"flip":0.365}"#, 1);
    let [(status, partial, 1)] = &shown(&link, &frames)[..] else { panic!("expected one message") };
    assert!(*status == Status::Partial && partial.contains('\u{fffd}'));

    frames.extend(link.send(&renamed(&frame, "other"), r#"{"flip":0.365}"#, 1));
    assert_eq!(shown(&link, &frames), [verified(&text, 2)]);
}

#[test]
fn a_frame_of_no_valid_length_is_unreadable() {
    let frames = [Frame::from_symbols("short", &[1, -1, 0]).unwrap()];
    assert_eq!(shown(&Link::new(5), &frames), [(Status::Unreadable, String::new(), 1)]);
}

#[test]
fn the_noise_is_measured() {
    let mut link = Link::new(6);
    let frame = link.encode("how bad is it?");
    let copies = link.send(&frame, r#"{"flip":0.2,"erase":0.4}"#, 1);
    let noise = link.codec.decode(&copies, Decoder::Full).noise;
    assert!((noise.flip - 0.2).abs() < 0.02 && noise.erase == 0.4, "{noise:?}");
}
