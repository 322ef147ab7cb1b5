//! An axis: its label, its scale and its ticks.

use std::ops::Range;

use plotters::coord::{
    ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter},
    types::RangedCoordf64,
};

/// The room left at each end, as a share of the length, so that no point lies on the frame.
const PADDING: f64 = 0.03;

#[derive(Clone, Copy)]
pub(crate) struct Axis {
    pub(super) label: &'static str,
    scale: Scale,
    low: f64,
    high: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Percent,
    Logarithmic,
}

impl Axis {
    pub(crate) fn linear(label: &'static str) -> Self {
        Self { label, scale: Scale::Linear, low: f64::INFINITY, high: f64::NEG_INFINITY }
    }

    /// For fractions.
    pub(crate) fn percent(label: &'static str) -> Self {
        Self { scale: Scale::Percent, ..Self::linear(label) }
    }

    /// From 0 to 100%.
    pub(crate) fn rate(label: &'static str) -> Self {
        Self::percent(label).covering([0.0, 1.0])
    }

    /// For positive values.
    pub(crate) fn logarithmic(label: &'static str) -> Self {
        Self { scale: Scale::Logarithmic, ..Self::linear(label) }
    }

    /// Grows to include `values`. An axis always includes its panel's points.
    pub(crate) fn covering(self, values: impl IntoIterator<Item = f64>) -> Self {
        let grow =
            |axis: Self, x: f64| Self { low: axis.low.min(x), high: axis.high.max(x), ..axis };
        values.into_iter().fold(self, grow)
    }

    fn position(&self, value: f64) -> f64 {
        if self.scale == Scale::Logarithmic { value.log10() } else { value }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let (low, high) = (self.position(self.low), self.position(self.high));
        let share = if low < high { (self.position(*value) - low) / (high - low) } else { 0.5 };
        let padded = PADDING + (1.0 - 2.0 * PADDING) * share;
        first + (padded * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if self.low >= self.high || hint.max_num_points() == 0 {
            return Vec::from_iter((self.low == self.high).then_some(self.low));
        }
        if self.scale != Scale::Logarithmic {
            // A hair wider, or rounding may cost the tick at either end.
            let hair = (self.high - self.low) * 1e-6;
            return RangedCoordf64::from(self.low - hair..self.high + hair).key_points(hint);
        }
        let steps: &[f64] = if self.high / self.low > 2000.0 { &[1.0] } else { &[1.0, 3.0] };
        let ticks = (-9..10).flat_map(|power| steps.iter().map(move |x| x * 10f64.powi(power)));
        ticks.filter(|tick| (self.low..=self.high).contains(tick)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tidy = |value: f64| (value * 1e6).round() / 1e6 + 0.0; // adding 0 turns -0 into 0
        match self.scale {
            Scale::Percent => format!("{}%", tidy(100.0 * value)),
            _ => tidy(*value).to_string(),
        }
    }
}
