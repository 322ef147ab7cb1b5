//! The paper's two kinds of damage, done by the product's channel.

use std::fmt;

use rand::Rng;
use tamlink_core::wire::{Channel, Frame, Probability};

/// The share, from 0 to 1, of the symbols that are damaged.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Noise {
    Flips(f64),
    /// One block in every 500 symbols.
    Erasures(f64),
}

impl Noise {
    pub(crate) const CLEAN: Self = Self::Flips(0.0);

    pub(crate) fn damage(self, frame: Frame, rng: &mut impl Rng) -> Frame {
        let rate = |share| Probability::new(share).expect("a share lies from 0 to 1");
        let mut channel = Channel::default();
        match self {
            Self::Flips(share) => channel.flip = rate(share),
            Self::Erasures(share) => channel.erase = rate(share),
        }
        channel.transmit(frame, rng).expect("this channel drops nothing").0
    }

    /// Damages one unmasked row. The mask commutes with both kinds of damage, so it is left out.
    pub(crate) fn damage_row<const N: usize>(self, row: &[i8; N], rng: &mut impl Rng) -> [i8; N] {
        let frame = Frame::from_symbols("row", row).expect("a row is not empty");
        let mut damaged = [0; N];
        for (site, symbol) in damaged.iter_mut().zip(self.damage(frame, rng).symbols()) {
            *site = symbol;
        }
        damaged
    }

    /// The log of the odds that a symbol which arrives is right. It is kept finite for a decoder's
    /// sake, as if one symbol in a thousand were always flipped.
    pub(crate) fn log_odds(self) -> f64 {
        let flip = if let Self::Flips(share) = self { share } else { 0.0 }.clamp(0.001, 0.999);
        ((1.0 - flip) / flip).ln()
    }

    /// The channel's capacity, in bits a symbol.
    pub(crate) fn capacity(self) -> f64 {
        let entropy = |p: f64| if p > 0.0 { -p * p.log2() } else { 0.0 };
        match self {
            Self::Flips(share) => 1.0 - entropy(share) - entropy(1.0 - share),
            Self::Erasures(share) => 1.0 - share,
        }
    }
}

/// The share of damage of one `kind` at which the capacity falls to `rate`.
pub(crate) fn shannon_limit(kind: fn(f64) -> Noise, rate: f64) -> f64 {
    let mut shares = (0..=10_000).map(|step| f64::from(step) / 10_000.0);
    shares.find(|&share| kind(share).capacity() <= rate).unwrap_or(1.0)
}

impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |share: f64| (share * 1e4).round() / 100.0;
        match *self {
            Self::Flips(0.0) | Self::Erasures(0.0) => f.pad("clean"),
            Self::Flips(share) => f.pad(&format!("{}% flips", percent(share))),
            Self::Erasures(share) => f.pad(&format!("{}% erased", percent(share))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shannon_limits_match_known_values() {
        assert!((shannon_limit(Noise::Flips, 0.5) - 0.110).abs() < 0.001);
        assert!((shannon_limit(Noise::Erasures, 0.25) - 0.75).abs() < 0.001);
        // The paper's figure for 17 bits in 500 symbols.
        assert!((shannon_limit(Noise::Flips, 0.034) - 0.39).abs() < 0.005);
    }
}
