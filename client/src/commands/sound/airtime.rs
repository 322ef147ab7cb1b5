//! How little of a frame's sound can be read.
//!
//! The modem knows that for format 2 at the usual `T_enc`. Other frames need more, so whoever has
//! the key also tries the opening on the decoder.

use std::{iter, time::Duration};

use tamlink_core::{Codec, Decoder, Status, wire::Frame};
use tamlink_modem::{Error, Modulator};

/// A listener misses a few symbols, and so is counted on for only this share of a sound.
const HEARD: f64 = 0.9;
/// Each run makes another frame, so a length is advised only if this share of it would do.
const ADVISED: f64 = 0.7;

/// The quick length, or more if no listener could read that.
pub(super) fn quick(frame: &Frame, codec: Option<&Codec>) -> Result<Duration, Error> {
    let quick = Modulator::quick_length(frame)?;
    Ok(least_above(quick, frame, codec)?.unwrap_or(quick))
}

/// The least length that works, if `asked` is too short.
pub(super) fn least_above(
    asked: Duration,
    frame: &Frame,
    codec: Option<&Codec>,
) -> Result<Option<Duration>, Error> {
    let (least, whole) = (Modulator::least_length(frame)?, Modulator::length(frame)?);
    let works = |length: Duration, share: f64| {
        let opening = || [Modulator::opening(frame, length.mul_f64(share))];
        let reads =
            |codec: &Codec| codec.decode(&opening(), Decoder::Full).status == Status::Verified;
        length >= whole || codec.is_none_or(reads)
    };
    if works(asked.max(least), HEARD) {
        return Ok((asked < least).then_some(least));
    }
    let longer = |length: &Duration| {
        Some(Duration::from_millis((length.as_millis() as u64 * 9 / 8).next_multiple_of(100)))
    };
    Ok(iter::successors(longer(&asked.max(least)), longer).find(|&length| works(length, ADVISED)))
}
