//! The room's response at each block: a part that stays, a part that changes, and a gain.
//!
//! How fast each changes is chosen by how well the other blocks then predict a block's own taps.

use rustfft::num_complex::Complex32;

use super::{Taps, shrinkage};

/// The changing part is averaged over this many blocks to each side.
const WINDOWS: [usize; 3] = [24, 8, 3];
/// A shorter window must predict this much better than the best so far.
const GAIN_TO_CHANGE: f32 = 1.05;
/// Changes must stand this many times as far out of the noise as echoes must. Taps that noise has
/// picked seem to predict well, since each picture had a share in picking them.
const DOUBT_OF_CHANGE: f32 = 3.0;

pub(super) struct Estimate {
    /// A response for each picture, scaled so that its output is in proportion to a log-likelihood ratio.
    pub(super) filters: Vec<Taps>,
    /// The part that stays, and its energy over the noise of one tap of a picture.
    pub(super) steady: Taps,
    pub(super) strength: f32,
    /// How much of that each picture has.
    pub(super) gains: Vec<f32>,
}

pub(super) fn estimate(pictures: &[Taps]) -> Estimate {
    let model = Model::steady(pictures);
    let mut fit = model.fit(None);
    let mut best = None;
    for reach in WINDOWS.into_iter().filter(|reach| 3 * reach < pictures.len()) {
        let change = model.change(reach);
        if change.weights.iter().all(|&weight| weight < 0.05) {
            continue;
        }
        let changing = model.fit(Some(&change));
        if changing.merit() > GAIN_TO_CHANGE * fit.merit() {
            (fit, best) = (changing, Some(change));
        }
    }

    let (gains, mut filters) = (fit.gains(), Vec::with_capacity(pictures.len()));
    let steady: Taps = model.mean.iter().zip(&model.weights).map(|(tap, it)| tap * it).collect();
    model.slide(best.as_ref().map_or(0, |change| change.reach), |block, window, count| {
        let gain = gains[block] / model.noise;
        let steady = steady.iter();
        filters.push(match &best {
            None => steady.map(|tap| tap * gain).collect(),
            Some(change) => {
                let offsets = window.iter().zip(&model.mean).map(|(sum, mean)| sum / count - mean);
                let changes = offsets.zip(&change.weights).map(|(offset, weight)| offset * weight);
                steady.zip(changes).map(|(steady, change)| (steady + change) * gain).collect()
            }
        });
    });
    Estimate { filters, strength: dot(&steady, &steady) / model.noise, steady, gains }
}

struct Model<'a> {
    pictures: &'a [Taps],
    noise: f32,
    mean: Taps,
    weights: Vec<f32>,
}

/// How far each tap's mean over a window is trusted, where it departs from its mean over all.
struct Change {
    reach: usize,
    weights: Vec<f32>,
}

impl<'a> Model<'a> {
    fn steady(pictures: &'a [Taps]) -> Self {
        let (noise, count) = (shrinkage::noise(pictures), pictures.len() as f32);
        let mut mean = vec![Complex32::ZERO; pictures[0].len()];
        pictures.iter().for_each(|taps| add(&mut mean, taps, 1.0 / count));
        let powers: Vec<f32> = mean.iter().map(|tap| tap.norm_sqr() * count / noise).collect();
        Self { pictures, noise, mean, weights: shrinkage::weights(&powers, 1.0) }
    }

    fn change(&self, reach: usize) -> Change {
        let blocks = self.pictures.len() as f32;
        let (mut powers, mut noise) = (vec![0.0; self.mean.len()], 0.0);
        self.slide(reach, |_, window, count| {
            for ((power, sum), mean) in powers.iter_mut().zip(window).zip(&self.mean) {
                *power += (sum - mean * count).norm_sqr();
            }
            noise += self.noise * count * (1.0 - count / blocks);
        });
        powers.iter_mut().for_each(|power| *power /= noise);
        let looks = blocks / (2 * reach + 1) as f32 / DOUBT_OF_CHANGE.powi(2);
        Change { reach, weights: shrinkage::weights(&powers, looks) }
    }

    /// Predicts each picture from the others.
    fn fit(&self, change: Option<&Change>) -> Fit {
        let blocks = self.pictures.len() as f32;
        let mut fit = Fit { matches: Vec::new(), energies: Vec::new() };
        let mut predicted = self.mean.clone();
        self.slide(change.map_or(0, |change| change.reach), |block, window, count| {
            let own = &self.pictures[block];
            let (all, one) = (blocks / (blocks - 1.0), 1.0 / (blocks - 1.0));
            let rest = self.mean.iter().zip(own).map(|(mean, own)| mean * all - own * one);
            let taps = predicted.iter_mut().zip(rest).zip(&self.weights);
            match change {
                None => taps.for_each(|((tap, rest), weight)| *tap = rest * weight),
                Some(change) => {
                    let near = window.iter().zip(own).map(|(sum, own)| (sum - own) / (count - 1.0));
                    for (((tap, rest), weight), (near, trust)) in
                        taps.zip(near.zip(&change.weights))
                    {
                        *tap = rest * weight + (near - rest) * trust;
                    }
                }
            }
            fit.matches.push(dot(own, &predicted));
            fit.energies.push(dot(&predicted, &predicted));
        });
        fit
    }

    /// Calls `visit` with each block, the sum of the pictures within `reach` of it, and their number.
    fn slide(&self, reach: usize, mut visit: impl FnMut(usize, &[Complex32], f32)) {
        let mut window = vec![Complex32::ZERO; self.mean.len()];
        let (mut from, mut to) = (0, 0);
        for block in 0..self.pictures.len() {
            while reach > 0 && to < (block + reach + 1).min(self.pictures.len()) {
                add(&mut window, &self.pictures[to], 1.0);
                to += 1;
            }
            if reach > 0 && block > reach {
                add(&mut window, &self.pictures[from], -1.0);
                from += 1;
            }
            visit(block, &window, (to - from) as f32);
        }
    }
}

/// For each block, its prediction's product with its picture, and with itself.
struct Fit {
    matches: Vec<f32>,
    energies: Vec<f32>,
}

impl Fit {
    /// The signal-to-noise ratio that the predictions would give as filters, up to a constant.
    fn merit(&self) -> f32 {
        self.merit_with(|_| 1.0)
    }

    fn merit_with(&self, gain: impl Fn(usize) -> f32) -> f32 {
        let (mut signal, mut noise) = (0.0, f32::MIN_POSITIVE);
        for (block, (matched, energy)) in self.matches.iter().zip(&self.energies).enumerate() {
            let gain = gain(block);
            (signal, noise) = (signal + gain * matched, noise + gain * gain * energy);
        }
        signal.max(0.0).powi(2) / noise
    }

    /// How much of its prediction each block bears out. It is near 0 where the sound is blocked.
    fn gains(&self) -> Vec<f32> {
        let ratio = |matched: f32, energy: f32| matched.max(0.0) / energy.max(1e-12);
        let local = |block: usize, width: usize, own: f32| {
            let around = |values: &[f32]| shrinkage::around(values, block, width, own);
            ratio(around(&self.matches), around(&self.energies))
        };
        let merit = |width: usize| self.merit_with(|block| local(block, width, 0.0));
        let steady = ratio(self.matches.iter().sum(), self.energies.iter().sum());
        let width = shrinkage::best_width(self.merit(), merit);
        let gain = |block: usize| width.map_or(steady, |width| local(block, width, 1.0));
        (0..self.matches.len()).map(gain).collect()
    }
}

fn add(sum: &mut [Complex32], taps: &[Complex32], factor: f32) {
    sum.iter_mut().zip(taps).for_each(|(sum, tap)| *sum += tap * factor);
}

/// The real part of the inner product. It keeps several sums, so that it compiles to vector code.
fn dot(a: &[Complex32], b: &[Complex32]) -> f32 {
    let mut sums = [Complex32::ZERO; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
            *sum += Complex32::new(a.re * b.re, a.im * b.im);
        }
    }
    sums.iter().map(|sum| sum.re + sum.im).sum()
}
