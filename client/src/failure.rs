//! The ways in which a command ends badly, and their exit statuses.

use std::fmt;

/// Each text is one line with the cause and the remedy.
#[derive(Debug)]
pub(crate) enum Failure {
    /// Bad usage or input.
    Input(String),
    /// A message did not get through, or the relay is out of reach.
    Delivery(String),
    /// Failures that were reported as they came. Holds the highest status among them.
    Reported(u8),
    /// Whoever read standard output has stopped, as `head` does. That is no fault.
    OutputClosed,
}

impl Failure {
    pub(crate) const UNVERIFIED: Self = Self::Reported(1);

    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::OutputClosed => 0,
            Self::Delivery(_) => 1,
            Self::Input(_) => 2,
            Self::Reported(status) => *status,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(text) | Self::Delivery(text) => f.write_str(text),
            Self::Reported(_) | Self::OutputClosed => Ok(()),
        }
    }
}
