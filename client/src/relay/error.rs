//! The ways in which a request fails.

use std::fmt;

use crate::failure::Failure;

/// Each text is one line with the cause and the remedy.
#[derive(Clone, Debug)]
pub(crate) enum RelayError {
    /// It may work later.
    Unreachable(String),
    /// The address is right, but the relay cannot serve just now, as during a cluster's election.
    Unavailable(String),
    /// The relay says that the request itself is wrong.
    BadRequest(String),
    /// The relay, or a proxy before it, will not do it.
    Refused(String),
    /// The relay has no space for it.
    Full(String),
    /// The relay asks to be left alone for longer than we wait.
    Throttled(String),
}

impl RelayError {
    /// Whether the request is worth repeating.
    pub(super) fn may_pass(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::Unavailable(_))
    }
}

impl fmt::Display for RelayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unreachable(text)
        | Self::Unavailable(text)
        | Self::BadRequest(text)
        | Self::Refused(text)
        | Self::Full(text)
        | Self::Throttled(text)) = self;
        f.write_str(text)
    }
}

impl From<RelayError> for Failure {
    fn from(error: RelayError) -> Self {
        match error {
            RelayError::BadRequest(text) => Self::Input(text),
            other => Self::Delivery(other.to_string()),
        }
    }
}
