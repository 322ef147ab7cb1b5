//! A rate, parsed once.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// A fraction from 0 to 1. Parses from `0.3` or `30%`, and displays as a percentage.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Probability(f64);

impl Probability {
    /// Checks that `fraction` lies from 0 to 1.
    pub fn new(fraction: f64) -> Result<Self, ProbabilityError> {
        if (0.0..=1.0).contains(&fraction) {
            Ok(Self(fraction.abs())) // turns -0 into 0
        } else {
            Err(ProbabilityError)
        }
    }

    /// The fraction.
    pub fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Probability {
    type Error = ProbabilityError;

    fn try_from(fraction: f64) -> Result<Self, Self::Error> {
        Self::new(fraction)
    }
}

impl FromStr for Probability {
    type Err = ProbabilityError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        // Shifting the exponent, unlike dividing, gives `33%` the very value of `0.33`.
        let fraction = match text.strip_suffix('%') {
            Some(percent) => format!("{}e-2", percent.trim_end()).parse(),
            None => text.parse(),
        };
        Self::new(fraction.map_err(|_| ProbabilityError)?)
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", (self.0 * 1e6).round() / 1e4)
    }
}

/// A rate was not a number from 0 to 1: most likely `30` was meant as `30%`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a rate must lie from 0 to 1; write it like 0.3 or 30%")]
#[non_exhaustive]
pub struct ProbabilityError;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percent_and_fraction_agree() {
        for percent in 0..=100 {
            let rate: Probability = format!("{percent}%").parse().unwrap();
            assert_eq!(rate.get(), f64::from(percent) / 100.0);
            assert_eq!(rate.to_string(), format!("{percent}%"));
        }
    }

    #[test]
    fn refuses_what_is_no_rate() {
        for text in ["", "%", "30", "-0.1", "101%", "NaN", "inf", "0,3", "some"] {
            assert!(text.parse::<Probability>().is_err(), "{text}");
        }
    }
}
