//! The signal, as `docs/sound.md` specifies it. Saved sound depends on every line: change none.

use std::{f64::consts::PI, fmt, ops::RangeInclusive};

use rustfft::num_complex::Complex32;

/// Chips a second.
pub(crate) const CHIP_RATE: f64 = 8_000.0 / 3.0;
const ROLL_OFF: f64 = 0.15;

/// A slot is the chips that carry one row's worth of symbols.
pub(crate) const SLOT_CHIPS: usize = 375;
pub(crate) const SLOT_SYMBOLS: usize = 500;
pub(crate) const SLOTS: RangeInclusive<usize> = 16..=512;

/// How many marks there are.
pub(crate) const MARKS: usize = 1 << 12;

/// The frequencies that a frame is played in. Each band is 3,067 Hz wide.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Band {
    /// Around 5,000 Hz, above most of the noise of a room.
    #[default]
    Air,
    /// Around 1,850 Hz: what a telephone passes.
    Voice,
}

impl Band {
    pub(crate) const ALL: [Self; 2] = [Self::Air, Self::Voice];

    /// In hertz.
    pub(crate) fn carrier(self) -> u32 {
        match self {
            Self::Air => 5_000,
            Self::Voice => 1_850,
        }
    }

    pub(crate) fn lowest_rate(self) -> u32 {
        match self {
            Self::Air => 16_000,
            Self::Voice => 8_000,
        }
    }
}

impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Air => "air",
            Self::Voice => "voice",
        })
    }
}

/// What a chip is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The same in every frame: it finds the frame, and measures the room.
    Sync,
    /// It follows from the [`Label`], and so is a pilot once that is known.
    Label,
    /// Two of the frame's symbols.
    Data,
}

impl Role {
    pub(crate) fn of(chip: usize) -> Self {
        match chip % 12 {
            0 | 3 | 6 => Self::Sync,
            9 => Self::Label,
            _ => Self::Data,
        }
    }
}

/// What the sound says of its frame. It is spread over the whole frame, so any part may be lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Label {
    pub(crate) slots: usize,
    /// Stands for the frame's id, so that copies too faint to read can be told from other frames.
    pub(crate) mark: usize,
}

impl Label {
    pub(crate) fn new(slots: usize, id: &str) -> Self {
        let hash = id.bytes().fold(0, |hash, byte| mix(hash ^ u32::from(byte)));
        Self { slots, mark: hash as usize % MARKS }
    }

    /// The chip, if it is a pilot.
    pub(crate) fn pilot(self, chip: usize) -> Option<Complex32> {
        if Role::of(chip) != Role::Label {
            return sync_pilot(chip);
        }
        let (length, taps) = (length_signs(self.slots, chip), mark_taps(chip));
        let value = |part: usize| length[part] * sign((taps[part] & self.mark).count_ones());
        Some(scrambled(chip, [value(0), value(1)]))
    }
}

/// The chip, if it is one that every frame has.
pub(crate) fn sync_pilot(chip: usize) -> Option<Complex32> {
    (Role::of(chip) == Role::Sync).then(|| scrambled(chip, [1.0, 1.0]))
}

/// The chip that carries two values. It has unit power if they are signs.
pub(crate) fn scrambled(chip: usize, [first, second]: [f32; 2]) -> Complex32 {
    let [real, imaginary] = signs(word(1, chip));
    Complex32::new(real * first, imaginary * second) * std::f32::consts::FRAC_1_SQRT_2
}

/// The two values in a chip that was heard, up to a common scale.
pub(crate) fn unscrambled(chip: usize, heard: Complex32) -> [f32; 2] {
    let [real, imaginary] = signs(word(1, chip));
    [real * heard.re, imaginary * heard.im]
}

/// The length's share in the two values of a label chip.
pub(crate) fn length_signs(slots: usize, chip: usize) -> [f32; 2] {
    signs(word(slots as u32, chip))
}

/// The bits of the mark whose parity turns each value of a label chip.
pub(crate) fn mark_taps(chip: usize) -> [usize; 2] {
    let word = word(2, chip) as usize;
    [word % MARKS, (word >> 16) % MARKS]
}

/// One of the chips on which the sound fades in and out. They carry nothing.
pub(crate) fn filler(index: usize) -> Complex32 {
    scrambled(index, signs(word(3, index)))
}

/// The root raised cosine, at a time in chips. It has unit energy.
pub(crate) fn pulse(time: f64) -> f64 {
    // The formula is 0 / 0 at three points, and smooth around them.
    let singular = time.abs() < 1e-6 || ((4.0 * ROLL_OFF * time).abs() - 1.0).abs() < 1e-6;
    let time = if singular { time + 1e-5 } else { time };
    let (angle, edge) = (PI * time, 4.0 * ROLL_OFF * time);
    ((angle * (1.0 - ROLL_OFF)).sin() + edge * (angle * (1.0 + ROLL_OFF)).cos())
        / (angle * (1.0 - edge * edge))
}

/// The pulse's spectrum, at this many hertz from the carrier.
pub(crate) fn pulse_spectrum(offset: f64) -> f64 {
    let into_edge = (offset.abs() / CHIP_RATE - 0.5) / ROLL_OFF + 0.5;
    (PI / 2.0 * into_edge.clamp(0.0, 1.0)).cos()
}

fn word(stream: u32, index: usize) -> u32 {
    mix(stream << 20 | index as u32)
}

/// The finaliser of MurmurHash3.
fn mix(mut word: u32) -> u32 {
    word = (word ^ word >> 16).wrapping_mul(0x85eb_ca6b);
    word = (word ^ word >> 13).wrapping_mul(0xc2b2_ae35);
    word ^ word >> 16
}

fn signs(word: u32) -> [f32; 2] {
    [sign(word), sign(word >> 1)]
}

fn sign(count: u32) -> f32 {
    1.0 - (2 * (count & 1)) as f32
}
