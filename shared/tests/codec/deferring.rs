//! Hard and long frames wait, and hold up no other.

use tamlink_core::{Decoder, Event, Format, Inbox, Status};

use crate::link::{Link, renamed};

fn read(events: Vec<Event>) -> Vec<(u64, Status, String)> {
    let read = |event| match event {
        Event::Read { serial, reading } => Some((serial, reading.status, reading.text)),
        _ => None,
    };
    events.into_iter().filter_map(read).collect()
}

fn finish(inbox: &mut Inbox) -> Vec<(u64, Status, String)> {
    let mut events = Vec::new();
    while let Some(deferred) = inbox.next_deferred(usize::MAX) {
        events.extend(inbox.conclude(deferred));
    }
    read(events)
}

#[test]
fn a_long_frame_is_read_later_in_its_own_place() {
    for format in [Format::V1, Format::V2] {
        let mut link = Link::in_format(format, 1);
        let long = link.words(600);
        let frames = [link.encode(&long), link.encode("short")];
        let mut inbox = Inbox::new(link.codec, Decoder::Full);
        assert_eq!(
            read(inbox.receive_promptly(&frames)),
            [(0, Status::Unreadable, String::new()), (1, Status::Verified, "short".to_owned())]
        );
        assert!(inbox.next_deferred(100_000).is_none());
        assert_eq!(finish(&mut inbox), [(0, Status::Verified, long)]);
    }
}

#[test]
fn putting_off_loses_no_message_at_the_limit() {
    let mut link = Link::in_format(Format::V2, 2);
    let mut frames = Vec::new();
    for number in 0..16 {
        let frame = link.encode(&format!("message {number}"));
        let (channel, copies) = [(r#"{"flip":0.4}"#, 1), (r#"{"flip":0.45}"#, 5)][number % 2];
        frames.extend(link.send(&frame, channel, copies));
    }
    let verified = |mut all: Vec<(u64, Status, String)>| {
        all.retain(|it| it.1 == Status::Verified);
        all.sort_by_key(|it| it.0);
        all
    };
    let at_once = verified(read(Inbox::new(link.codec.clone(), Decoder::Full).receive(&frames)));
    let mut inbox = Inbox::new(link.codec, Decoder::Full);
    let (prompt, later) = (read(inbox.receive_promptly(&frames)), verified(finish(&mut inbox)));
    assert!(!later.is_empty(), "no frame was hard");
    assert_eq!(verified([prompt, later].concat()), at_once);
}

#[test]
fn deferred_messages_under_one_id_are_told_apart_and_shown_once() {
    let mut link = Link::in_format(Format::V2, 3);
    let texts = ["red ", "blue "].map(|word| word.repeat(400));
    let [red, blue] = texts.each_ref().map(|text| renamed(&link.encode(text), "same"));
    let frames = [red.clone(), blue, renamed(&red, "replay")];
    let mut inbox = Inbox::new(link.codec, Decoder::Full);
    inbox.receive_promptly(&frames);
    let mut shown: Vec<String> = finish(&mut inbox)
        .into_iter()
        .filter(|it| it.1 == Status::Verified)
        .map(|it| it.2)
        .collect();
    shown.sort_by(|a, b| b.cmp(a));
    assert_eq!(shown, texts);
}
