//! What is handed over of a sound: its chips, decided.

use std::time::Duration;

use rustfft::num_complex::Complex32;
use tamlink_core::wire::Frame;

use crate::signal::{self, Label, Role, SLOT_SYMBOLS};

/// What has been heard of one sound so far.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hearing {
    /// Hearings of one sound share this number. A later one replaces an earlier one: it is no new copy.
    pub sound: u64,
    /// Its faintest symbols are erased, and so are all that have not been heard. Copies of a frame
    /// have one id, which another frame has once in 4,096 times.
    pub frame: Frame,
    /// When the sound began, since the stream did.
    pub start: Duration,
    /// How much of it was heard.
    pub length: Duration,
    /// Whether it has ended or stopped. One that only seemed to stop, as behind a louder sound, is
    /// heard again when it comes back.
    pub is_last: bool,
}

/// The frame that opens with these chips.
pub(super) fn frame(label: Label, chips: &[Complex32]) -> Frame {
    let data = chips.iter().enumerate().filter(|(chip, _)| Role::of(*chip) == Role::Data);
    let values: Vec<f32> =
        data.flat_map(|(chip, &heard)| signal::unscrambled(chip, heard)).collect();
    let faint = erasure_threshold(&values);
    let symbol = |&value: &f32| i8::from(value > faint) - i8::from(value < -faint);
    let mut symbols: Vec<i8> = values.iter().map(symbol).collect();
    symbols.resize(label.slots * SLOT_SYMBOLS, 0);
    Frame::from_symbols(&format!("sound-{:03x}", label.mark), &symbols)
        .expect("the id is short, and a label has slots")
}

/// Lloyd's rule for three levels: half the mean size of what is kept. In deep noise that erases
/// 46%, and gains 1 dB over keeping every sign. In clean sound even a small value is right, so the
/// threshold goes no higher than the sizes' scatter warrants.
fn erasure_threshold(values: &[f32]) -> f32 {
    let mean = |sizes: &mut dyn Iterator<Item = f32>| {
        let (sum, count) = sizes.fold((0.0, 0.0), |(sum, count), size| (sum + size, count + 1.0));
        sum / f32::max(count, 1.0)
    };
    let sizes = || values.iter().map(|value| value.abs());
    let lloyd =
        (0..8).fold(0.0, |threshold, _| 0.5 * mean(&mut sizes().filter(|&size| size > threshold)));
    let typical = mean(&mut sizes());
    lloyd.min(1.2 * mean(&mut sizes().map(|size| (size - typical).powi(2))).sqrt())
}
