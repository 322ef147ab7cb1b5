//! `tamlink-lab` checks the results of the paper behind tamlink, on the product's own network code.
//!
//! Each module in [`experiments`] runs seeded [`trials`], turns them into [`estimate`]s, and puts
//! those on a [`figure`]. Its [`report`] is saved as plots and tables, and its summary is printed.

mod disentangling;
mod estimate;
mod experiments;
mod failure;
mod figure;
mod flags;
mod noise;
mod report;
mod sentence;
mod theory;
mod trials;

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::{Arg, CommandFactory, FromArgMatches, Parser, error::ErrorKind};

use crate::{experiments::Experiment, failure::Failure, trials::Trials};

const EXAMPLES: &str = "\
Examples:
  tamlink-lab all --quick                   a first look at everything, in results/
  tamlink-lab baselines --words 30          tamlink beside LDPC codes, on longer messages
  tamlink-lab load --sites 300,600 --seed 7 --out mine
  tamlink-lab help channel                  one experiment's flags

It uses every core, or RAYON_NUM_THREADS of them. A seed gives the same files either way.";

/// Checks the results of the paper behind tamlink, and compares tamlink with LDPC codes.
///
/// Each experiment writes CSV tables and SVG plots, and prints a summary. Rates come with 95%
/// confidence intervals, and under ten trials give a count.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
#[command(subcommand_value_name = "EXPERIMENT", subcommand_help_heading = "Experiments")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Use small sizes, for a result in seconds
    #[arg(long, global = true, help_heading = "Run")]
    quick: bool,
    /// Fixes every random draw
    #[arg(long, global = true, help_heading = "Run", value_name = "S", default_value_t = 1)]
    #[arg(value_parser = flags::within(0..=u64::MAX))]
    seed: u64,
    /// Where the files go
    #[arg(
        long,
        global = true,
        help_heading = "Run",
        value_name = "DIR",
        default_value = "results"
    )]
    out: PathBuf,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    One(Experiment),
    /// Every experiment but speed, each with its defaults
    All,
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Print(cause)) if cause.kind() == io::ErrorKind::BrokenPipe => {
            ExitCode::SUCCESS
        }
        Err(failure) => {
            // With standard error gone too, the exit status is all that can be said.
            let _ = writeln!(io::stderr(), "tamlink-lab: {failure}");
            ExitCode::from(2)
        }
    }
}

/// Exits if help was asked for, or nothing was.
fn arguments() -> Result<Arguments, clap::Error> {
    // So that `--lambda -1` is told its range, and is not taken for an unknown flag.
    let negatives = |flag: Arg| {
        let takes_values = flag.get_action().takes_values();
        flag.allow_negative_numbers(takes_values)
    };
    let command = Arguments::command().mut_subcommands(|experiment| experiment.mut_args(negatives));
    let nothing = ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand;
    match command.mut_args(negatives).try_get_matches() {
        Err(help) if !help.use_stderr() || help.kind() == nothing => help.exit(),
        matches => Arguments::from_arg_matches(&matches?),
    }
}

fn run() -> Result<(), Failure> {
    let Arguments { command, quick, seed, out } = arguments()?;
    let experiments = match command {
        Command::One(experiment) => vec![experiment],
        Command::All => Experiment::all(),
    };
    for experiment in experiments {
        // Written empty first, so that a bad --out costs no waiting.
        let summary_path = out.join(format!("{}.txt", experiment.name()));
        report::write(&summary_path, b"")?;

        let report = experiment.run(&Trials::new(experiment.name(), seed, quick))?;
        let files = report.save(&out)?.join(", ");
        let summary = report.summary.join("\n") + "\n";
        report::write(&summary_path, summary.as_bytes())?;
        let (name, out) = (experiment.name(), out.display());
        writeln!(io::stdout(), "== {name}\n{summary}In {out}: {files}\n")
            .map_err(Failure::Print)?;
    }
    Ok(())
}
