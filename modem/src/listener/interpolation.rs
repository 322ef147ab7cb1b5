//! Values between samples.

use std::{array, f32::consts::PI, sync::LazyLock};

/// Six samples are plenty, as the band fills little more than half of the spectrum.
const WIDTH: usize = 6;
const PHASES: usize = 64;

static LANCZOS: LazyLock<[[f32; WIDTH]; PHASES]> = LazyLock::new(|| {
    let sinc = |x: f32| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let half = (WIDTH / 2) as f32;
    array::from_fn(|phase| {
        array::from_fn(|index| {
            let distance = index as f32 + 1.0 - half - phase as f32 / PHASES as f32;
            sinc(distance) * sinc(distance / half)
        })
    })
});

/// The first of the samples that make up the value at `place`, and the weight of each.
///
/// `place` must be at least 2.
pub(super) fn weights(place: f64) -> (usize, &'static [f32; WIDTH]) {
    let fine = (place * PHASES as f64 + 0.5) as usize;
    (fine / PHASES + 1 - WIDTH / 2, &LANCZOS[fine % PHASES])
}
