//! The relay's default channel, and the randomness behind all of its damage.

use std::sync::atomic::{AtomicU64, Ordering};

use clap::builder::BoolishValueParser;
use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;
use tamlink_core::wire::{Channel, Probability};

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub(crate) struct NoiseOptions {
    /// The chance that each symbol is inverted, like 0.3 or 30%
    #[arg(long, env = "TAMLINK_FLIP", value_name = "RATE", default_value = "0")]
    flip: Probability,

    /// The share that is erased, as one block, in every 500 symbols
    #[arg(long, env = "TAMLINK_ERASE", value_name = "RATE", default_value = "0")]
    erase: Probability,

    /// The share of each frame that is erased as one block
    #[arg(long, env = "TAMLINK_BURST", value_name = "RATE", default_value = "0")]
    burst: Probability,

    /// The chance that a frame is lost
    #[arg(long, env = "TAMLINK_DROP", value_name = "RATE", default_value = "0")]
    drop: Probability,

    /// Repeat the noise: with one seed, the n-th frame posted always meets the same damage
    #[arg(long, env = "TAMLINK_SEED", value_name = "S")]
    seed: Option<u64>,

    /// Give every room this channel, and refuse changes to it
    #[arg(long, env = "TAMLINK_LOCK_CHANNEL", value_parser = BoolishValueParser::new())]
    lock_channel: bool,
}

pub(crate) struct Noise {
    options: NoiseOptions,
    seed: u64,
    frames: AtomicU64,
}

impl Noise {
    pub(crate) fn new(options: NoiseOptions) -> Result<Self, getrandom::Error> {
        let seed = options.seed.map_or_else(getrandom::u64, Ok)?;
        Ok(Self { options, seed, frames: AtomicU64::new(0) })
    }

    /// The channel of a room that has set none.
    pub(crate) fn default_channel(&self) -> Channel {
        let mut channel = Channel::default();
        channel.flip = self.options.flip;
        channel.erase = self.options.erase;
        channel.burst = self.options.burst;
        channel.drop = self.options.drop;
        channel
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.options.lock_channel
    }

    /// A generator for the next frame. Each frame has a stream of its own, so none waits for another.
    pub(crate) fn next_generator(&self) -> ChaCha8Rng {
        let mut generator = ChaCha8Rng::seed_from_u64(self.seed);
        generator.set_stream(self.frames.fetch_add(1, Ordering::Relaxed));
        generator
    }
}
