//! Streams of frames into the decoder: arbitrary ones, and real ones with arbitrary damage, which
//! get past the header. Nothing may be verified that was not sent, and nothing twice.
//! Each stream is tried in every frame format.
#![no_main]

mod damage;

use std::sync::{Arc, LazyLock};

use arbitrary::Arbitrary;
use damage::Arrival;
use libfuzzer_sys::fuzz_target;
use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::{
    Codec, Decoder, Event, Format, Inbox, Key, Message, Status, Temperature, wire::Frame,
};

/// The limits keep most runs to some tens of milliseconds.
const MAX_TEXT_CHARS: usize = 48;
const MAX_ARRIVALS: usize = 5;

static CODECS: LazyLock<[Arc<Codec>; 2]> = LazyLock::new(|| {
    let key = |format| Key::generate_in(format, &mut ChaCha20Rng::seed_from_u64(1));
    [Format::V1, Format::V2].map(|format| Arc::new(Codec::new(&key(format))))
});

#[derive(Arbitrary, Debug)]
struct Stream {
    seed: u8,
    dynamics_only: bool,
    /// If the frames are received promptly, how many count as recent.
    recent: Option<u8>,
    batch: u8,
    t_enc: u8,
    arrivals: Vec<Arrival>,
    from: [char; 2],
    texts: [String; 2],
}

fuzz_target!(|stream: Stream| CODECS.iter().for_each(|codec| check(&stream, codec)));

fn check(stream: &Stream, codec: &Arc<Codec>) {
    let mut rng = ChaCha20Rng::seed_from_u64(stream.seed.into());
    let from = String::from_iter(stream.from);
    let t_enc = Temperature::new(f64::from(stream.t_enc) / 50.0).unwrap();
    let texts: [String; 2] =
        stream.texts.each_ref().map(|text| text.chars().take(MAX_TEXT_CHARS).collect());
    let sent: [Vec<i8>; 2] = [0, 1].map(|time| {
        let message = Message::new(&from, time as u64, &texts[time]).unwrap();
        codec.encode(&message, t_enc, &mut rng).symbols().collect()
    });
    let arrivals = stream.arrivals.iter().take(MAX_ARRIVALS);
    let frames: Vec<Frame> = arrivals.filter_map(|one| one.frame(&sent, &mut rng)).collect();

    let decoder = if stream.dynamics_only { Decoder::Dynamics } else { Decoder::Full };
    let mut inbox = Inbox::new(codec.clone(), decoder).traced();
    let mut events = Vec::new();
    for batch in frames.chunks(1 + usize::from(stream.batch) % MAX_ARRIVALS) {
        let Some(recent) = stream.recent else {
            events.extend(inbox.receive(batch));
            continue;
        };
        events.extend(inbox.receive_promptly(batch));
        while let Some(deferred) = inbox.next_due(usize::MAX, usize::from(recent) % MAX_ARRIVALS) {
            events.extend(inbox.conclude(deferred));
        }
    }
    events.extend(inbox.catch_up(0));

    let mut verified = [false; 2];
    for event in events {
        let Event::Read { reading, .. } = event else { continue };
        if reading.status == Status::Verified {
            let which = reading.time.unwrap() as usize;
            assert_eq!((reading.from.as_ref(), &reading.text), (Some(&from), &texts[which]));
            assert!(!std::mem::replace(&mut verified[which], true), "verified twice");
        } else if reading.status == Status::Unreadable {
            assert_eq!((reading.from, reading.text.as_str()), (None, ""));
        }
    }

    // Unlike an inbox, a caller may pass frames of different messages and lengths as copies.
    let reading = codec.decode(&frames, decoder);
    assert!(reading.status != Status::Verified || texts.contains(&reading.text));
}
