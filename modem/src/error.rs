//! What the modem refuses.

use std::ops::RangeInclusive;

use crate::signal::{Band, SLOT_SYMBOLS, SLOTS};

pub(crate) const RATES: RangeInclusive<u32> = 8_000..=384_000;
pub(crate) const CHANNELS: RangeInclusive<usize> = 1..=8;

/// A frame or a kind of sound that is past the modem's limits.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sampling rate, in hertz, is too low for any band, or higher than any recorder's.
    #[error("the sampling rate is {0} Hz, and must be from {min} to {max}", min = RATES.start(), max = RATES.end())]
    Rate(u32),
    /// The sampling rate, in hertz, is too low to hold this band.
    #[error("the {0} band needs a sampling rate of at least {min} Hz, not {1}", min = .0.lowest_rate())]
    RateForBand(Band, u32),
    /// The sound has no channel, or too many.
    #[error("it has {0} channels, and must have from {min} to {max}", min = CHANNELS.start(), max = CHANNELS.end())]
    Channels(usize),
    /// The frame has this many symbols: its message is too long for sound.
    #[error(
        "the message is too long for sound: its frame has {0} symbols, and the limit is {max}",
        max = SLOTS.end() * SLOT_SYMBOLS
    )]
    TooLong(usize),
    /// The frame has this many symbols, which no message gives.
    #[error(
        "a frame of {0} symbols holds no message: it must have a multiple of {SLOT_SYMBOLS}, from {min} up",
        min = SLOTS.start() * SLOT_SYMBOLS
    )]
    Length(usize),
}
