//! One input's way through the modem, and what is shown of it beside the progress bar.

use std::time::Duration;

use tamlink_core::wire::Frame;
use tamlink_modem::{Band, Demodulator, Error, Hearing, Listener};

use super::origin::Origin;
use crate::{
    console::{progress, wording},
    failure::Failure,
};

/// A [`Demodulator`] or a [`Listener`].
pub(super) trait Modem: Sized {
    type Output;

    fn new(rate: u32, channels: usize) -> Result<Self, Error>;
    fn push(&mut self, samples: &[f32]) -> Vec<Self::Output>;
    fn pause(&mut self) -> Vec<Self::Output>;
    fn finish(self) -> Vec<Self::Output>;
    fn hearing(&self) -> Option<(Band, Duration)>;
    /// The number that it shares with other outputs of its sound, if there can be others.
    fn sound(output: &Self::Output) -> Option<u64>;
}

macro_rules! modem {
    ($modem:ty, $output:ty, $sound:expr) => {
        impl Modem for $modem {
            type Output = $output;

            fn new(rate: u32, channels: usize) -> Result<Self, Error> {
                Self::new(rate, channels)
            }
            fn push(&mut self, samples: &[f32]) -> Vec<$output> {
                self.push(samples)
            }
            fn pause(&mut self) -> Vec<$output> {
                self.pause()
            }
            fn finish(self) -> Vec<$output> {
                self.finish()
            }
            fn hearing(&self) -> Option<(Band, Duration)> {
                self.hearing()
            }
            fn sound(output: &$output) -> Option<u64> {
                $sound(output)
            }
        }
    };
}

modem!(Demodulator, Frame, |_| None);
modem!(Listener, Hearing, |hearing: &Hearing| Some(hearing.sound));

/// So many sounds are told from those that are heard again.
const RECENT: usize = 64;

pub(super) struct Track<M> {
    pub(super) origin: Origin,
    /// The modem, with the rate and the number of channels that it is for.
    tuned: Option<((u32, usize), M)>,
    frames: usize,
    /// The newest first.
    recent: Vec<u64>,
    /// The peak of the last piece, and of them all.
    level: f32,
    peak: f32,
}

impl<M: Modem> Track<M> {
    pub(super) fn new(origin: Origin) -> Self {
        Self { origin, tuned: None, frames: 0, recent: Vec::new(), level: 0.0, peak: 0.0 }
    }

    pub(super) fn modem(&mut self) -> Option<&mut M> {
        self.tuned.as_mut().map(|(_, modem)| modem)
    }

    /// If so, it must be finished before such sound is pushed.
    pub(super) fn is_tuned_to_other_than(&self, rate: u32, channels: usize) -> bool {
        self.tuned.as_ref().is_some_and(|(form, _)| *form != (rate, channels))
    }

    pub(super) fn push(
        &mut self,
        rate: u32,
        channels: usize,
        samples: &[f32],
    ) -> Result<Vec<M::Output>, Failure> {
        self.level = samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        self.peak = self.peak.max(self.level);
        if self.tuned.is_none() {
            let modem = M::new(rate, channels).map_err(|error| self.origin.out_of_range(&error))?;
            self.tuned = Some(((rate, channels), modem));
            self.recent.clear();
        }
        let heard = self.modem().map(|modem| modem.push(samples));
        Ok(self.counted(heard))
    }

    pub(super) fn pause(&mut self) -> Vec<M::Output> {
        let is_stream = matches!(self.origin, Origin::Stream(_));
        let heard = self.modem().filter(|_| is_stream).map(M::pause);
        self.counted(heard)
    }

    pub(super) fn finish(&mut self) -> Vec<M::Output> {
        let heard = self.tuned.take().map(|(_, modem)| modem.finish());
        self.counted(heard)
    }

    pub(super) fn hearing(&self) -> Option<(Band, Duration)> {
        self.tuned.as_ref()?.1.hearing()
    }

    /// What to say if it has held no frame.
    pub(super) fn frameless(&self) -> Option<Failure> {
        (self.frames == 0).then(|| self.origin.frameless(self.peak))
    }

    fn counted(&mut self, heard: Option<Vec<M::Output>>) -> Vec<M::Output> {
        for sound in heard.iter().flatten().map(M::sound) {
            if sound.is_none_or(|sound| !self.recent.contains(&sound)) {
                self.frames += 1;
                self.recent.splice(..0, sound);
                self.recent.truncate(RECENT);
            }
        }
        progress::describe(self.description());
        heard.unwrap_or_default()
    }

    fn description(&self) -> String {
        let heard = match self.frames {
            1 => "1 frame heard".to_owned(),
            count => format!("{count} frames heard"),
        };
        if self.origin != Origin::Microphone {
            return format!("({heard})");
        }
        let meter = "|".repeat(wording::bars(self.level));
        match self.hearing() {
            Some((band, length)) => {
                format!("[{meter:12}] hearing a frame of {length:.1?} in the {band} band")
            }
            None => format!("[{meter:12}] {heard}"),
        }
    }
}
