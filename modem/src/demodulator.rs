//! Sound to one frame for each sound.

use std::time::Duration;

use tamlink_core::wire::Frame;

use crate::{
    error::Error,
    listener::{Hearing, Listener, Pace},
    signal::Band,
};

/// Finds the frames in a stream of sound, in bounded memory.
///
/// Copies of a frame come out under one id, which another frame has once in 4,096 times. Their
/// faintest symbols are erased, and so is the rest of a sound that stops early. How the stream is
/// cut into calls makes no difference.
pub struct Demodulator(Listener);

impl Demodulator {
    /// A demodulator for `rate` samples a second in each of `channels`.
    pub fn new(rate: u32, channels: usize) -> Result<Self, Error> {
        Listener::at_pace(rate, channels, Pace::Once).map(Self)
    }

    /// Takes the next samples, with the channels interleaved, and gives the frames that are complete.
    ///
    /// Their scale does not matter. A frame comes within a second of when its whole sound would
    /// end, or up to eight if it is very faint.
    pub fn push(&mut self, samples: &[f32]) -> Vec<Frame> {
        frames(self.0.push(samples))
    }

    /// Says that no sound has come for a while. If a frame ends where the sound does, gives it now.
    pub fn pause(&mut self) -> Vec<Frame> {
        frames(self.0.pause())
    }

    /// The band and the length of a frame that has been found, and has not ended yet.
    pub fn hearing(&self) -> Option<(Band, Duration)> {
        self.0.hearing()
    }

    /// Ends the stream, and gives the remaining frames. One that is cut short has its rest erased.
    pub fn finish(self) -> Vec<Frame> {
        frames(self.0.finish())
    }
}

fn frames(hearings: Vec<Hearing>) -> Vec<Frame> {
    hearings.into_iter().map(|hearing| hearing.frame).collect()
}
