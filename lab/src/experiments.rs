//! The experiments. Each has its flags, a `run`, and a test of its finding at a small size.

mod baselines;
mod speed;

use clap::{Args, Subcommand};

use crate::{failure::Failure, report::Report, trials::Trials};

#[derive(Subcommand)]
pub(crate) enum Experiment {
    /// Messages and words delivered, beside AES-GCM, ML-KEM and LDPC codes
    Baselines(baselines::Options),
    /// The time to receive a message, beside the matched LDPC code
    Speed(speed::Options),
}

impl Experiment {
    /// Those whose results a seed fixes, with their defaults.
    pub(crate) fn all() -> Vec<Self> {
        vec![Self::Baselines(parsed(""))]
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Baselines(_) => "baselines",
            Self::Speed(_) => "speed",
        }
    }

    pub(crate) fn run(&self, trials: &Trials) -> Result<Report, Failure> {
        match self {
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
