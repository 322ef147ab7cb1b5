//! Failures that a command reports and then carries on from.

use crate::{console, failure::Failure};

#[derive(Default)]
pub(crate) struct Setbacks {
    worst: u8,
}

impl Setbacks {
    pub(crate) fn add(&mut self, failure: Failure) {
        console::report(&failure);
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
