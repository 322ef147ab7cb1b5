//! Any bytes as a frame. One that parses must round-trip, and must survive a channel.
#![no_main]

use libfuzzer_sys::fuzz_target;
use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;
use tamlink_core::wire::{Channel, Frame};

fuzz_target!(|json: &[u8]| {
    if let Ok(channel) = serde_json::from_slice(json) {
        pass_through(channel, Frame::from_symbols("id", &[1; 1001]).unwrap());
    }
    if let Ok(frame) = serde_json::from_slice::<Frame>(json) {
        assert_round_trips(&frame);
        let noisy = r#"{"flip":0.3,"erase":0.2,"burst":0.1}"#;
        pass_through(serde_json::from_str(noisy).unwrap(), frame);
    }
});

fn assert_round_trips(frame: &Frame) {
    let json = serde_json::to_vec(frame).unwrap();
    assert_eq!(&serde_json::from_slice::<Frame>(&json).unwrap(), frame);
    let symbols: Vec<i8> = frame.symbols().collect();
    assert_eq!(&Frame::from_symbols(frame.id(), &symbols).unwrap(), frame);
}

/// The damage reported must be the damage done.
fn pass_through(channel: Channel, sent: Frame) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let Some((received, damage)) = channel.transmit(sent.clone(), &mut rng) else { return };
    assert_round_trips(&received);
    assert_eq!(received.symbols().len(), sent.symbols().len());
    let pairs = || sent.symbols().zip(received.symbols());
    assert_eq!(pairs().filter(|&(was, is)| was * is < 0).count(), damage.flipped);
    assert_eq!(pairs().filter(|&(was, is)| was != 0 && is == 0).count(), damage.erased);
}
