//! A followed room as lines: its messages on standard output, its outages on standard error.

use std::time::Duration;

use crate::{
    console::{
        self,
        style::Style,
        transcript::{Release, Transcript},
        wording,
    },
    failure::Failure,
    link::{Heard, Medium, Signal},
};

/// An unverified message is printed once no copy of it has come for this long.
const QUIET: Duration = Duration::from_secs(5);
/// How often that is checked.
pub(crate) const TICK: Duration = Duration::from_millis(250);

pub(crate) struct Feed {
    transcript: Transcript,
    medium: Medium,
    connected: bool,
}

impl Feed {
    pub(crate) fn new(style: Style, medium: Medium, after: Option<String>) -> Self {
        let start = after.unwrap_or_else(|| "0".to_owned());
        Self { transcript: Transcript::new(style, Some(start)), medium, connected: true }
    }

    pub(crate) fn take(&mut self, signal: Signal) {
        match signal {
            Signal::Heard(heard) => self.record(heard),
            Signal::CaughtUp(_) => {} // a failure is met again, and reported, in following
            Signal::Lost(error) => {
                self.connected = false;
                console::note(&self.medium.lost(&error));
            }
            Signal::Back => {
                self.connected = true;
                self.transcript.expect_more();
                console::note(self.medium.back());
            }
        }
    }

    pub(crate) fn record(&mut self, heard: Heard) {
        if heard.skipped > 0 {
            console::note(&wording::skipped(heard.skipped));
        }
        self.transcript.record(heard.events, Some(heard.cursor));
    }

    /// Prints what is due while stored frames are still being read.
    pub(crate) fn print_history(&mut self) -> Result<(), Failure> {
        self.transcript.print(Release::Complete)
    }

    /// Prints what is due. Call it at least every [`TICK`].
    pub(crate) fn print(&mut self) -> Result<(), Failure> {
        self.transcript.print(if self.connected {
            Release::QuietFor(QUIET)
        } else {
            Release::Verified
        })
    }

    pub(crate) fn finish(self) -> Result<(), Failure> {
        self.transcript.finish()
    }
}
