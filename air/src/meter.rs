//! How loud the microphone is, and whether the air band stands out from the room's own noise. It
//! notices a clear sound within a fifth of a second and a faint one within half, long before their
//! pilots are found.

use std::{collections::VecDeque, f32::consts::TAU};

/// The air band's middle, and that over its width.
const CARRIER: f32 = 5_000.0;
const QUALITY: f32 = 1.6;
const BLOCKS_A_SECOND: u32 = 20;
/// The noise is the power that a fifth of this many blocks stay under.
const MEMORY: usize = 200;
/// So many blocks in a row must be loud, which a clatter is not.
const STEADY: usize = 3;
/// A block of white noise varies by 8%. A sound from about -1 dB up passes this.
const LOUD: f32 = 1.6;
/// The mean of this many blocks varies by 2.5%, and lies 7% above the noise as it is measured here.
const WINDOW: usize = 10;
/// A sound from about -9 dB up lifts it past this.
const RAISED: f32 = 1.15;
/// 90 dB under full scale, for a microphone that gives pure zeros.
const SILENCE: f32 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loudness {
    Usual,
    /// Maybe a faint sound, but any noise that is not steady does as much.
    Raised,
    Loud,
}

pub(crate) struct Meter {
    /// A band-pass biquad's gain and feedback, and the state of two in a row.
    filter: [f32; 3],
    stages: [[f32; 2]; 2],
    block: u32,
    filled: u32,
    energy: f32,
    /// The last blocks, and those that count towards the noise. Newest first.
    latest: [f32; WINDOW],
    powers: VecDeque<f32>,
    /// How many of those the last piece gave.
    new: usize,
    /// The highest sample of the last piece.
    pub(crate) peak: f32,
}

impl Meter {
    pub(crate) fn new(rate: u32) -> Self {
        let (sine, cosine) = (TAU * CARRIER / rate as f32).sin_cos();
        let width = sine / (2.0 * QUALITY);
        Self {
            filter: [width, 2.0 * cosine, width - 1.0].map(|it| it / (1.0 + width)),
            stages: Default::default(),
            block: rate / BLOCKS_A_SECOND,
            filled: 0,
            energy: 0.0,
            latest: [0.0; WINDOW],
            powers: VecDeque::new(),
            new: 0,
            peak: 0.0,
        }
    }

    pub(crate) fn push(&mut self, samples: &[f32]) {
        self.peak = samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        self.powers.truncate(MEMORY);
        self.new = 0;
        let [gain, first, second] = self.filter;
        for &sample in samples {
            let passed = self.stages.iter_mut().fold(sample, |input, [near, far]| {
                // The offset keeps silence from decaying into slow, subnormal numbers.
                let inner = input + 1e-12 + first * *near + second * *far;
                let output = gain * (inner - *far);
                (*near, *far) = (inner, *near);
                output
            });
            (self.energy, self.filled) = (self.energy + passed * passed, self.filled + 1);
            if self.filled == self.block {
                self.latest.rotate_right(1);
                self.latest[0] = self.energy / self.block as f32;
                self.powers.push_front(self.latest[0]);
                self.new += 1;
                (self.energy, self.filled) = (0.0, 0);
            }
        }
    }

    /// Says that the last piece held a sound, so that a long talk is not taken for the room's noise.
    pub(crate) fn disregard(&mut self) {
        self.powers.drain(..std::mem::take(&mut self.new));
        self.latest[STEADY..].fill(0.0);
    }

    pub(crate) fn loudness(&self) -> Loudness {
        if self.powers.len() < STEADY {
            return Loudness::Usual;
        }
        let mut powers = Vec::from_iter(self.powers.iter().copied());
        let noise = *powers.select_nth_unstable_by(self.powers.len() / 5, f32::total_cmp).1;
        if self.latest[..STEADY].iter().all(|power| *power > LOUD * noise + SILENCE) {
            return Loudness::Loud;
        }
        let sum: f32 = self.latest.iter().map(|power| power.min(LOUD * noise)).sum();
        if sum / WINDOW as f32 > RAISED * noise + SILENCE {
            Loudness::Raised
        } else {
            Loudness::Usual
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_steady_rise_in_the_band_counts() {
        for (hertz, height, samples, expected) in [
            (5_500.0, 0.1, 8_000, Loudness::Loud),
            (5_500.0, 0.005, 24_000, Loudness::Raised),
            (5_500.0, 0.1, 900, Loudness::Usual),
            (200.0, 0.1, 8_000, Loudness::Usual),
        ] {
            let tone =
                |hertz: f32, at: usize| (TAU * hertz * (at % 48_000) as f32 / 48_000.0).sin();
            let sample = |at| {
                0.01 * tone(4_500.0, at)
                    + if at > 96_000 - samples { height * tone(hertz, at) } else { 0.0 }
            };
            let mut meter = Meter::new(48_000);
            meter.push(&Vec::from_iter((0..96_000).map(sample)));
            assert_eq!(meter.loudness(), expected, "{hertz} Hz for {samples} samples");
        }
    }
}
