//! What must hold for every text and every kind of damage.

use proptest::{prelude::*, test_runner::RngSeed};
use tamlink_core::{
    Decoder, Event, Format, Inbox, Message, MessageError, Status, Temperature, wire::Frame,
};

use crate::link::{Link, TIME, renamed};

fn any_text(longest: usize) -> impl Strategy<Value = String> {
    prop::collection::vec(any::<char>(), 0..longest).prop_map(String::from_iter)
}

fn any_link() -> impl Strategy<Value = (Format, u64)> {
    (prop::sample::select(&[Format::V1, Format::V2][..]), any::<u64>())
}

/// Ways to spoil a frame that no channel model covers.
#[derive(Clone, Debug)]
enum Vandalism {
    Set { start: usize, len: usize, value: i8 },
    Invert { start: usize, len: usize },
    Splice { start: usize, len: usize },
    Resize(usize),
    Rotate(usize),
}

fn vandalism() -> impl Strategy<Value = Vandalism> {
    let span = || (0..30_000usize, 0..20_000usize);
    prop_oneof![
        (span(), -1..=1i8).prop_map(|((start, len), value)| Vandalism::Set { start, len, value }),
        span().prop_map(|(start, len)| Vandalism::Invert { start, len }),
        span().prop_map(|(start, len)| Vandalism::Splice { start, len }),
        (1..60usize, 0..2usize).prop_map(|(rows, extra)| Vandalism::Resize(500 * rows + extra)),
        (0..100usize).prop_map(Vandalism::Rotate),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_message_round_trips(name in any_text(16), time in 0..13_000_000_000u64, text in any_text(150), (format, seed) in any_link()) {
        let mut link = Link::in_format(format, seed);
        let message = Message::new(&name, time, &text).unwrap();
        let frame = link.codec.encode(&message, Temperature::default(), &mut link.rng);
        let frame = serde_json::from_str(&serde_json::to_string(&frame).unwrap()).unwrap();
        let reading = link.codec.decode(&[frame], Decoder::Full);
        prop_assert_eq!(reading.status, Status::Verified);
        prop_assert_eq!((reading.from, reading.time, reading.text), (Some(name), Some(time), text));
    }

    #[test]
    fn no_damage_verifies_a_wrong_text(
        flip in 0.0..0.45f64, erase in 0.0..1.0f64, acts in prop::collection::vec(vandalism(), 0..3), (format, seed) in any_link(),
    ) {
        let texts = ["pay the bearer ten coins", "pay the bearer six coins"];
        let mut link = Link::in_format(format, seed);
        let [frame, other] = texts.map(|text| link.encode(text));
        let mut symbols: Vec<i8> = frame.symbols().collect();
        for act in acts {
            let all = symbols.iter_mut();
            match act {
                Vandalism::Set { start, len, value } => all.skip(start).take(len).for_each(|symbol| *symbol = value),
                Vandalism::Invert { start, len } => all.skip(start).take(len).for_each(|symbol| *symbol = -*symbol),
                Vandalism::Splice { start, len } => {
                    all.zip(other.symbols()).skip(start).take(len).for_each(|(symbol, theirs)| *symbol = theirs);
                }
                Vandalism::Resize(len) => symbols.resize(len, 1),
                Vandalism::Rotate(by) => symbols.rotate_left(by),
            }
        }
        let channel = format!(r#"{{"flip":{flip},"erase":{}}}"#, erase.powi(3));
        let copies = link.send(&Frame::from_symbols("x", &symbols).unwrap(), &channel, 2);
        for event in Inbox::new(link.codec, Decoder::Full).traced().receive(&copies) {
            if let Event::Read { reading, .. } = event && reading.status == Status::Verified {
                prop_assert!(texts.contains(&reading.text.as_str()));
                prop_assert_eq!((reading.from.as_deref(), reading.time), (Some("ada"), Some(TIME)));
            }
        }
    }

    #[test]
    fn a_replay_shows_once(ids in prop::collection::vec("[ab]{1,2}", 1..6), batch in 1..4usize, (format, seed) in any_link()) {
        let mut link = Link::in_format(format, seed);
        let frame = link.encode("only once");
        let frames: Vec<Frame> = ids.iter().flat_map(|id| link.send(&renamed(&frame, id), r#"{"flip":0.2}"#, 1)).collect();
        let mut inbox = Inbox::new(link.codec, Decoder::Full);
        let events: Vec<Event> = frames.chunks(batch).flat_map(|frames| inbox.receive(frames)).collect();
        prop_assert_eq!(events.iter().filter(|event| matches!(event, Event::Read { .. })).count(), 1);
    }
}

#[test]
fn the_longest_texts_round_trip() {
    let texts = ["\x01".repeat(Message::MAX_TEXT), " ".repeat(Message::MAX_TEXT)];
    for (format, text) in
        [Format::V1, Format::V2].into_iter().flat_map(|it| texts.clone().map(|text| (it, text)))
    {
        let mut link = Link::in_format(format, 1);
        let message = Message::new(&"\x01".repeat(Message::MAX_NAME), TIME, &text).unwrap();
        let frame = link.codec.encode(&message, Temperature::default(), &mut link.rng);
        let copies = link.send(&frame, r#"{"erase":0.1}"#, 1);
        // Erasures double a frame's size. In format 2, only the relay may add them to the longest.
        let posted = if format == Format::V1 { &copies[0] } else { &frame };
        assert!(
            serde_json::to_string(posted).unwrap().len() < 8 << 20,
            "it must fit a relay's body limit"
        );
        assert_eq!(link.codec.decode(&copies, Decoder::Full).text, text);
    }
}

#[test]
fn what_does_not_fit_is_refused() {
    assert_eq!(Message::new("a", 0, &" ".repeat(1 << 20)), Err(MessageError::TextTooLong));
    assert_eq!(Message::new(&"é".repeat(33), 0, ""), Err(MessageError::NameTooLong));
    assert_eq!(Message::new("a", TIME * 1000, ""), Err(MessageError::TimeTooLate));
}
