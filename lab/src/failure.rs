//! Why a run stopped.

use std::{io, path::PathBuf};

/// Each message is one line, with the cause and the remedy.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}; see --help")]
    Usage(String),
    #[error("{0}; see --help")]
    Network(#[from] tamlink_core::tam::Error),
    #[error("cannot write {}: {cause}; choose another directory with --out", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("cannot print the summary: {0}; send standard output elsewhere")]
    Print(io::Error),
}

impl From<clap::Error> for Failure {
    /// Joins clap's complaint and its tip into one line, without the usage that follows them.
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let is_complaint =
            |part: &&str| !part.starts_with("Usage") && !part.starts_with("For more");
        let one_line = |part: &str| part.split_whitespace().collect::<Vec<_>>().join(" ");
        let parts = text.trim_start_matches("error: ").split("\n\n").take_while(is_complaint);
        Self::Usage(parts.map(one_line).collect::<Vec<_>>().join("; "))
    }
}
