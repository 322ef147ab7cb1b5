//! Adding up a room's echoes, so that they count as signal.
//!
//! The pilots of each short block give a noisy picture of the room's response: its *taps*. From
//! those pictures come the motion that all echoes share, which is undone, and then the response at
//! each moment. The sound is filtered with that response's mirror image, and then equalised.

mod equaliser;
mod motion;
mod response;
mod shrinkage;

use std::sync::Arc;

use rustfft::{Fft, FftPlanner, num_complex::Complex32};

use super::{
    baseband::{self, CHIP_SAMPLES},
    interpolation,
    tape::Tape,
};
use crate::signal::{Band, SLOT_CHIPS};

/// A block lasts 47 ms, in which a hand at 0.4 m/s turns the `air` carrier by a quarter.
pub(super) const BLOCK_CHIPS: usize = 125;
pub(super) const BLOCK: usize = BLOCK_CHIPS * CHIP_SAMPLES;
pub(super) const SLOT_BLOCKS: usize = SLOT_CHIPS / BLOCK_CHIPS;
const SIZE: usize = 3_072;
/// The response covers 0.53 s, of which the first `EARLY` taps come before the start that was found.
const TAPS: usize = 2_816;
pub(super) const EARLY: usize = 448;
/// The most samples by which motion may shift a block.
const DRIFT: usize = 128;

/// The samples that are read before a frame's start, and after its end.
pub(super) const HEAD: usize = EARLY + 2 * DRIFT;
pub(super) const TAIL: usize = SIZE - EARLY;

type Taps = Vec<Complex32>;

/// The part of a room's response that stays.
#[derive(Default)]
pub(super) struct Response {
    pub(super) taps: Taps,
    /// The share of the sound's power that it accounts for.
    pub(super) share: f32,
}

pub(super) struct Gatherer {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    carrier_step: f64,
}

impl Gatherer {
    pub(super) fn new(band: Band) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(SIZE), planner.plan_fft_inverse(SIZE));
        Self { forward, inverse, carrier_step: baseband::carrier_step(band) }
    }

    /// The chips from `start` on, each in proportion to its log-likelihood ratio. `pilots` has an
    /// entry for each, which is zero where the chip is unknown.
    pub(super) fn gather(
        &self,
        tape: &Tape,
        start: i64,
        pilots: &[Complex32],
    ) -> (Vec<Complex32>, Response) {
        let len = pilots.len() * CHIP_SAMPLES + SIZE;
        let sound = tape.read(start - HEAD as i64, len + 4 * DRIFT);
        let mut scratch = vec![Complex32::ZERO; SIZE];
        let train = |block: &[Complex32]| {
            let spread: Vec<_> = block.iter().flat_map(|&chip| [chip, Complex32::ZERO]).collect();
            self.spectrum(&spread, &mut scratch)
        };
        let trains: Vec<_> = pilots.chunks(BLOCK_CHIPS).map(train).collect();

        let (_, pictures) = self.pictures(&sound[2 * DRIFT..], &trains);
        let delays = motion::delays(&pictures, self.carrier_step);
        drop(pictures);
        let (spectra, pictures) = self.pictures(&self.steadied(&sound, &delays, len), &trains);

        let mut chips = Vec::with_capacity(pilots.len());
        let estimate = response::estimate(&pictures);
        for (sound, filter) in spectra.iter().zip(&estimate.filters) {
            let mirror = self.spectrum(filter, &mut scratch);
            let filtered = self.correlation(sound, &mirror, &mut scratch);
            chips.extend(filtered[..BLOCK].iter().step_by(CHIP_SAMPLES));
        }
        // A picture holds the response once for each of its pilots, and so does its noise's power.
        let count = pilots.iter().map(Complex32::norm_sqr).sum::<f32>() / trains.len() as f32;
        let share = estimate.strength / (count * CHIP_SAMPLES as f32);
        let response = Response { taps: estimate.steady, share };
        equaliser::equalise(&mut chips, pilots, &response, &estimate.gains);
        (chips, response)
    }

    /// For each block, the spectrum of the sound that holds its echoes, and its taps.
    fn pictures(&self, sound: &[Complex32], trains: &[Taps]) -> (Vec<Taps>, Vec<Taps>) {
        let mut scratch = vec![Complex32::ZERO; SIZE];
        let picture = |(sound, train): (&[Complex32], &Taps)| {
            let spectrum = self.spectrum(sound, &mut scratch);
            let mut taps = self.correlation(&spectrum, train, &mut scratch);
            taps.truncate(TAPS);
            (spectrum, taps)
        };
        sound.windows(SIZE).step_by(BLOCK).zip(trains).map(picture).unzip()
    }

    /// The sound as it would be without these delays, in both its timing and its carrier.
    fn steadied(&self, sound: &[Complex32], delays: &[f64], len: usize) -> Vec<Complex32> {
        let sample = |index: usize| {
            // A block's delay holds at its middle, as it comes by the strongest path.
            let block = (index as f64 - (EARLY + BLOCK / 2) as f64) / BLOCK as f64;
            let delay =
                motion::between(delays, block).clamp(-1.5 * DRIFT as f64, 1.5 * DRIFT as f64);
            let (first, weights) = interpolation::weights((2 * DRIFT + index) as f64 + delay);
            let value: Complex32 = sound[first..].iter().zip(weights).map(|(a, b)| a * b).sum();
            value * Complex32::cis((self.carrier_step * delay) as f32)
        };
        (0..len).map(sample).collect()
    }

    fn spectrum(&self, samples: &[Complex32], scratch: &mut [Complex32]) -> Vec<Complex32> {
        let mut spectrum = Vec::with_capacity(SIZE);
        spectrum.extend_from_slice(samples);
        spectrum.resize(SIZE, Complex32::ZERO);
        self.forward.process_with_scratch(&mut spectrum, scratch);
        spectrum
    }

    /// How well the second of two spectra matches the first at each delay.
    fn correlation(&self, a: &[Complex32], b: &[Complex32], scratch: &mut [Complex32]) -> Taps {
        let mut product: Taps = a.iter().zip(b).map(|(a, b)| a * b.conj() / SIZE as f32).collect();
        self.inverse.process_with_scratch(&mut product, scratch);
        product
    }
}
