//! One seeded sender, channel and receiver, which every test here drives.

use std::sync::Arc;

use rand_chacha::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};
use tamlink_core::{
    Codec, Format, Key, Message, Temperature,
    wire::{Channel, Frame},
};

pub(crate) const TIME: u64 = 1_800_000_000;

pub(crate) struct Link {
    pub(crate) codec: Arc<Codec>,
    pub(crate) rng: ChaCha20Rng,
    pub(crate) t_enc: Temperature,
}

impl Link {
    /// Each seed gives another key.
    pub(crate) fn new(seed: u64) -> Self {
        Self::in_format(Format::V1, seed)
    }

    pub(crate) fn in_format(format: Format, seed: u64) -> Self {
        let mut rng = ChaCha20Rng::seed_from_u64(seed);
        Self {
            codec: Arc::new(Codec::new(&Key::generate_in(format, &mut rng))),
            rng,
            t_enc: Temperature::default(),
        }
    }

    pub(crate) fn words(&mut self, count: usize) -> String {
        let words = include_str!("../prose.txt").split_whitespace().cycle();
        words.skip(self.rng.next_u32() as usize % 250).take(count).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn encode(&mut self, text: &str) -> Frame {
        self.codec.encode(&Message::new("ada", TIME, text).unwrap(), self.t_enc, &mut self.rng)
    }

    /// Copies of a frame, each after its own passage through a channel given as JSON.
    pub(crate) fn send(&mut self, frame: &Frame, channel: &str, copies: usize) -> Vec<Frame> {
        let channel: Channel = serde_json::from_str(channel).unwrap();
        (0..copies)
            .filter_map(|_| Some(channel.transmit(frame.clone(), &mut self.rng)?.0))
            .collect()
    }
}

pub(crate) fn renamed(frame: &Frame, id: &str) -> Frame {
    Frame::from_symbols(id, &frame.symbols().collect::<Vec<_>>()).unwrap()
}
