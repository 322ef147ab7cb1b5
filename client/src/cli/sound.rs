//! The arguments of the sound commands.

#[derive(clap::Subcommand)]
pub(crate) enum Sound {}
