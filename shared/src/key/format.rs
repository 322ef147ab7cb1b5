//! The frame format that a key names.

use std::{fmt, str::FromStr};

/// A frame format. A key names one, and sends and reads that one alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Rows are decided one by one, under a Reed-Solomon code. One copy reads to 35% flips.
    V1,
    /// A convolutional code, which a search can follow. One copy reads to 40% flips.
    V2,
}

impl Format {
    /// The Bech32 prefix of its keys.
    pub(super) fn key_prefix(self) -> &'static str {
        match self {
            Self::V1 => "tamlink-secret-key-",
            Self::V2 => "tamlink-secret-key-v2-",
        }
    }
}

/// The format's number.
impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::V1 => "1",
            Self::V2 => "2",
        })
    }
}

impl FromStr for Format {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().trim_start_matches(['v', 'V']) {
            "1" => Ok(Self::V1),
            "2" => Ok(Self::V2),
            _ => Err(FormatError),
        }
    }
}

/// A text did not name a [`Format`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the frame format must be 1 or 2")]
#[non_exhaustive]
pub struct FormatError;
