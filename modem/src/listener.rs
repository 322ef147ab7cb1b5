//! Sound to frames, while it plays.
//!
//! | step | module |
//! |---|---|
//! | Bring each channel to one sampling rate. | `resampler` |
//! | Cut out each band, with hum and clatter turned down, and keep its recent past. | `baseband`, `tape` |
//! | Look for the pilots, at every start and clock error. | `search` |
//! | Follow each find until its label is read. | `receiver`, `label` |
//! | Notice where each sound stops, and choose when to hear it. | `watch`, `sound` |
//! | Measure the room on the pilots, add up its echoes, and decide the symbols. | `recording`, `room`, `hearing` |

mod baseband;
mod hearing;
mod interpolation;
mod label;
mod receiver;
mod recording;
mod resampler;
mod room;
mod search;
mod sound;
mod tape;
mod watch;

use std::time::Duration;

pub use self::hearing::Hearing;
pub(crate) use self::sound::Pace;
use self::{receiver::Receiver, resampler::Resampler};
use crate::{
    error::{CHANNELS, Error, RATES},
    signal::Band,
};

/// Samples are cut off here, so that no power overflows. Some programs scale floats as integers.
const LOUDEST: f32 = 1e10;

/// Hands over each sound's frame as soon as it may be readable, and again as more of it is heard.
///
/// Its memory is bounded, and how the stream is cut into calls makes no difference.
pub struct Listener {
    resampler: Resampler,
    receivers: Vec<Receiver>,
}

impl Listener {
    /// A listener for `rate` samples a second in each of `channels`.
    pub fn new(rate: u32, channels: usize) -> Result<Self, Error> {
        Self::at_pace(rate, channels, Pace::Early)
    }

    pub(crate) fn at_pace(rate: u32, channels: usize, pace: Pace) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        if !CHANNELS.contains(&channels) {
            return Err(Error::Channels(channels));
        }
        // Half of a band is enough to read it.
        let bands = Band::ALL.into_iter().filter(|band| 2 * band.carrier() <= rate);
        let receivers = bands.map(|band| Receiver::new(band, channels, pace)).collect();
        Ok(Self { resampler: Resampler::new(rate, channels), receivers })
    }

    /// Takes the next samples, with the channels interleaved. Their scale does not matter.
    pub fn push(&mut self, samples: &[f32]) -> Vec<Hearing> {
        let mut hearings = Vec::new();
        let tamed = |&sample: &f32| if sample.abs() < LOUDEST { sample } else { 0.0 };
        self.resampler.push(samples.iter().map(tamed), |channels| {
            hearings.extend(self.receivers.iter_mut().flat_map(|receiver| receiver.push(channels)));
        });
        hearings
    }

    /// Says that a sound has been read. It gives no more hearings, but is still known to be sounding.
    pub fn dismiss(&mut self, sound: u64) {
        self.receivers.iter_mut().for_each(|receiver| receiver.dismiss(sound));
    }

    /// The sounds that have been found, and are not known to have stopped.
    ///
    /// A clear one is among them from about a second after its start to half a second after its
    /// end. A very faint one stays until its whole frame would have ended.
    pub fn sounding(&self) -> Vec<u64> {
        self.receivers.iter().flat_map(Receiver::sounding).map(|sound| sound.number()).collect()
    }

    /// The band and the whole length of a frame that is sounding.
    pub fn hearing(&self) -> Option<(Band, Duration)> {
        let sound = self.receivers.iter().find_map(|receiver| receiver.sounding().last())?;
        Some((sound.band(), sound.whole_length()))
    }

    /// Says that no sound has come for a while, and gives what can be heard without more.
    pub fn pause(&mut self) -> Vec<Hearing> {
        if !self.receivers.iter().any(Receiver::awaits_only_echoes) {
            return self.receivers.iter_mut().flat_map(Receiver::hurry).collect();
        }
        let silence = self.resampler.flushing_silence();
        [(); 2].into_iter().flat_map(|()| self.push(&silence)).collect()
    }

    /// Ends the stream, and gives the last hearings.
    pub fn finish(mut self) -> Vec<Hearing> {
        let mut hearings = self.push(&self.resampler.flushing_silence());
        let mut last: Vec<_> = self.receivers.into_iter().flat_map(Receiver::finish).collect();
        last.sort_by_key(|hearing| hearing.start);
        hearings.extend(last);
        hearings
    }
}
