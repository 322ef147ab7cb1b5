//! The delay that all echoes share, block by block: a clock error, and a hand that moves.
//!
//! Both shift the chips and turn the carrier together, so the carrier's phase measures the delay.

use std::f64::consts::PI;

use rustfft::num_complex::Complex32;

use super::{BLOCK, DRIFT, EARLY, Taps, shrinkage};

/// The taps that are followed. The strongest echoes are the early ones.
const FIRST: usize = EARLY - 256;
const FOLLOWED: usize = 768;
/// The largest steady change of delay that is tried, in samples a sample.
const CLOCK: f64 = 4e-4;

struct Pictures<'a> {
    blocks: &'a [Taps],
    noise: f32,
    carrier_step: f64,
}

/// Each block's delay in samples, about a mean of 0.
pub(super) fn delays(blocks: &[Taps], carrier_step: f64) -> Vec<f64> {
    let pictures = Pictures { blocks, noise: shrinkage::noise(blocks), carrier_step };
    let guesses = [pictures.clock(), pictures.step_by_step()];
    let (mut delays, _) = pictures.sharpest(guesses, Vec::clone);
    for _ in 0..3 {
        let Some(better) = pictures.refined(&delays) else { break };
        delays = better;
    }
    delays
}

/// The delay between two blocks. Past the ends it goes on at the mean pace of the nearest few.
pub(super) fn between(delays: &[f64], block: f64) -> f64 {
    let last = delays.len() - 1;
    let (from, to) = match block {
        _ if block < 0.0 => (0, last.min(4)),
        _ if block >= last as f64 => (last.saturating_sub(4), last),
        _ => (block as usize, block as usize + 1),
    };
    delays[from] + (delays[to] - delays[from]) * (block - from as f64) / (to - from) as f64
}

impl Pictures<'_> {
    /// The best steady drift. It needs no block to show anything alone, so it serves in deep noise.
    fn clock(&self) -> Vec<f64> {
        let count = self.blocks.len();
        let line =
            |pace: &f64| centred((0..count).map(|block| pace * (block * BLOCK) as f64).collect());
        let mut step = PI / (self.carrier_step * (count * BLOCK) as f64);
        let steps = (CLOCK / step).ceil() as i32;
        let (mut pace, _) =
            self.sharpest((-steps..=steps).map(|index| f64::from(index) * step), line);
        for _ in 0..2 {
            step /= 3.0;
            (pace, _) = self.sharpest([pace - step, pace, pace + step], line);
        }
        line(&pace)
    }

    /// The sum of the turns from each block to the next. It follows any motion, if the sound is strong.
    fn step_by_step(&self) -> Vec<f64> {
        let count = self.blocks.len() as f32;
        let mut powers = vec![0.0; FOLLOWED];
        for block in 0..self.blocks.len() {
            for (power, tap) in powers.iter_mut().zip(self.shifted(block, 0.0)) {
                *power += tap.norm_sqr() / (count * self.noise);
            }
        }
        let weights = shrinkage::weights(&powers, count);
        let turn = |block: usize| -> Complex32 {
            let pairs = self.shifted(block, 0.0).iter().zip(self.shifted(block - 1, 0.0));
            pairs.zip(&weights).map(|((now, before), weight)| now * before.conj() * weight).sum()
        };
        let turns: Vec<_> = (1..self.blocks.len()).map(turn).collect();
        let mut delays = vec![0.0];
        for block in 0..turns.len() {
            let turn = shrinkage::around(&turns, block, 2, 1.0).arg();
            delays.push(delays[block] - f64::from(turn) / self.carrier_step);
        }
        centred(delays)
    }

    /// Corrects each block by its phase against all the others. `None` if that gains nothing.
    fn refined(&self, delays: &[f64]) -> Option<Vec<f64>> {
        let sum = self.sum(delays);
        let weights = shrinkage::weights(&self.powers(&sum), 1.0);
        let against_the_rest = |(block, &delay): (usize, &f64)| -> Complex32 {
            let taps = self.shifted(block, delay).iter().map(|tap| tap * self.turn(delay));
            taps.zip(&sum)
                .zip(&weights)
                .map(|((tap, sum), weight)| tap * (sum - tap).conj() * weight)
                .sum()
        };
        let phases: Vec<Complex32> = delays.iter().enumerate().map(against_the_rest).collect();

        let merit = |width: usize| {
            let turned = |(block, phase): (usize, &Complex32)| {
                (phase * Complex32::cis(-shrinkage::around(&phases, block, width, 0.0).arg())).re
            };
            phases.iter().enumerate().map(turned).sum()
        };
        let width = shrinkage::best_width(phases.iter().map(|phase| phase.re).sum(), merit)?;
        let (mut before, mut angle) = (Complex32::ONE, 0.0);
        let corrected = |(block, delay): (usize, &f64)| {
            let now = Complex32::cis(shrinkage::around(&phases, block, width, 1.0).arg());
            angle += f64::from((now * before.conj()).arg());
            before = now;
            delay - angle / self.carrier_step
        };
        Some(centred(delays.iter().enumerate().map(corrected).collect()))
    }

    /// The option under whose delays the blocks add up to the most echo, and that energy.
    fn sharpest<T>(
        &self,
        options: impl IntoIterator<Item = T>,
        delays: impl Fn(&T) -> Vec<f64>,
    ) -> (T, f32) {
        let scored = options.into_iter().map(|option| {
            let powers = self.powers(&self.sum(&delays(&option)));
            let weights = shrinkage::weights(&powers, 1.0);
            (
                option,
                powers
                    .iter()
                    .zip(weights)
                    .map(|(power, weight)| (power - 1.0) * weight)
                    .sum::<f32>(),
            )
        });
        scored.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are options")
    }

    fn sum(&self, delays: &[f64]) -> Taps {
        let mut sum = vec![Complex32::ZERO; FOLLOWED];
        for (block, &delay) in delays.iter().enumerate() {
            let turn = self.turn(delay);
            sum.iter_mut()
                .zip(self.shifted(block, delay))
                .for_each(|(sum, tap)| *sum += tap * turn);
        }
        sum
    }

    fn powers(&self, sum: &[Complex32]) -> Vec<f32> {
        sum.iter().map(|tap| tap.norm_sqr() / (self.noise * self.blocks.len() as f32)).collect()
    }

    /// A block's followed taps, with a delay undone to the nearest sample.
    fn shifted(&self, block: usize, delay: f64) -> &[Complex32] {
        let shift = delay.clamp(-(DRIFT as f64), DRIFT as f64).round();
        &self.blocks[block][(FIRST as f64 + shift) as usize..][..FOLLOWED]
    }

    fn turn(&self, delay: f64) -> Complex32 {
        Complex32::cis((self.carrier_step * delay) as f32)
    }
}

fn centred(delays: Vec<f64>) -> Vec<f64> {
    let mean = delays.iter().sum::<f64>() / delays.len() as f64;
    delays.into_iter().map(|delay| delay - mean).collect()
}
