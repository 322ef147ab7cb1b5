//! What stands in for `jobs` on a system without job control.

use std::io::{self, IsTerminal};

use super::{Signal, Standing};

#[derive(Clone, Copy)]
pub(super) struct Seat;

impl Seat {
    pub(super) fn find() -> Self {
        Self
    }

    pub(super) fn standing(self) -> Standing {
        if io::stdout().is_terminal() { Standing::Foreground } else { Standing::Gone }
    }

    pub(super) fn has_shell(self) -> bool {
        false
    }
}

pub(super) fn stop_job() -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(super) use stop_job as stop_process;

pub(super) struct Signals;

impl Signals {
    pub(super) fn take_over() -> io::Result<Self> {
        Ok(Self)
    }

    pub(super) async fn next(&mut self) -> Signal {
        drop(tokio::signal::ctrl_c().await);
        Signal::End
    }
}
