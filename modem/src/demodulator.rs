//! Sound to frames.
//!
//! | step | module |
//! |---|---|
//! | Bring each channel to one sampling rate. | `resampler` |
//! | Cut out each band, with hum and clatter turned down, and keep its recent past. | `baseband`, `tape` |
//! | Look for the pilots, at every start and clock error. | `search` |
//! | Follow each find: read its label, and wait for its end. | `receiver`, `label` |
//! | Measure the room on the pilots, and add up its echoes. | `room` |

mod baseband;
mod interpolation;
mod label;
mod receiver;
mod resampler;
mod room;
mod search;
mod tape;

use std::time::Duration;

use tamlink_core::wire::Frame;

use self::{receiver::Receiver, resampler::Resampler};
use crate::{
    error::{CHANNELS, Error, RATES},
    signal::Band,
};

/// Samples are cut off here, so that no power overflows. Some programs scale floats as integers.
const LOUDEST: f32 = 1e10;

/// Finds the frames in a stream of sound, in bounded memory.
///
/// Copies of a frame come out under one id, which another frame has once in 4,096 times. Their
/// faintest symbols are erased. How the stream is cut into calls makes no difference.
pub struct Demodulator {
    resampler: Resampler,
    receivers: Vec<Receiver>,
}

impl Demodulator {
    /// A demodulator for `rate` samples a second in each of `channels`.
    pub fn new(rate: u32, channels: usize) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        if !CHANNELS.contains(&channels) {
            return Err(Error::Channels(channels));
        }
        // Half of a band is enough to read it.
        let bands = Band::ALL.into_iter().filter(|band| 2 * band.carrier() <= rate);
        let receivers = bands.map(|band| Receiver::new(band, channels)).collect();
        Ok(Self { resampler: Resampler::new(rate, channels), receivers })
    }

    /// Takes the next samples, with the channels interleaved, and gives the frames that are complete.
    ///
    /// Their scale does not matter. A frame comes about a second after its end, or up to eight if
    /// it is very faint.
    pub fn push(&mut self, samples: &[f32]) -> Vec<Frame> {
        let mut frames = Vec::new();
        let tamed = |&sample: &f32| if sample.abs() < LOUDEST { sample } else { 0.0 };
        self.resampler.push(samples.iter().map(tamed), |channels| {
            frames.extend(self.receivers.iter_mut().flat_map(|receiver| receiver.push(channels)));
        });
        frames
    }

    /// Says that no sound has come for a while. If a frame ends where the sound does, gives it now.
    pub fn pause(&mut self) -> Vec<Frame> {
        let mut frames = Vec::new();
        if self.receivers.iter().any(Receiver::awaits_only_echoes) {
            for _ in 0..2 {
                frames.extend(self.push(&self.resampler.flushing_silence()));
            }
        }
        frames
    }

    /// The band and the length of a frame that has been found, and has not ended yet.
    pub fn hearing(&self) -> Option<(Band, Duration)> {
        self.receivers.iter().find_map(Receiver::hearing)
    }

    /// Ends the stream, and gives the remaining frames. One that is cut short has its rest erased.
    pub fn finish(mut self) -> Vec<Frame> {
        let mut frames = self.push(&self.resampler.flushing_silence());
        let mut last: Vec<_> = self.receivers.into_iter().flat_map(Receiver::finish).collect();
        last.sort_by_key(|(start, _)| *start);
        frames.extend(last.into_iter().map(|(_, frame)| frame));
        frames
    }
}
