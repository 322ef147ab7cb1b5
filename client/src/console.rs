//! Standard output and standard error.

pub(crate) mod escape;
mod history;
pub(crate) mod picture;
pub(crate) mod progress;
mod setbacks;
pub(crate) mod style;
pub(crate) mod transcript;
pub(crate) mod wording;

use std::{
    io::{self, ErrorKind, IsTerminal, Write},
    sync::{Mutex, PoisonError},
};

pub(crate) use self::setbacks::Setbacks;
use crate::failure::Failure;

/// See [`caution`].
static CAUTIONS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Writes to standard output, at once.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    let written =
        progress::suspend(|| stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()));
    written.map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Failure::OutputClosed,
        _ => Failure::Input(format!(
            "cannot write the output: {error}; check the space where it goes"
        )),
    })
}

/// Writes one line to standard error. It may quote a relay or a file, so it is escaped.
pub(crate) fn note(text: &str) {
    let line = escape::line(text) + "\n";
    let _ = progress::suspend(|| io::stderr().write_all(line.as_bytes())); // nowhere left to say so
}

/// A [`note`] that a full screen, which would cover it, shows again.
pub(crate) fn caution(text: String) {
    note(&text);
    CAUTIONS.lock().unwrap_or_else(PoisonError::into_inner).push(text);
}

pub(crate) fn take_cautions() -> Vec<String> {
    std::mem::take(&mut CAUTIONS.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Writes to standard error with no line end, if that is a terminal.
pub(crate) fn prompt(text: &'static str) {
    if io::stderr().is_terminal() {
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

pub(crate) fn ring() {
    prompt("\x07");
}

/// Says what went wrong, unless that has been said or is no fault.
pub(crate) fn report(failure: &Failure) {
    if let Failure::Input(_) | Failure::Delivery(_) = failure {
        note(&format!("error: {failure}"));
    }
}

/// Resolves once the reader of a pipe on standard output has gone, and otherwise never.
pub(crate) async fn output_closed() -> Failure {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;

        use tokio::{io::Interest, net::unix::pipe};
        // Unchecked, because the check would make standard output non-blocking.
        if let Ok(stdout) = io::stdout().as_fd().try_clone_to_owned()
            && let Ok(stdout) = pipe::Sender::from_owned_fd_unchecked(stdout)
            && stdout.ready(Interest::ERROR).await.is_ok()
        {
            return Failure::OutputClosed;
        }
    }
    std::future::pending().await
}
