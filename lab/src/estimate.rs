//! Measured values with their 95% confidence intervals.

use std::fmt;

/// The normal distribution's 97.5th percentile.
const Z: f64 = 1.959_964;

/// With fewer trials than this, a percentage would claim too much.
const FEWEST_FOR_A_RATE: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// 0 for a value that has no interval.
    pub(crate) trials: usize,
}

impl Estimate {
    /// A value that was computed or counted, not sampled.
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, low: value, high: value, trials: 0 }
    }

    /// The share of `outcomes` that are true, with Wilson's interval.
    pub(crate) fn rate(outcomes: impl IntoIterator<Item = bool>) -> Self {
        Self::share(outcomes.into_iter().map(f64::from))
    }

    /// The mean of values from 0 to 1, such as the share of each message's words that arrive.
    ///
    /// The interval is Wilson's with one trial a value. That errs on the wide side, and holds
    /// however the parts within a value depend on each other.
    pub(crate) fn share(values: impl IntoIterator<Item = f64>) -> Self {
        let (sum, trials) = values.into_iter().fold((0.0, 0), |(sum, n), x| (sum + x, n + 1));
        let (n, value) = (trials as f64, sum / trials as f64);
        let centre = (sum + Z * Z / 2.0) / (n + Z * Z);
        let reach = Z * (n * value * (1.0 - value) + Z * Z / 4.0).sqrt() / (n + Z * Z);
        let (low, high) = ((centre - reach).clamp(0.0, value), (centre + reach).clamp(value, 1.0));
        Self { value, low, high, trials }
    }

    /// The mean of `values`, with the normal interval.
    pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let n = values.len() as f64;
        let value = values.iter().sum::<f64>() / n;
        if values.len() == 1 {
            return Self::exact(value);
        }
        let variance = values.iter().map(|x| (x - value).powi(2)).sum::<f64>() / (n - 1.0);
        let reach = Z * (variance / n).sqrt();
        Self { value, low: value - reach, high: value + reach, trials: values.len() }
    }
}

/// As percentages, `97.0% (93.6 to 98.6)`, or from few trials as a count, `3 of 4`.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if (1..FEWEST_FOR_A_RATE).contains(&self.trials) {
            return f.pad(&format!("{:.0} of {}", self.value * self.trials as f64, self.trials));
        }
        let [value, low, high] = [self.value, self.low, self.high].map(|share| 100.0 * share);
        f.pad(&format!("{value:.1}% ({low:.1} to {high:.1})"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wilson_intervals_match_known_values() {
        let rate = |hits: usize, trials: usize| Estimate::rate((0..trials).map(|n| n < hits));
        assert_eq!(rate(50, 100).to_string(), "50.0% (40.4 to 59.6)");
        assert_eq!(rate(0, 20).to_string(), "0.0% (0.0 to 16.1)");
        assert_eq!(rate(10, 10).to_string(), "100.0% (72.2 to 100.0)");
        assert_eq!([rate(1, 1), rate(3, 9)].map(|it| it.to_string()), ["1 of 1", "3 of 9"]);
    }

    #[test]
    fn a_mean_reaches_two_standard_errors_each_way() {
        let mean = Estimate::mean([1.0, 3.0]);
        assert_eq!((mean.value, mean.low, mean.high), (2.0, 2.0 - Z, 2.0 + Z));
    }
}
