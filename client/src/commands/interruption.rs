//! Catching Ctrl-C and `kill`, for a command that has something to do before it ends.

use crate::failure::Failure;

/// Resolves on Ctrl-C or `kill`, from now on.
#[cfg(unix)]
pub(super) fn interruption() -> Result<impl Future<Output = ()>, Failure> {
    use rustix::process::Signal;
    use tokio::signal::unix::{SignalKind, signal};
    let take = |kind| {
        signal(kind).map_err(|error| {
            Failure::Input(format!("cannot catch signals: {error}; check the limit on open files"))
        })
    };
    let (mut interrupt, mut terminate) =
        (take(SignalKind::interrupt())?, take(SignalKind::terminate())?);
    crate::signals::take_over(&[Signal::INT, Signal::TERM]);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(super) fn interruption() -> Result<impl Future<Output = ()>, Failure> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
