//! One progress bar for the process. It shows on a terminal only, once the work has proved long.

use std::{
    fs::Metadata,
    io::{self, IsTerminal},
    path::Path,
    sync::OnceLock,
    thread,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::place::Place;

const TICK: Duration = Duration::from_millis(100);
/// Work is long after this many ticks.
const LONG: u32 = 5;

static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Starts the bar, for work on standard input or on no input.
pub(crate) fn start(activity: &'static str, reads_stdin: bool) {
    if reads_stdin { start_reading(activity, &[]) } else { show(activity, None) }
}

/// Starts the bar for work on these files, or on standard input if there are none, unless that waits
/// on someone's typing. It measures them if they have sizes, and otherwise spins.
pub(crate) fn start_reading(activity: &'static str, files: &[Place]) {
    let files = Place::or_standard(files);
    let size = |file: &Place| {
        let path = if let Place::File(path) = file { path } else { Path::new("/dev/stdin") };
        path.metadata().ok().filter(Metadata::is_file).map(|file| file.len())
    };
    if !(files.contains(&Place::Standard) && io::stdin().is_terminal()) {
        show(activity, files.iter().map(size).sum());
    }
}

fn show(activity: &'static str, bytes: Option<u64>) {
    if !io::stderr().is_terminal() {
        return;
    }
    let template = match bytes {
        Some(_) => "{prefix} [{bar:30}] {percent}%, {eta} left {msg}",
        None => "{spinner} {prefix}, {elapsed} {msg}",
    };
    let style = ProgressStyle::with_template(template).expect("both templates are valid");
    let bar = ProgressBar::with_draw_target(bytes, ProgressDrawTarget::hidden());
    let bar = BAR.get_or_init(|| bar.with_style(style.progress_chars("=> ")).with_prefix(activity));
    thread::spawn(|| {
        let mut ticks = 0_u32;
        while !bar.is_finished() {
            if ticks == LONG {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.tick();
            thread::sleep(TICK);
            ticks = ticks.saturating_add(1);
            if is_asking() {
                bar.set_draw_target(ProgressDrawTarget::hidden());
                ticks = 0;
            }
        }
    });
}

/// Whether another process of the pipeline may be asking for a passphrase, on the line that the bar
/// would erase.
fn is_asking() -> bool {
    cfg_select! {
        unix => rustix::termios::tcgetattr(io::stderr())
            .is_ok_and(|modes| !modes.local_modes.contains(rustix::termios::LocalModes::ECHO)),
        _ => false,
    }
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
