//! Reading a frame's length and mark from its first chips, by trying them all.

use rustfft::num_complex::Complex32;

use crate::signal::{self, Label, MARKS, Role, SLOT_CHIPS, SLOTS};

/// At this many standard deviations a label is beyond doubt, and the rest need not be tried.
const CERTAIN: f32 = 9.0;

/// The label that fits best, and by how many standard deviations of a wrong one's fit.
///
/// The deviation is taken from the chips themselves, so it holds for noise of any kind.
pub(super) fn read(chips: &[Complex32]) -> (Label, f32) {
    let labelled = chips.iter().enumerate().filter(|(chip, _)| Role::of(*chip) == Role::Label);
    let heard: Vec<_> = labelled
        .map(|(chip, &heard)| (chip, signal::unscrambled(chip, heard), signal::mark_taps(chip)))
        .collect();

    let (mut best, mut fits) = ((Label { slots: *SLOTS.start(), mark: 0 }, 0.0), [0.0; MARKS]);
    for slots in SLOTS {
        fits.fill(0.0);
        let mut energy = f32::MIN_POSITIVE;
        for (chip, values, taps) in heard.iter().take_while(|(chip, ..)| *chip < slots * SLOT_CHIPS)
        {
            let signs = signal::length_signs(slots, *chip);
            fits[taps[0]] += values[0] * signs[0];
            fits[taps[1]] += values[1] * signs[1];
            energy += values[0] * values[0] + values[1] * values[1];
        }
        walsh_hadamard(&mut fits);
        let deviation = energy.sqrt();
        let to_beat = best.1 * deviation;
        if fits.iter().fold(false, |better, &fit| better | (fit > to_beat)) {
            let mark = (0..MARKS).max_by(|&a, &b| fits[a].total_cmp(&fits[b])).unwrap_or(0);
            best = (Label { slots, mark }, fits[mark] / deviation);
        }
        if best.1 > CERTAIN {
            break;
        }
    }
    best
}

/// By how many standard deviations one label fits.
pub(super) fn fit(chips: &[Complex32], label: Label) -> f32 {
    let (mut sum, mut energy) = (0.0, f32::MIN_POSITIVE);
    for (chip, heard) in chips.iter().enumerate().take(label.slots * SLOT_CHIPS) {
        if let (Role::Label, Some(pilot)) = (Role::of(chip), label.pilot(chip)) {
            sum += (heard * pilot.conj()).re;
            energy += heard.norm_sqr() / 2.0;
        }
    }
    sum / energy.sqrt()
}

/// The signal's share in the power of the chips, going by those of their label.
pub(super) fn clarity(chips: &[Complex32], label: Label) -> f32 {
    let values = 2 * chips.len().min(label.slots * SLOT_CHIPS) / 12;
    fit(chips, label).powi(2) / values as f32
}

/// Makes entry m the sum of all entries t, each turned by the parity of the bits in both m and t.
fn walsh_hadamard(values: &mut [f32; MARKS]) {
    // The first two rounds are written out, as their runs are too short for vector code.
    for four in values.as_chunks_mut().0 {
        let [a, b, c, d] = *four;
        *four = [a + b + (c + d), a - b + (c - d), a + b - (c + d), a - b - (c - d)];
    }
    for half in (2..MARKS.ilog2()).map(|bit| 1 << bit) {
        for pair in values.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            for (low, high) in low.iter_mut().zip(high) {
                (*low, *high) = (*low + *high, *low - *high);
            }
        }
    }
}
