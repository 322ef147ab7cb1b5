//! Flags that several experiments share, and the checks on their values.

use std::{fmt::Display, ops::RangeInclusive, str::FromStr};

use tamlink_core::tam::Model;

/// Changes to the dense network under the stochastic schedules.
#[derive(clap::Args)]
pub(crate) struct NetworkFlags {
    /// The inverse temperature, beta
    #[arg(long, default_value_t = Model::PAPER.inverse_temperature)]
    #[arg(value_parser = within(0.01..=1000f32))]
    beta: f32,
    /// The repulsion between modules, lambda
    #[arg(long, default_value_t = Model::PAPER.coupling, value_parser = within(0.0..=100f32))]
    lambda: f32,
    /// The pull of the cue, theta
    #[arg(long, default_value_t = Model::PAPER.cue_strength, value_parser = within(0.0..=100f32))]
    theta: f32,
    /// The order of the attraction within a module, P
    #[arg(long, value_name = "P", default_value_t = Model::PAPER.auto_order, value_parser = order)]
    auto_order: u32,
    /// The order of the repulsion between modules, D
    #[arg(long, value_name = "D", default_value_t = Model::PAPER.hetero_order)]
    #[arg(value_parser = order)]
    hetero_order: u32,
}

impl NetworkFlags {
    pub(crate) fn model(&self) -> Model {
        let mut model = Model::PAPER;
        model.inverse_temperature = self.beta;
        model.coupling = self.lambda;
        model.cue_strength = self.theta;
        model.auto_order = self.auto_order;
        model.hetero_order = self.hetero_order;
        model
    }
}

/// A parser for a number in `range`.
pub(crate) fn within<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let kind = if "0.5".parse::<T>().is_ok() { "a number" } else { "a whole number" };
        let value = text.parse().ok().filter(|value| range.contains(value));
        value.ok_or_else(|| format!("give {kind} from {} to {}", range.start(), range.end()))
    }
}

/// A parser for how often to repeat something.
pub(crate) fn count(text: &str) -> Result<usize, String> {
    within(1..=1_000_000)(text)
}

/// A parser for the number of updates in a run.
pub(crate) fn steps(text: &str) -> Result<usize, String> {
    within(2..=10_000)(text)
}

/// A parser for N. With [`load`], it keeps one set of patterns under 70 MB.
pub(crate) fn sites(text: &str) -> Result<usize, String> {
    within(20..=4000)(text)
}

/// A parser for K/N.
pub(crate) fn load(text: &str) -> Result<f64, String> {
    within(0.001..=1.0)(text)
}

/// A parser for an encoding temperature, rounded as the codec rounds it.
pub(crate) fn t_enc(text: &str) -> Result<f64, String> {
    within(0.0..=10f64)(text).map(|value| (value * 100.0).round() / 100.0)
}

/// A list flag's values in rising order, each once, or `default` if the flag was not given.
pub(crate) fn rising<T: PartialOrd + Copy>(given: &[T], default: &[T]) -> Vec<T> {
    let mut values = if given.is_empty() { default } else { given }.to_vec();
    values.sort_by(|a, b| a.partial_cmp(b).expect("the parsers let no NaN through"));
    values.dedup();
    values
}

fn order(text: &str) -> Result<u32, &'static str> {
    let even = within(2..=32u32)(text).ok().filter(|order| order.is_multiple_of(2));
    even.ok_or("give an even number from 2 to 32")
}
