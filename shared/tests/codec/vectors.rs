//! The encoder still writes the test vectors, bit for bit. `tests/vectors/README.md` explains them.

use std::{fs, path::Path};

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use serde::Deserialize;
use tamlink_core::{
    Codec, Decoder, Key, Message, Parcel, ParcelCodec, Status, Temperature, wire::Frame,
};

#[derive(Deserialize)]
struct Vector {
    from: String,
    time: u64,
    text: String,
    t_enc: f64,
}

#[test]
fn format_1_frames_are_as_they_were() {
    check("v1");
}

#[test]
fn format_2_frames_are_as_they_were() {
    check("v2");
}

#[test]
fn parcels_are_as_they_were() {
    let key =
        Key::from_file_contents(include_bytes!("../../../tests/vectors/v2/room.key")).unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/vectors/parcels");
    let [vectors, clean, noisy] = ["bytes.jsonl", "clean.frames", "noisy.frames"]
        .map(|name| fs::read_to_string(folder.join(name)).unwrap());
    let [clean, noisy]: [Vec<Frame>; 2] = [clean, noisy]
        .map(|it| it.lines().map(|line| serde_json::from_str(line).unwrap()).collect());
    assert_eq!(vectors.lines().count(), clean.len());

    let codec = ParcelCodec::new(&key);
    for (vector, frame) in vectors.lines().zip(clean) {
        let parcel = Parcel::new(&serde_json::from_str::<Vec<u8>>(vector).unwrap()).unwrap();
        assert!(codec.encode(&parcel) == frame, "{vector}");
        let copies = Vec::from_iter(noisy.iter().filter(|it| it.id() == frame.id()).cloned());
        assert_eq!(codec.read(&copies).parcel, Some(parcel));
    }
}

fn check(folder: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/vectors").join(folder);
    let [key, vectors, frames, noisy, token] =
        ["room.key", "messages.jsonl", "clean.frames", "noisy.frames", "room.token"]
            .map(|name| fs::read_to_string(folder.join(name)).unwrap());
    let key = Key::from_file_contents(key.as_bytes()).unwrap();
    let (vectors, frames) = (vectors.lines(), frames.lines());
    let noisy: Vec<Frame> = noisy.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(vectors.clone().count(), frames.clone().count());

    let codec = Codec::new(&key);
    for ((vector, frame), seed) in vectors.zip(frames).zip(0..) {
        let Vector { from, time, text, t_enc } = serde_json::from_str(vector).unwrap();
        let message = Message::new(&from, time, &text).unwrap();
        let encoded = codec.encode(
            &message,
            Temperature::new(t_enc).unwrap(),
            &mut ChaCha20Rng::from_seed([seed; 32]),
        );
        assert!(encoded == serde_json::from_str::<Frame>(frame).unwrap(), "vector {seed}");

        let copies: Vec<Frame> =
            noisy.iter().filter(|it| it.id() == encoded.id()).cloned().collect();
        let reading = codec.decode(&copies, Decoder::Full);
        assert_eq!((reading.status, reading.time), (Status::Verified, Some(time)), "vector {seed}");
        assert_eq!((reading.from, reading.text), (Some(from), text));
    }
    assert_eq!(key.room_token().expose(), token.trim());
}
