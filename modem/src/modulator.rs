//! Frames to sound.

use std::{
    f64::consts::{PI, SQRT_2, TAU},
    iter,
    time::Duration,
};

use rustfft::num_complex::Complex32;
use tamlink_core::wire::Frame;

use crate::{
    error::{Error, RATES},
    signal::{self, Band, Label, SLOT_CHIPS, SLOT_SYMBOLS, SLOTS},
};

/// The root mean square, as a share of full scale. Peaks stay below one half.
const LEVEL: f64 = 0.15;
/// The sound fades over this many chips at each end, and beyond them is silent for as many.
const FADE: usize = 128;
/// The pulse is cut this many chips from its middle, where it is over 50 dB down.
const REACH: usize = 16;
/// The pulse is tabulated at this many times a chip, which is exact at the usual sampling rates.
const PHASES: usize = 2_304;

/// A sound that is cut short fades out over this long.
const FADE_OUT: Duration = Duration::from_millis(10);
/// A quick sound lasts this long, or this part of the whole if that is more.
const QUICK: (Duration, u32) = (Duration::from_millis(1_100), 10);
/// A hundred words last 33 to 42 s, by how they fall into tokens. Their quick sound is held to the
/// first length, up to a whole of the second.
const HUNDRED_WORDS: (Duration, Duration) = (Duration::from_millis(3_500), Duration::from_secs(42));
/// A listener finds no shorter sound than this, and a decoder reads no smaller part of a frame.
const LEAST: (Duration, u32) = (Duration::from_millis(500), 20);

/// Turns frames into sound of one channel.
pub struct Modulator {
    rate: u32,
    carrier: u32,
    /// For each phase, the pulse's value for the chips within reach.
    pulses: Vec<[f32; 2 * REACH]>,
}

impl Modulator {
    /// A modulator for this band, at `rate` samples a second.
    pub fn new(band: Band, rate: u32) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        if rate < band.lowest_rate() {
            return Err(Error::RateForBand(band, rate));
        }
        let pulses = |phase: usize| {
            let first = (REACH - 1) as f64 + phase as f64 / PHASES as f64;
            std::array::from_fn(|chip| (LEVEL * SQRT_2 * signal::pulse(first - chip as f64)) as f32)
        };
        Ok(Self { rate, carrier: band.carrier(), pulses: (0..PHASES).map(pulses).collect() })
    }

    /// How many samples the frame's sound has. It fails where [`modulate`](Self::modulate) would.
    pub fn sample_count(&self, frame: &Frame) -> Result<u64, Error> {
        self.sample_count_for(frame, Duration::MAX)
    }

    /// How many samples [`modulate_for`](Self::modulate_for) gives. It fails where that would.
    pub fn sample_count_for(&self, frame: &Frame, length: Duration) -> Result<u64, Error> {
        Ok(self.samples_in(Self::length(frame)?.min(length)))
    }

    /// How long the frame's whole sound lasts.
    pub fn length(frame: &Frame) -> Result<Duration, Error> {
        Ok(time_of(label(frame)?.slots * SLOT_CHIPS + 4 * FADE))
    }

    /// The length that a quiet room needs: 1.1 s, or a tenth of the whole if that is more. A hundred
    /// words take at most 3.5 s.
    pub fn quick_length(frame: &Frame) -> Result<Duration, Error> {
        let whole = Self::length(frame)?;
        let most = if whole <= HUNDRED_WORDS.1 { HUNDRED_WORDS.0 } else { whole };
        Ok((whole / QUICK.1).clamp(QUICK.0, most))
    }

    /// The least length that can be read, with no noise or echo, in whole tenths of a second.
    ///
    /// That is for format 2 at the usual `T_enc`. With the key, [`opening`](Self::opening) can be tried.
    pub fn least_length(frame: &Frame) -> Result<Duration, Error> {
        let least = LEAST.0.max(time_of(2 * FADE) + Self::length(frame)? / LEAST.1);
        Ok(Duration::from_millis((least.as_millis() as u64).next_multiple_of(100)))
    }

    /// The frame as a sound of this length holds it: with the rest erased.
    pub fn opening(frame: &Frame, length: Duration) -> Frame {
        let played = length.saturating_sub(time_of(2 * FADE) + FADE_OUT);
        let count = (played.div_duration_f64(time_of(SLOT_CHIPS)) * SLOT_SYMBOLS as f64) as usize;
        let mut symbols: Vec<i8> = frame.symbols().take(count).collect();
        symbols.resize(frame.symbols().len(), 0);
        Frame::from_symbols(frame.id(), &symbols).unwrap_or_else(|_| frame.clone())
    }

    /// The frame's sound, between -1 and 1. It starts and ends in silence, so sounds may be joined.
    pub fn modulate(&self, frame: &Frame) -> Result<Vec<f32>, Error> {
        self.modulate_for(frame, Duration::MAX)
    }

    /// The same sound, faded out so that it lasts at most `length`.
    pub fn modulate_for(&self, frame: &Frame, length: Duration) -> Result<Vec<f32>, Error> {
        let silence = || iter::repeat_n(Complex32::ZERO, FADE + REACH);
        let faded = |index: usize| {
            let gain = (PI * (index as f64 + 0.5) / (2 * FADE) as f64).sin().powi(2);
            signal::filler(index) * gain as f32
        };
        let chips: Vec<Complex32> = silence()
            .chain((0..FADE).map(faded))
            .chain(chips(frame, label(frame)?))
            .chain((FADE..2 * FADE).map(faded))
            .chain(silence())
            .collect();

        // Times are counted in whole numbers, so that nothing drifts: 8,000 chips take 3 seconds.
        let (rate, phases) = (u64::from(self.rate), PHASES as u64);
        let sample = |index: u64| {
            let time = (index * 8_000 * phases / (3 * rate)) as usize;
            let near = chips[time / PHASES + 1..].iter().zip(&self.pulses[time % PHASES]);
            let envelope: Complex32 = near.map(|(chip, pulse)| chip * pulse).sum();
            let turns = (index * u64::from(self.carrier) % rate) as f64 / rate as f64;
            (envelope * Complex32::cis((TAU * turns) as f32)).re
        };
        let mut sound: Vec<f32> = (0..self.sample_count_for(frame, length)?).map(sample).collect();
        if length < Self::length(frame)? {
            let fade = self.samples_in(FADE_OUT);
            for (sample, left) in sound.iter_mut().rev().zip(0..fade) {
                *sample *= (PI / 2.0 * left as f64 / fade as f64).sin().powi(2) as f32;
            }
        }
        Ok(sound)
    }

    fn samples_in(&self, length: Duration) -> u64 {
        (length.as_nanos() * u128::from(self.rate) / 1_000_000_000) as u64
    }
}

fn time_of(chips: usize) -> Duration {
    Duration::from_secs(3) * chips as u32 / 8_000
}

fn label(frame: &Frame) -> Result<Label, Error> {
    let symbols = frame.symbols().len();
    if symbols > SLOTS.end() * SLOT_SYMBOLS {
        return Err(Error::TooLong(symbols));
    }
    if symbols < SLOTS.start() * SLOT_SYMBOLS || !symbols.is_multiple_of(SLOT_SYMBOLS) {
        return Err(Error::Length(symbols));
    }
    Ok(Label::new(symbols / SLOT_SYMBOLS, frame.id()))
}

fn chips(frame: &Frame, label: Label) -> impl Iterator<Item = Complex32> {
    let mut symbols = frame.symbols().map(f32::from);
    (0..label.slots * SLOT_CHIPS).map(move |chip| {
        let data = || signal::scrambled(chip, [(); 2].map(|()| symbols.next().unwrap_or(0.0)));
        label.pilot(chip).unwrap_or_else(data)
    })
}
