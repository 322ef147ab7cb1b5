//! Taking from each chip what its neighbours left in it.
//!
//! Adding up the echoes also adds up each chip's echoes of all the others. In deep noise that is
//! nothing, but in a hall it keeps even a loud sound near 0 dB. The pilots' part is known, and is
//! subtracted. The data's part is made least in the mean square.

use std::cell::RefCell;

use rustfft::{FftPlanner, num_complex::Complex32};

use super::{BLOCK_CHIPS, Response, TAPS};

/// The least share of the sound that is taken to be noise. The response is never known better.
const LEAST_NOISE: f32 = 0.15;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f32>> = RefCell::new(FftPlanner::new());
}

/// `chips` were filtered with the mirror image of `response`, times each block's gain.
pub(super) fn equalise(
    chips: &mut [Complex32],
    pilots: &[Complex32],
    response: &Response,
    gains: &[f32],
) {
    let size = (chips.len() + TAPS / 2).next_power_of_two();
    let overlaps = overlaps(response, size);
    let weighted = |(chip, pilot): (usize, &Complex32)| pilot * gains[chip / BLOCK_CHIPS].powi(2);
    let known = spectrum(pilots.iter().enumerate().map(weighted).collect(), size);
    let mut rest = spectrum(chips.to_vec(), size);
    for ((rest, known), overlap) in rest.iter_mut().zip(&known).zip(&overlaps) {
        *rest -= known * (2.0 * overlap);
    }
    // The response was fitted to these very pilots, so they seem stronger than they are.
    let excess: f32 = rest.iter().zip(&known).map(|(rest, known)| (rest * known.conj()).re).sum();
    let excess = excess / known.iter().map(Complex32::norm_sqr).sum::<f32>().max(1e-12);

    let unknown = pilots.iter().filter(|pilot| **pilot == Complex32::ZERO).count();
    let unknown = unknown as f32 / pilots.len() as f32;
    let noise = (1.0 - response.share).max(LEAST_NOISE);
    for ((rest, known), overlap) in rest.iter_mut().zip(&known).zip(&overlaps) {
        *rest = (*rest - known * excess) / ((unknown * overlap + noise) * size as f32);
    }
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size)).process(&mut rest);
    chips.copy_from_slice(&rest[..chips.len()]);
}

/// The signal's power at each frequency of the chips, as a share of the whole sound's mean.
fn overlaps(response: &Response, size: usize) -> Vec<f32> {
    let fine = spectrum(response.taps.clone(), 2 * size);
    let folded = fine[..size].iter().zip(&fine[size..]).map(|(a, b)| a.norm_sqr() + b.norm_sqr());
    let scale = response.share / folded.clone().sum::<f32>().max(1e-12) * size as f32;
    folded.map(|power| power * scale).collect()
}

fn spectrum(mut samples: Vec<Complex32>, size: usize) -> Vec<Complex32> {
    samples.resize(size, Complex32::ZERO);
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size)).process(&mut samples);
    samples
}
