//! How much noise a sender mixes into its rows.

use std::{fmt, str::FromStr};

/// The encoding temperature, the paper's `T_enc`: from 0 to 10, in hundredths.
///
/// At 1 or below it changes nothing. The default, 1.1, makes each occurrence of a symbol differ,
/// and costs a little flip tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Temperature(u32);

impl Temperature {
    pub(crate) const ZERO: Self = Self(0);

    /// Rounds `value` to hundredths.
    pub fn new(value: f64) -> Result<Self, TemperatureError> {
        let hundredths = (value >= 0.0).then(|| (value * 100.0).round() as u32);
        hundredths.and_then(Self::from_hundredths).ok_or(TemperatureError)
    }

    pub(crate) fn from_hundredths(hundredths: u32) -> Option<Self> {
        (hundredths <= 1000).then_some(Self(hundredths))
    }

    pub(crate) fn hundredths(self) -> u32 {
        self.0
    }

    /// The chance, in units of 2^-32, that the noise overturns a sum of ±1 and one of ±3:
    /// `(T - |sum|) / 2T`, or 0.
    pub(crate) fn flip_thresholds(self) -> [u32; 2] {
        [100, 300].map(|sum| {
            let excess = u64::from(self.0.saturating_sub(sum));
            ((excess << 31) / u64::from(self.0.max(1))) as u32
        })
    }

    /// A site's mean along one pattern of its mixture: the paper's overlap `m`.
    pub(crate) fn overlap(self) -> f32 {
        self.fidelities().iter().sum::<f32>() / 4.0
    }

    /// The temperature whose [`Self::overlap`] is nearest to `overlap`.
    pub(crate) fn with_overlap(overlap: f32) -> Self {
        let share = if overlap > 1.0 / 3.0 { 4.0 * overlap - 1.0 } else { overlap };
        Self((100.0 / share.clamp(0.1, 1.0)) as u32)
    }

    /// The mean sign of a site, relative to its sum, for a sum of ±1 and one of ±3.
    pub(crate) fn fidelities(self) -> [f32; 2] {
        [100, 300].map(|sum| sum as f32 / self.0.max(sum) as f32)
    }
}

impl Default for Temperature {
    fn default() -> Self {
        Self(110)
    }
}

impl FromStr for Temperature {
    type Err = TemperatureError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::new(text.trim().parse().map_err(|_| TemperatureError)?)
    }
}

impl fmt::Display for Temperature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f64::from(self.0) / 100.0).fmt(f)
    }
}

/// An encoding temperature was out of range, or no number.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the encoding temperature must be a number from 0 to 10, such as 1.1")]
#[non_exhaustive]
pub struct TemperatureError;
