//! The four ways in which a channel damages a frame.

use std::fmt;

use rand_core::Rng;
use serde::{Deserialize, Serialize};

use super::{Frame, Probability};
use crate::bits;

/// `erase` takes its share out of every run of this many symbols: the paper's row length.
const ERASE_WINDOW: usize = 500;

/// A noisy channel. The default is a clean one; set the fields that you need.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a channel object")]
#[non_exhaustive]
pub struct Channel {
    /// The chance that each symbol is inverted, independently.
    pub flip: Probability,
    /// The share that is erased, as one block, in every 500 symbols.
    pub erase: Probability,
    /// The share of the whole frame that is erased as one block.
    pub burst: Probability,
    /// The chance that the frame is lost.
    pub drop: Probability,
}

/// What one passage through a [`Channel`] did to a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// Symbols that were inverted and not erased.
    pub flipped: usize,
    /// Symbols that were newly erased.
    pub erased: usize,
}

impl Channel {
    /// Sends `frame` through the channel. Gives `None` if it is dropped.
    pub fn transmit(&self, mut frame: Frame, rng: &mut impl Rng) -> Option<(Frame, Damage)> {
        if u64::from(rng.next_u32()) < threshold(self.drop) {
            return None;
        }

        let len = frame.len;
        let mut erased = frame.erased.take().unwrap_or_else(|| vec![0; frame.bits.len()]);
        let erased_before = bits::count(&erased);
        for start in (0..len).step_by(ERASE_WINDOW) {
            erase_block(&mut erased, start, ERASE_WINDOW.min(len - start), self.erase, rng);
        }
        erase_block(&mut erased, 0, len, self.burst, rng);

        let mut flipped = 0;
        for (index, (word, gone)) in frame.bits.iter_mut().zip(&erased).enumerate() {
            let present = !gone & bits::low_bits(len - 64 * index);
            let flips = match u32::try_from(threshold(self.flip)) {
                Ok(threshold) => bits::bernoulli(present, threshold, rng),
                Err(_) => present,
            };
            *word ^= flips;
            flipped += flips.count_ones() as usize;
        }

        let damage = Damage { flipped, erased: bits::count(&erased) - erased_before };
        frame.erased = Some(erased);
        frame.normalize();
        Some((frame, damage))
    }
}

/// Lists the rates that are not 0, as in `flip 30%, drop 10%`, or says `clean`.
impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rates = [
            ("flip", self.flip),
            ("erase", self.erase),
            ("burst", self.burst),
            ("drop", self.drop),
        ];
        let parts: Vec<String> = rates
            .iter()
            .filter(|(_, rate)| rate.get() > 0.0)
            .map(|(name, rate)| format!("{name} {rate}"))
            .collect();
        if parts.is_empty() { f.pad("clean") } else { f.pad(&parts.join(", ")) }
    }
}

/// The rate in units of 2^-32.
fn threshold(rate: Probability) -> u64 {
    (rate.get() * (1u64 << 32) as f64) as u64
}

/// Erases `share` of a window as one block. The block wraps around inside the window: one that
/// had to fit would, when wide, hit the same symbols in every copy.
fn erase_block(
    erased: &mut [u64],
    start: usize,
    len: usize,
    share: Probability,
    rng: &mut impl Rng,
) {
    let width = (share.get() * len as f64).round() as usize;
    if width > 0 {
        let offset = (rng.next_u64() % len as u64) as usize;
        let before_wrap = width.min(len - offset);
        bits::fill(erased, start + offset, before_wrap);
        bits::fill(erased, start, width - before_wrap);
    }
}
