//! Finding where frames start: the pilots are tried at every sample, and at every clock error.

use std::sync::{Arc, LazyLock};

use rustfft::{Fft, FftPlanner, num_complex::Complex32};

use super::{
    baseband::{self, CHIP_SAMPLES, RATE, SLOT_SAMPLES},
    interpolation,
    tape::Tape,
};
use crate::signal::{self, Band, SLOT_CHIPS};

/// How much of a frame one search adds up.
#[derive(Clone, Copy)]
struct Reach {
    slots: usize,
    /// The size of its transforms. What the slots leave of it is searched at a time.
    size: usize,
    /// The largest clock error that it tries. A speed of 0.343 m/s is an error of 1e-3.
    clock: f64,
}

/// The first finds a clear sound while it plays, and the second follows a moving hand. The last finds
/// what is faint, or starts late.
const REACHES: [Reach; 4] = [
    Reach { slots: 4, size: 4_608, clock: 3e-4 },
    Reach { slots: 8, size: 1 << 14, clock: 1e-3 },
    Reach { slots: 22, size: 1 << 15, clock: 3e-4 },
    Reach { slots: 44, size: 1 << 16, clock: 3e-4 },
];

/// Echoes are summed over cells of this many samples, and then over these many cells.
const CELL: usize = 8;
const SPREADS: [usize; 4] = [1, 4, 16, 64];
/// Each stretch of this many cells gives one find at most.
const STRETCH: usize = 128;
/// Samples before a template's first pilot and after its last, for the clock error to move into.
const MARGIN: usize = 16;
/// The least surprise that is followed up. White noise reaches it every few minutes.
const THRESHOLD: f32 = 16.0;

static TEMPLATES: [LazyLock<[Templates; REACHES.len()]>; 2] = [
    LazyLock::new(|| REACHES.map(|reach| Templates::new(Band::Air, reach))),
    LazyLock::new(|| REACHES.map(|reach| Templates::new(Band::Voice, reach))),
];

/// A place where a frame may start.
#[derive(Clone, Copy)]
pub(super) struct Find {
    pub(super) start: i64,
    /// How unlikely noise is to give it: the negative logarithm of a bound on that chance.
    pub(super) surprise: f32,
    /// How many slots were searched for it.
    pub(super) slots: usize,
}

/// The conjugate spectrum of the pilots at each clock error.
struct Templates {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    span: usize,
    spectra: Vec<Vec<Complex32>>,
}

impl Templates {
    fn new(band: Band, Reach { slots, size, clock }: Reach) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let pilots = (0..slots * SLOT_CHIPS)
            .filter_map(|chip| Some(((chip * CHIP_SAMPLES) as f64, signal::sync_pilot(chip)?)));
        let scale = 1.0 / (size as f32 * (pilots.clone().count() as f32).sqrt());
        let spectrum = |error: f64| {
            let mut train = vec![Complex32::ZERO; size];
            for (time, pilot) in pilots.clone() {
                let turn = Complex32::cis((-baseband::carrier_step(band) * error * time) as f32);
                let (first, weights) = interpolation::weights(MARGIN as f64 + time * (1.0 + error));
                for (sample, weight) in train[first..].iter_mut().zip(weights) {
                    *sample += pilot * turn * (weight * scale);
                }
            }
            forward.process(&mut train);
            train.iter().map(Complex32::conj).collect()
        };
        // Neighbours differ by half a turn of the carrier from end to end: at worst 0.9 dB is lost.
        let step = 0.5 * RATE / (f64::from(band.carrier()) * (slots * SLOT_SAMPLES) as f64);
        let steps = (clock / step).round() as i32;
        let spectra = (-steps..=steps).map(|index| spectrum(f64::from(index) * step)).collect();
        Self { forward, inverse, span: slots * SLOT_SAMPLES + 2 * MARGIN, spectra }
    }
}

/// One reach's progress through a stream.
#[derive(Clone)]
pub(super) struct Search {
    templates: &'static Templates,
    /// The first start that has not been tried.
    pub(super) next: i64,
}

impl Search {
    pub(super) fn all(band: Band) -> Vec<Self> {
        // A frame may have begun before the stream did.
        let search =
            |templates: &'static Templates| Self { templates, next: -(templates.span as i64) / 2 };
        TEMPLATES[usize::from(band == Band::Voice)].iter().map(search).collect()
    }

    /// Whether tapes that end here hold all that the next step needs.
    pub(super) fn is_due(&self, end: i64) -> bool {
        self.next + self.templates.forward.len() as i64 <= end
    }

    pub(super) fn step(&mut self, tapes: &[Tape]) -> Vec<Find> {
        let cells = (self.templates.forward.len() - self.templates.span) / CELL;
        let fresh = cells - SPREADS[SPREADS.len() - 1];
        let finds = tapes.iter().flat_map(|tape| self.scan(tape, cells, fresh)).collect();
        self.next += (fresh * CELL) as i64;
        finds
    }

    fn scan(&self, tape: &Tape, cells: usize, fresh: usize) -> Vec<Find> {
        let Templates { forward, inverse, span, spectra } = self.templates;
        let mut sound = tape.read(self.next, forward.len());
        let Some(scales) = inverse_powers(&sound, span / CELL) else { return Vec::new() };
        let mut scratch = vec![Complex32::ZERO; forward.len()];
        forward.process_with_scratch(&mut sound, &mut scratch);

        let mut peaks = vec![Peaks::default(); fresh.div_ceil(STRETCH)];
        let (mut matches, mut sums) = (sound.clone(), vec![0.0; cells + 1]);
        for spectrum in spectra {
            for ((product, sound), template) in matches.iter_mut().zip(&sound).zip(spectrum) {
                *product = sound * template;
            }
            inverse.process_with_scratch(&mut matches, &mut scratch);
            let (lags, mut total) = (matches.as_chunks::<CELL>().0, 0.0);
            for ((sum, cell), scale) in sums[1..].iter_mut().zip(lags).zip(&scales) {
                total += scale * cell.iter().map(Complex32::norm_sqr).sum::<f32>();
                *sum = total;
            }
            for (first, peaks) in (0..fresh).step_by(STRETCH).zip(&mut peaks) {
                peaks.raise(&sums, first..(first + STRETCH).min(fresh));
            }
        }
        let freedoms = SPREADS.map(|spread| freedom(&sound, spread * CELL));
        let find = |peaks: &Peaks| {
            let (offset, surprise) = peaks.best(freedoms);
            let start = self.next + (MARGIN + offset) as i64;
            Find { start, surprise, slots: span / SLOT_SAMPLES }
        };
        let finds = peaks.iter().map(find);
        finds.filter(|find| find.surprise > THRESHOLD).collect()
    }
}

/// For a template that starts at each cell, the inverse of the power under it. `None` in silence.
fn inverse_powers(sound: &[Complex32], span_cells: usize) -> Option<Vec<f32>> {
    let mut sums = vec![0.0];
    for cell in sound.chunks(CELL) {
        let energy: f32 = cell.iter().map(Complex32::norm_sqr).sum();
        sums.push(sums[sums.len() - 1] + f64::from(energy));
    }
    let powers = sums.iter().zip(&sums[span_cells..]);
    let powers = powers.map(|(before, after)| (after - before) as f32 / (span_cells * CELL) as f32);
    // A template that only grazes some sound has too few terms for their sum to be Gaussian.
    (sums[sums.len() - 1] > 1.0).then(|| powers.map(|power| 1.0 / power.max(0.05)).collect())
}

/// How many independent values there are in so many samples of a sound with this spectrum: one a
/// chip in white noise, and fewer in music or a buzz.
fn freedom(spectrum: &[Complex32], samples: usize) -> f32 {
    let bands = spectrum.chunks(spectrum.len() / samples);
    let powers = bands.map(|band| band.iter().map(Complex32::norm_sqr).sum::<f32>());
    let (sum, squares) = powers.fold((0.0, 0.0), |(a, b), power| (a + power, b + power * power));
    sum * sum / squares
}

/// For each spread, the most energy that it has held within one stretch, and from which cell on.
#[derive(Clone, Default)]
struct Peaks([(f32, usize); SPREADS.len()]);

impl Peaks {
    fn raise(&mut self, sums: &[f32], cells: std::ops::Range<usize>) {
        for (peak, spread) in self.0.iter_mut().zip(SPREADS) {
            let ends = sums[cells.clone()].iter().zip(&sums[cells.start + spread..]);
            let energies = ends.map(|(before, after)| after - before);
            if energies.clone().fold(false, |higher, energy| higher | (energy > peak.0)) {
                let highest = energies.zip(cells.clone()).max_by(|a, b| a.0.total_cmp(&b.0));
                *peak = highest.unwrap_or(*peak);
            }
        }
    }

    /// The likeliest start, in samples from the first cell, and its surprise.
    fn best(&self, freedoms: [f32; SPREADS.len()]) -> (usize, f32) {
        let find = |index: usize| {
            let ((energy, cell), spread) = (self.0[index], SPREADS[index]);
            // Chernoff's bound on a mean of exponentials.
            let mean = (energy / (spread * CELL) as f32).max(1.0);
            let surprise = freedoms[index] * (mean - 1.0 - mean.ln());
            (cell * CELL + spread * CELL / 4, surprise)
        };
        let finds = (0..SPREADS.len()).map(find);
        finds.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are spreads")
    }
}
