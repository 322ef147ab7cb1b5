//! One progress bar for the process. It shows on a terminal only, once the work has proved long.

use std::{
    io::{self, IsTerminal},
    sync::OnceLock,
    thread,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const LONG: Duration = Duration::from_millis(500);

static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Starts the bar, unless the work waits on someone's typing. It measures standard input if that
/// is a file, and otherwise spins.
pub(crate) fn start(activity: &'static str, reads_stdin: bool) {
    if !io::stderr().is_terminal() || reads_stdin && io::stdin().is_terminal() {
        return;
    }
    let stdin = std::fs::metadata("/dev/stdin").ok().filter(|stdin| reads_stdin && stdin.is_file());
    let template = match stdin {
        Some(_) => "{prefix} [{bar:30}] {percent}%, {eta} left {msg}",
        None => "{spinner} {prefix}, {elapsed} {msg}",
    };
    let style = ProgressStyle::with_template(template).expect("both templates are valid");
    let bar =
        ProgressBar::with_draw_target(stdin.map(|stdin| stdin.len()), ProgressDrawTarget::hidden());
    let bar = BAR.get_or_init(|| bar.with_style(style.progress_chars("=> ")).with_prefix(activity));
    thread::spawn(|| {
        thread::sleep(LONG);
        if !bar.is_finished() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(Duration::from_millis(100));
        }
    });
}

/// Counts bytes of input.
pub(crate) fn advance(bytes: usize) {
    if let Some(bar) = BAR.get() {
        bar.inc(bytes as u64);
    }
}

pub(crate) fn describe(detail: String) {
    if let Some(bar) = BAR.get() {
        bar.set_message(detail);
    }
}

/// Takes the bar off the screen while `write` runs.
pub(super) fn suspend<T>(write: impl FnOnce() -> T) -> T {
    match BAR.get() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

pub(crate) fn finish() {
    if let Some(bar) = BAR.get() {
        bar.finish_and_clear();
    }
}
