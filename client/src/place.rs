//! A file's name on the command line, where `-` is a standard stream unless it follows `--`.

use std::{
    ffi::{OsStr, OsString},
    path::PathBuf,
};

use crate::{failure::Failure, secrecy};

/// Stands for a `-` that came after `--`. No real argument can hold a NUL.
const LITERAL_DASH: &str = "\0-";

/// Where input comes from or output goes. Clap parses an argument of this type by itself.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Place {
    /// Standard input or standard output.
    Standard,
    File(PathBuf),
}

impl From<OsString> for Place {
    fn from(argument: OsString) -> Self {
        if argument == "-" { Self::Standard } else { Self::File(literal(&argument).into()) }
    }
}

impl Place {
    /// The files that were named, or standard input if none was.
    pub(crate) fn or_standard(files: &[Self]) -> Vec<Self> {
        if files.is_empty() { vec![Self::Standard] } else { files.to_vec() }
    }

    /// What messages call it as an input. Fails if the path is empty, or is a key.
    pub(crate) fn name(&self) -> Result<String, Failure> {
        match self {
            Self::Standard => Ok("standard input".to_owned()),
            Self::File(path) if path.as_os_str().is_empty() => Err(Failure::Input(
                "a file's name is empty; check the arguments, and TAMLINK_KEY_FILE".to_owned(),
            )),
            Self::File(path) => secrecy::quotable(path),
        }
    }
}

/// Marks each `-` that follows `--`, since clap does not say where `--` stood.
pub(crate) fn mark_dashes(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut past_options = false;
    let mark = |argument: OsString| {
        past_options |= argument == "--";
        if past_options && argument == "-" { LITERAL_DASH.into() } else { argument }
    };
    arguments.map(mark).collect()
}

/// The argument as it was typed.
pub(crate) fn literal(argument: &OsStr) -> &OsStr {
    if argument == LITERAL_DASH { "-".as_ref() } else { argument }
}
