//! The encoder still writes the test vectors, bit for bit. `tests/vectors/README.md` explains them.

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use serde::Deserialize;
use tamlink_core::{Codec, Key, Message, Temperature, wire::Frame};

#[derive(Deserialize)]
struct Vector {
    from: String,
    time: u64,
    text: String,
    t_enc: f64,
}

#[test]
fn frames_are_as_they_were() {
    let key =
        Key::from_file_contents(include_bytes!("../../../tests/vectors/v1/room.key")).unwrap();
    let vectors = include_str!("../../../tests/vectors/v1/messages.jsonl").lines();
    let frames = include_str!("../../../tests/vectors/v1/clean.frames").lines();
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
    }
    assert_eq!(
        key.room_token().expose(),
        include_str!("../../../tests/vectors/v1/room.token").trim()
    );
}
