//! Bytes on the memory's rows.

use std::sync::Arc;

use rand_core::Rng;
use tamlink_core::{Codec, Decoder, Event, Format, Inbox, Key, Parcel, ParcelCodec, Stage, Status};

use crate::link::Link;

fn rig(seed: u64) -> (Link, Key, ParcelCodec) {
    let mut link = Link::new(seed);
    let key = Key::generate_in(Format::V2, &mut link.rng);
    let codec = ParcelCodec::new(&key);
    (link, key, codec)
}

fn random_parcel(link: &mut Link, len: usize) -> Parcel {
    let mut bytes = vec![0; len];
    link.rng.fill_bytes(&mut bytes);
    Parcel::new(&bytes).unwrap()
}

#[test]
fn parcels_of_any_length_are_read_by_the_dynamics() {
    let (mut link, _, codec) = rig(1);
    for len in [0, 1, 7, 8, 9, 200, 1_001, Parcel::MAX] {
        let parcel = random_parcel(&mut link, len);
        let copies = link.send(&codec.encode(&parcel), r#"{"flip":0.2}"#, 1);
        let reading = codec.reader().decode(&copies, Decoder::Dynamics);
        assert_eq!((reading.parcel, reading.stage), (Some(parcel), Stage::Dynamics));
        assert_eq!((reading.from, reading.time, reading.text), (None, None, String::new()));
    }
    assert!(Parcel::new(&vec![0; Parcel::MAX + 1]).is_err());
}

#[test]
fn copies_of_a_parcel_add_up_and_nothing_is_shown_before() {
    let (mut link, _, codec) = rig(2);
    let parcel = random_parcel(&mut link, 180);
    let copies = link.send(&codec.encode(&parcel), r#"{"flip":0.45}"#, 9);
    let mut inbox = Inbox::new(Arc::clone(codec.reader()), Decoder::Full).traced();
    let mut read = |frames| match inbox.receive(frames).pop() {
        Some(Event::Read { reading, .. }) => reading,
        other => panic!("{other:?}"),
    };
    let early = read(&copies[..2]);
    assert_eq!((early.status, early.parcel), (Status::Unreadable, None));
    let whole = read(&copies[2..]);
    assert_eq!((whole.status, whole.parcel), (Status::Verified, Some(parcel)));
    assert!(whole.trace.is_some_and(|trace| trace.token.is_none()));
}

#[test]
fn parcels_and_messages_of_one_key_are_noise_to_each_other() {
    let (mut link, key, codec) = rig(3);
    link.codec = Arc::new(Codec::new(&key));
    let frame = codec.encode(&random_parcel(&mut link, 40));
    assert_eq!(link.codec.decode(&[frame], Decoder::Full).status, Status::Unreadable);
    let frame = link.encode("not a parcel");
    assert_eq!(codec.reader().decode(&[frame], Decoder::Full).status, Status::Unreadable);
}

#[test]
fn a_reader_of_a_parcel_knows_its_frame_and_so_each_copys_damage() {
    let (mut link, _, codec) = rig(4);
    let parcel = random_parcel(&mut link, 41);
    let sent = codec.encode(&parcel);
    assert_eq!((&sent, sent.id()), (&codec.encode(&parcel), &*codec.id(&parcel)));

    let copy = &link.send(&sent, r#"{"flip":0.3,"erase":0.4}"#, 1)[0];
    let count =
        |product| copy.symbols().zip(sent.symbols()).filter(|(a, b)| a * b == product).count();
    assert_eq!(copy.compare(&sent), Some((count(1), count(-1))));
    assert_eq!(copy.compare(&codec.encode(&random_parcel(&mut link, 50))), None);
}

/// Members' rooms count on this: the copies' scores add up to a twelfth of the frame.
#[test]
fn a_sum_that_scores_a_twelfth_of_its_frame_is_read() {
    let routes = [(r#"{"flip":0.356}"#, 1), (r#"{"erase":0.916}"#, 1), (r#"{"flip":0.45}"#, 9)];
    for (seed, len) in (0..40).map(|seed| (seed, 150)).chain([(40, 4_000), (41, Parcel::MAX)]) {
        let (mut link, _, codec) = rig(seed);
        let parcel = random_parcel(&mut link, len);
        for (channel, copies) in routes {
            let reading = codec.read(&link.send(&codec.encode(&parcel), channel, copies));
            assert!(reading.parcel.as_ref() == Some(&parcel), "seed {seed}, {channel}");
        }
    }
}
