//! One band of one channel, at two samples a chip, with its noise made even in frequency and time.
//!
//! All that follows may then take the noise to be white and steady, and the level to be near 1.

use std::{array, collections::VecDeque, f32::consts::PI, sync::Arc};

use rustfft::{Fft, FftPlanner, num_complex::Complex32};

use crate::signal::{self, Band, CHIP_RATE, SLOT_CHIPS};

pub(super) const INPUT_RATE: usize = 16_000;
/// Input samples from one spectrum to the next. Each covers two hops, so both carriers are on bins.
pub(super) const HOP: usize = 480;
/// The input samples that it may hold back.
pub(super) const LATENCY: usize = (MEMORY + 4) * HOP;

pub(super) const CHIP_SAMPLES: usize = 2;
pub(super) const SLOT_SAMPLES: usize = SLOT_CHIPS * CHIP_SAMPLES;
pub(super) const RATE: f64 = CHIP_RATE * CHIP_SAMPLES as f64;
const OUTPUT_HOP: usize = HOP / 3;
pub(super) const OUTPUT_LATENCY: usize = LATENCY / 3;
/// How much later a sound is in the output than in the input, in samples of the output.
pub(super) const DELAY: usize = (MEMORY + 2) * OUTPUT_HOP;

/// The bins that the pulse covers.
const BINS: usize = 185;
/// The noise in a bin is judged from this many spectra before, and as many after.
const MEMORY: usize = 24;
/// It is judged anew at every so many spectra.
pub(super) const STRIDE: usize = 4;
/// A bin is turned down when it is this many times as loud as usual, as a ringing glass makes it.
const TONE: f32 = 4.0;
/// The whole band is turned down where its power over this many samples (12 ms) passes `CLATTER`.
const LEVEL_SAMPLES: usize = 64;
const CLATTER: f32 = 1.5;

type Powers = [f32; BINS];

/// The carrier's phase, in radians, that a delay of one sample takes away.
pub(super) fn carrier_step(band: Band) -> f64 {
    std::f64::consts::TAU * f64::from(band.carrier()) / RATE
}

pub(super) struct Baseband {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    carrier_bin: usize,
    /// Half a sine, before the transform and after it: the two make a Hann window.
    windows: [Vec<f32>; 2],
    shape: Powers,
    previous: Vec<f32>,
    count: usize,
    /// The spectra that wait for their future to be known, oldest first.
    waiting: VecDeque<([Complex32; BINS], Powers)>,
    /// The median of `waiting`, as it was at each stride since the oldest of them arrived.
    medians: VecDeque<Powers>,
    usual: Powers,
    /// Three hops of output: one that is out, one that waits for its level, and one half added up.
    output: Vec<Complex32>,
}

impl Baseband {
    pub(super) fn new(band: Band) -> Self {
        let mut planner = FftPlanner::new();
        let window = |len: usize| (0..len).map(|at| (PI * at as f32 / len as f32).sin()).collect();
        let spacing = INPUT_RATE as f64 / (2 * HOP) as f64;
        let shape = |bin| signal::pulse_spectrum((bin as f64 - (BINS / 2) as f64) * spacing);
        Self {
            forward: planner.plan_fft_forward(2 * HOP),
            inverse: planner.plan_fft_inverse(2 * OUTPUT_HOP),
            carrier_bin: band.carrier() as usize * 2 * HOP / INPUT_RATE,
            windows: [window(2 * HOP), window(2 * OUTPUT_HOP)],
            shape: array::from_fn(|bin| (shape(bin) / (OUTPUT_HOP as f64 / 2.0).sqrt()) as f32),
            previous: vec![0.0; HOP],
            count: 0,
            waiting: vec![([Complex32::ZERO; BINS], [0.0; BINS]); MEMORY].into(),
            medians: vec![[0.0; BINS]; MEMORY / STRIDE].into(),
            usual: [0.0; BINS],
            output: vec![Complex32::ZERO; 3 * OUTPUT_HOP],
        }
    }

    /// Takes a [`HOP`] of sound, and gives a third as many samples.
    pub(super) fn push(&mut self, sound: &[f32]) -> Vec<Complex32> {
        let spectrum = self.analyse(sound);
        let powers = array::from_fn(|bin| {
            let near = &spectrum[bin.saturating_sub(1)..(bin + 2).min(BINS)];
            near.iter().map(Complex32::norm_sqr).sum::<f32>() / near.len() as f32
        });
        self.waiting.push_back((spectrum, powers));
        if self.count.is_multiple_of(STRIDE) {
            self.judge_noise();
        }
        self.count += 1;
        let (spectrum, powers) = self.waiting.pop_front().expect("one was just added");
        let whitened = self.whiten(&spectrum, &powers, &self.usual);
        let mut output = std::mem::take(&mut self.output);
        self.synthesise(&whitened, &mut output);
        self.output = output;
        levelled(&self.output)
    }

    /// The samples that are held back, with their noise judged from the little future that they have.
    pub(super) fn draft(&self) -> Vec<Complex32> {
        let (mut output, mut usual, mut samples) = (self.output.clone(), self.usual, Vec::new());
        let mut pasts = self.medians.iter();
        for (count, (spectrum, powers)) in (self.count..).zip(&self.waiting) {
            if count.is_multiple_of(STRIDE)
                && let (Some(past), Some(latest)) = (pasts.next(), self.medians.back())
            {
                usual = louder(past, latest);
            }
            self.synthesise(&self.whiten(spectrum, powers, &usual), &mut output);
            samples.extend(levelled(&output));
        }
        samples
    }

    fn analyse(&mut self, sound: &[f32]) -> [Complex32; BINS] {
        let windowed = self.previous.iter().chain(sound).zip(&self.windows[0]);
        let mut all: Vec<Complex32> =
            windowed.map(|(sample, gain)| (sample * gain).into()).collect();
        self.previous.copy_from_slice(sound);
        self.forward.process(&mut all);
        // A carrier on an odd bin makes an odd number of half turns in a hop.
        let turn = if (self.count * self.carrier_bin).is_multiple_of(2) { 1.0 } else { -1.0 };
        array::from_fn(|bin| all[self.carrier_bin - BINS / 2 + bin] * turn)
    }

    /// Medians ignore clatter.
    fn judge_noise(&mut self) {
        let future: Powers = array::from_fn(|bin| {
            median(&mut array::from_fn::<_, MEMORY, _>(|index| self.waiting[index].1[bin]))
        });
        self.medians.push_back(future);
        let past = self.medians.pop_front().expect("one was just added");
        self.usual = louder(&past, &future);
    }

    fn whiten(
        &self,
        spectrum: &[Complex32; BINS],
        powers: &Powers,
        usual: &Powers,
    ) -> [Complex32; BINS] {
        let noise: Powers = array::from_fn(|bin| usual[bin].max(1e-6 * powers[bin]).max(1e-30));
        let excess: Powers = array::from_fn(|bin| powers[bin] / noise[bin]);
        // What is loud in every bin is short, and is better turned down in time.
        let limit = TONE * median(&mut excess.clone()).max(1.0);
        let gain =
            |bin: usize| self.shape[bin] / noise[bin].sqrt() * limit / excess[bin].max(limit);
        array::from_fn(|bin| spectrum[bin] * gain(bin))
    }

    fn synthesise(&self, spectrum: &[Complex32; BINS], output: &mut Vec<Complex32>) {
        let mut samples = vec![Complex32::ZERO; 2 * OUTPUT_HOP];
        samples[..BINS].copy_from_slice(spectrum);
        samples.rotate_left(BINS / 2);
        self.inverse.process(&mut samples);
        output.drain(..output.len() - 3 * OUTPUT_HOP);
        output.resize(4 * OUTPUT_HOP, Complex32::ZERO);
        let windowed = samples.iter().zip(&self.windows[1]).map(|(sample, gain)| sample * gain);
        output[2 * OUTPUT_HOP..].iter_mut().zip(windowed).for_each(|(sum, new)| *sum += new);
    }
}

/// The louder of past and future is right on both sides of a silence.
fn louder(past: &Powers, future: &Powers) -> Powers {
    let usual: Powers = array::from_fn(|bin| past[bin].max(future[bin]));
    // What a filter or a codec has emptied is not worth raising.
    let floor = 1e-3 * median(&mut usual.clone());
    usual.map(|power| power.max(floor))
}

/// The second of four hops, with each loud stretch weighted by the inverse of its power.
fn levelled(output: &[Complex32]) -> Vec<Complex32> {
    let near = &output[OUTPUT_HOP - LEVEL_SAMPLES / 2..2 * OUTPUT_HOP + LEVEL_SAMPLES / 2];
    let powers: Vec<f32> = near.iter().map(Complex32::norm_sqr).collect();
    // Every other sample is enough. The sums grow side by side, so that this compiles to vector code.
    let mut sums = [0.0; OUTPUT_HOP];
    for offset in (0..LEVEL_SAMPLES).step_by(2) {
        sums.iter_mut().zip(&powers[offset..]).for_each(|(sum, power)| *sum += power);
    }
    let level = |(sample, sum): (&Complex32, f32)| {
        sample * (CLATTER / (sum / (LEVEL_SAMPLES / 2) as f32).max(CLATTER))
    };
    output[OUTPUT_HOP..].iter().zip(sums).map(level).collect()
}

fn median(values: &mut [f32]) -> f32 {
    // Floats that are not negative are in the order of their bits.
    *values.select_nth_unstable_by_key(values.len() / 2, |value| value.to_bits()).1
}
