//! Made-up rooms, clocks and noise.

use std::f32::consts::{PI, TAU};

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use tamlink_core::wire::Frame;
use tamlink_modem::{Band, Demodulator, Modulator};

pub(crate) const RATE: usize = 16_000;

pub(crate) struct Air(ChaCha8Rng);

impl Air {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(crate) fn frame(&mut self, slots: usize) -> Frame {
        let symbols: Vec<i8> =
            (0..slots * 500).map(|_| (self.0.next_u32() & 2) as i8 - 1).collect();
        Frame::from_symbols(&self.0.next_u32().to_string(), &symbols).unwrap()
    }

    /// A direct path, and 300 echoes that hold seven tenths of the power and fade over 0.3 s.
    pub(crate) fn hall(&mut self, sound: &[f32]) -> Vec<f32> {
        let mut echoes = vec![(0, 0.3_f32.sqrt())];
        for _ in 0..300 {
            let seconds = (-0.07 * self.uniform().ln()).min(0.3);
            echoes.push((
                (seconds * RATE as f32) as usize,
                self.gaussian() * (0.7_f32 / 300.0).sqrt(),
            ));
        }
        let mut heard = vec![0.0; sound.len() + RATE / 3];
        for (delay, gain) in echoes {
            heard[delay..].iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample * gain);
        }
        heard
    }

    /// Adds white noise whose power in 2,500 Hz is `snr` decibels below that of the modulator's sound.
    pub(crate) fn noise(&mut self, sound: &[f32], snr: f32) -> Vec<f32> {
        let deviation = 0.15 * (RATE as f32 / 5_000.0).sqrt() * 10_f32.powf(-snr / 20.0);
        sound.iter().map(|sample| sample + deviation * self.gaussian()).collect()
    }

    pub(crate) fn uniform(&mut self) -> f32 {
        ((self.0.next_u32() >> 8) + 1) as f32 / (1 << 24) as f32
    }

    fn gaussian(&mut self) -> f32 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}

pub(crate) fn play(band: Band, frame: &Frame) -> Vec<f32> {
    Modulator::new(band, RATE as u32).unwrap().modulate(frame).unwrap()
}

/// The sound with a delay that changes. Both it and its argument are in seconds.
pub(crate) fn delayed(sound: &[f32], delay: impl Fn(f32) -> f32) -> Vec<f32> {
    let sinc = |x: f32| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let sample = |index: usize| {
        let shift = -delay(index as f32 / RATE as f32) * RATE as f32;
        let term = |offset: isize| {
            let near = sound.get(index.checked_add_signed(shift.round() as isize + offset)?)?;
            let distance = shift.round() + offset as f32 - shift;
            Some(near * sinc(distance) * (1.0 - (distance / 8.5).powi(2)).powi(2))
        };
        (-8..=8).filter_map(term).sum()
    };
    (0..sound.len()).map(sample).collect()
}

pub(crate) fn hear(sound: &[f32], channels: usize) -> Vec<Frame> {
    let mut demodulator = Demodulator::new(RATE as u32, channels).unwrap();
    let mut frames = demodulator.push(sound);
    frames.extend(demodulator.finish());
    frames
}

/// The share of flips that would, with nothing erased, hurt a decoder as much as this frame's damage.
pub(crate) fn flips(sent: &Frame, heard: &Frame) -> f32 {
    assert_eq!(sent.symbols().len(), heard.symbols().len());
    let balance: i32 = sent.symbols().zip(heard.symbols()).map(|(a, b)| i32::from(a * b)).sum();
    let known = heard.symbols().filter(|&symbol| symbol != 0).count();
    0.5 - 0.5 * balance as f32 / (known as f32 * sent.symbols().len() as f32).sqrt()
}

/// Checks that the sound gives one frame, with less damage than `most` flips.
#[track_caller]
pub(crate) fn assert_heard(sent: &Frame, sound: &[f32], most: f32) {
    let heard = hear(sound, 1);
    assert_eq!(heard.len(), 1);
    let flips = flips(sent, &heard[0]);
    assert!(flips < most, "{flips}");
}
