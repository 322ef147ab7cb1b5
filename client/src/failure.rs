//! The ways in which a command ends badly, and their exit statuses.

use std::fmt;

use crate::console;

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

    pub(crate) fn report(&self) {
        if let Self::Input(_) | Self::Delivery(_) = self {
            console::note(&format!("error: {self}"));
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

/// Failures that a command reports and then carries on from.
#[derive(Default)]
pub(crate) struct Setbacks {
    worst: u8,
}

impl Setbacks {
    pub(crate) fn add(&mut self, failure: Failure) {
        failure.report();
        self.worst = self.worst.max(failure.status());
    }

    /// The value, or `None` once the failure is added.
    pub(crate) fn take<T>(&mut self, result: Result<T, Failure>) -> Option<T> {
        result.map_err(|failure| self.add(failure)).ok()
    }

    pub(crate) fn finish(self) -> Result<(), Failure> {
        if self.worst == 0 { Ok(()) } else { Err(Failure::Reported(self.worst)) }
    }
}
