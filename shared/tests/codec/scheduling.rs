//! Dear searches run last, or not at all, and no message is lost for it.

use std::collections::BTreeMap;

use tamlink_core::{Decoder, Event, Format, Inbox, Status, wire::Frame};

use crate::link::{Link, renamed};

const RUINED: &str = r#"{"flip":0.5}"#;

/// An inbox, and what its reader shows.
struct Reader {
    inbox: Inbox,
    shown: BTreeMap<u64, (Status, String, usize)>,
}

impl Reader {
    fn new(link: &Link) -> Self {
        Self { inbox: Inbox::new(link.codec.clone(), Decoder::Full), shown: BTreeMap::new() }
    }

    fn show(&mut self, news: impl FnOnce(&mut Inbox) -> Vec<Event>) {
        for event in news(&mut self.inbox) {
            match event {
                Event::Read { serial, reading: it } => {
                    let before = self.shown.insert(serial, (it.status, it.text, it.copies));
                    assert!(before.is_none_or(|before| before.0 != Status::Verified));
                }
                Event::Repeated { serial, copies } => {
                    self.shown.get_mut(&serial).unwrap().2 = copies
                }
                Event::Withdrawn { serial } => drop(self.shown.remove(&serial).unwrap()),
                _ => unreachable!(),
            }
        }
    }

    fn take(&mut self, frames: &[Frame], batch: usize) {
        frames.chunks(batch).for_each(|frames| self.show(|it| it.receive_promptly(frames)));
    }

    fn verified(&self) -> Vec<(&str, usize)> {
        let verified = self.shown.values().filter(|it| it.0 == Status::Verified);
        verified.map(|(_, text, copies)| (&text[..], *copies)).collect()
    }
}

/// A copy of which only the wide search makes anything, and that a partial text.
fn nearly_readable(link: &mut Link) -> (Frame, Vec<Frame>) {
    let text = link.words(80);
    let frame = link.encode(&text);
    let codec = link.codec.clone();
    let mut copies = (0..20).map(|_| link.send(&frame, r#"{"flip":0.405}"#, 1));
    let copy = copies.find(|it| codec.decode(it, Decoder::Full).status == Status::Partial);
    (frame, copy.expect("about half of such copies give a partial text"))
}

#[test]
fn interleaved_copies_are_read_with_no_dear_search() {
    let mut link = Link::in_format(Format::V2, 1);
    let senders = [(0.41, 2), (0.43, 3), (0.45, 6), (0.41, 2), (0.2, 3)].map(|(flip, copies)| {
        let text = link.words(10);
        let frame = link.encode(&text);
        (text, link.send(&frame, &format!(r#"{{"flip":{flip}}}"#), copies))
    });
    let turn =
        |copy: usize| senders.iter().filter_map(move |(_, copies)| copies.get(copy).cloned());
    let frames: Vec<Frame> = (0..6).flat_map(turn).collect();
    for batch in [1, 4, frames.len()] {
        let mut reader = Reader::new(&link);
        reader.take(&frames, batch);
        assert_eq!(reader.verified(), senders.each_ref().map(|(text, it)| (&text[..], it.len())));
        assert!(reader.inbox.next_deferred(usize::MAX).is_none());
    }
}

#[test]
fn a_dear_search_waits_while_its_copy_is_recent_and_then_shows_a_partial_text() {
    let mut link = Link::in_format(Format::V2, 2);
    let mut reader = Reader::new(&link);
    reader.take(&[nearly_readable(&mut link).1.remove(0), link.encode("behind it")], 1);
    reader.show(|inbox| inbox.catch_up(2));
    assert_eq!(reader.shown[&0].0, Status::Unreadable);
    reader.show(|inbox| inbox.catch_up(1));
    assert_eq!(reader.shown[&0].0, Status::Partial);
    assert!(reader.inbox.next_deferred(usize::MAX).is_none());
}

#[test]
fn a_new_copy_cancels_a_search_which_is_made_up_for_if_the_copy_was_no_help() {
    for (channel, in_the_end) in [(r#"{"flip":0.4}"#, Status::Verified), (RUINED, Status::Partial)]
    {
        let mut link = Link::in_format(Format::V2, 3);
        let (mut reader, (frame, copy)) = (Reader::new(&link), nearly_readable(&mut link));
        reader.take(&copy, 1);
        let search = reader.inbox.next_deferred(usize::MAX).unwrap();
        reader.take(&link.send(&frame, channel, 1), 1);
        assert!(reader.inbox.conclude(search).is_empty());
        reader.show(|inbox| inbox.catch_up(0));
        assert_eq!((reader.shown.len(), reader.shown[&0].0), (1, in_the_end));
    }
}

#[test]
fn forged_copies_cannot_put_a_search_off_for_ever() {
    let mut link = Link::in_format(Format::V2, 4);
    let (mut reader, (frame, copy)) = (Reader::new(&link), nearly_readable(&mut link));
    for frame in [copy, link.send(&frame, RUINED, 70)].concat() {
        reader.take(&[frame], 1);
        reader.show(|inbox| inbox.catch_up(usize::MAX));
    }
    assert_eq!(reader.shown[&0].0, Status::Partial);
}

/// Another message of the same length comes under the id: before the copies, among them, or after.
#[test]
fn a_forged_id_hides_no_message() {
    let routes = [
        (Format::V1, [(0.0, 1), (0.33, 1), (0.43, 12)]),
        (Format::V2, [(0.0, 1), (0.385, 1), (0.43, 4)]),
    ];
    for (format, routes) in routes {
        let mut link = Link::in_format(format, 5);
        let mut through = |text: &str, (flip, copies): (f64, usize)| {
            let frame = renamed(&link.encode(text), "same");
            link.send(&frame, &format!(r#"{{"flip":{flip}}}"#), copies)
        };
        let (reds, blues) =
            (routes.map(|it| through("red", it)), routes.map(|it| through("blue", it)));
        for (red, blue) in
            reds[..2].iter().flat_map(|red| blues.iter().map(move |blue| (red, blue)))
        {
            for (place, batch) in [(0, 1), (0, 99), (1, 1), (1, 99), (blue.len(), 99)] {
                let mut reader = Reader::new(&link);
                reader.take(&[&blue[..place], red, &blue[place..]].concat(), batch);
                reader.show(|inbox| inbox.catch_up(0));
                let mut verified = reader.verified();
                verified.sort_unstable();
                let texts: Vec<&str> = verified.iter().map(|it| it.0).collect();
                assert_eq!(texts, ["blue", "red"], "format {format}, at {place}, by {batch}");
                assert_eq!(
                    (reader.shown.len(), verified[0].1 + verified[1].1),
                    (2, 1 + blue.len())
                );
            }
        }
    }
}

#[test]
fn a_good_copy_outlasts_more_ruined_ones_than_are_kept() {
    let mut link = Link::in_format(Format::V2, 6);
    let [frame, other] = ["red", "blue"].map(|text| renamed(&link.encode(text), "same"));
    let frames =
        [link.send(&frame, r#"{"flip":0.385}"#, 1), link.send(&other, r#"{"flip":0.37}"#, 300)];
    let mut reader = Reader::new(&link);
    reader.show(|inbox| inbox.receive(&frames.concat()));
    assert_eq!(Vec::from_iter(reader.verified().iter().map(|it| it.0)), ["blue", "red"]);
}
