//! The experiments. Each has its flags, a `run`, and a test of its finding at a small size.

mod baselines;
mod channel;
mod correlation;
mod dynamics;
mod load;
mod masking;
mod phase;
mod reconstruct;
mod repeats;
mod speed;

use clap::{Args, Subcommand};
use tamlink_core::tam::Error;

use crate::{report::Report, trials::Trials};

#[derive(Subcommand)]
pub(crate) enum Experiment {
    /// Overlaps against time, pairwise beside dense, under each schedule
    Dynamics(dynamics::Options),
    /// How often a mixture is disentangled, against load and against temperature
    Load(load::Options),
    /// The theory's phase diagrams, and its solutions against temperature
    Phase(phase::Options),
    /// All the hidden patterns, from unlabelled mixtures
    Reconstruct(reconstruct::Options),
    /// Word error against the encoding temperature, under flips and erasures
    Channel(channel::Options),
    /// A noisy mixture's overlap with its patterns, in closed form and simulated
    Correlation(correlation::Options),
    /// What the mask hides from counting and from classifiers
    Masking(masking::Options),
    /// Sending a message again: the paper's formulas, and adding up the copies
    Repeats(repeats::Options),
    /// Messages and words delivered, beside AES-GCM, ML-KEM and LDPC codes
    Baselines(baselines::Options),
    /// The time to receive a message, beside the fastest decoder of the matched LDPC code
    Speed(speed::Options),
}

impl Experiment {
    /// Those whose results a seed fixes, with their defaults.
    pub(crate) fn all() -> Vec<Self> {
        vec![
            Self::Dynamics(parsed("")),
            Self::Load(parsed("")),
            Self::Phase(parsed("")),
            Self::Reconstruct(parsed("")),
            Self::Channel(parsed("")),
            Self::Correlation(parsed("")),
            Self::Masking(parsed("")),
            Self::Repeats(parsed("")),
            Self::Baselines(parsed("")),
        ]
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Dynamics(_) => "dynamics",
            Self::Load(_) => "load",
            Self::Phase(_) => "phase",
            Self::Reconstruct(_) => "reconstruct",
            Self::Channel(_) => "channel",
            Self::Correlation(_) => "correlation",
            Self::Masking(_) => "masking",
            Self::Repeats(_) => "repeats",
            Self::Baselines(_) => "baselines",
            Self::Speed(_) => "speed",
        }
    }

    pub(crate) fn run(&self, trials: &Trials) -> Result<Report, Error> {
        match self {
            Self::Dynamics(options) => dynamics::run(options, trials),
            Self::Load(options) => load::run(options, trials),
            Self::Phase(options) => Ok(phase::run(options, trials)),
            Self::Reconstruct(options) => reconstruct::run(options, trials),
            Self::Channel(options) => channel::run(options, trials),
            Self::Correlation(options) => correlation::run(options, trials),
            Self::Masking(options) => Ok(masking::run(options, trials)),
            Self::Repeats(options) => Ok(repeats::run(options, trials)),
            Self::Baselines(options) => Ok(baselines::run(options, trials)),
            Self::Speed(options) => Ok(speed::run(options, trials)),
        }
    }
}

/// An experiment's options, from flags that this program wrote itself.
fn parsed<Options: Args>(flags: &str) -> Options {
    let command = Options::augment_args(clap::Command::new("experiment").no_binary_name(true));
    let matches = command.try_get_matches_from(flags.split_whitespace());
    matches.and_then(|it| Options::from_arg_matches(&it)).expect("the flags are valid")
}
