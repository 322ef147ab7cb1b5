//! Telling echoes from noise, and steady things from changing ones. The data decide both.

use std::ops::{Add, Mul};

use rustfft::num_complex::Complex32;

/// Echoes are sought at these scales, widest first: a number of taps, and by how many standard
/// deviations their mean must stand out. Tuned on measured rooms at -12 dB.
const SCALES: [(usize, f32); 3] = [(257, 0.5), (25, 2.0), (3, 4.0)];
/// A tap counts towards its neighbours' level with at most this many times that level.
const PEAK: f32 = 6.0;
/// Values are smoothed over this many blocks to each side.
const WIDTHS: [usize; 6] = [2, 3, 5, 9, 16, 32];

/// The power of noise in one tap of one picture. Echoes add only a few hundredths to it.
pub(super) fn noise(pictures: &[Vec<Complex32>]) -> f32 {
    let sampled = pictures.iter().flat_map(|taps| taps.iter().step_by(7));
    let (sum, count) = sampled.fold((0.0, 0.0), |(sum, n), tap| (sum + tap.norm_sqr(), n + 1.0));
    f32::max(sum / count, 1e-12)
}

/// Wiener's weight for each tap: the share of its power that is echo, judged with its neighbours.
///
/// Each power is a mean of `looks` independent ones, in units of the noise.
pub(super) fn weights(powers: &[f32], looks: f32) -> Vec<f32> {
    let (mut levels, mut echoes) = (vec![1.0_f32; powers.len()], vec![0.0_f32; powers.len()]);
    for (width, doubt) in SCALES {
        // The direct sound must not pass for a wide cloud of echoes.
        let peak = if width > 3 { PEAK } else { f32::INFINITY };
        let (mut sums, mut total) = (vec![0.0; powers.len() + 1], 0.0);
        for ((sum, power), level) in sums[1..].iter_mut().zip(powers).zip(&levels) {
            total += f64::from(power.min(peak * level));
            *sum = total;
        }
        let margin = doubt / (looks * width as f32 / 2.0).sqrt();
        for (tap, (level, echo)) in levels.iter_mut().zip(&mut echoes).enumerate() {
            let (from, to) =
                (tap.saturating_sub(width / 2), (tap + width / 2 + 1).min(powers.len()));
            let mean = (sums[to] - sums[from]) as f32 / (to - from) as f32;
            *echo = echo.max(mean - 1.0 - margin * *level);
            *level = level.max(mean);
        }
    }
    echoes.iter().map(|echo| echo / (echo + 1.0)).collect()
}

/// The width that gives the best `merit`, if that beats `steady`, the merit of no change at all.
///
/// The merit must judge each block by its neighbours alone, or the narrowest would always win.
pub(super) fn best_width(steady: f32, merit: impl Fn(usize) -> f32) -> Option<usize> {
    let best =
        WIDTHS.map(|width| (merit(width), width)).into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|(merit, _)| *merit > steady + 0.03 * steady.abs()).map(|(_, width)| width)
}

/// A sum of the values around `block` under a triangle, in which its own has the weight `own`.
pub(super) fn around<T>(values: &[T], block: usize, width: usize, own: f32) -> T
where
    T: Copy + Add<Output = T> + Mul<f32, Output = T>,
{
    let near = block.saturating_sub(width - 1)..(block + width).min(values.len());
    near.filter(|&other| other != block).fold(values[block] * own, |sum, other| {
        sum + values[other] * (1.0 - other.abs_diff(block) as f32 / width as f32)
    })
}
