//! Putting off the signals that end or stop the process, while the terminal is not as it was found.
//!
//! A signal that has been caught once never gets its default action back, so from then on a handler
//! stands in for that. Code that catches one of these signals for itself must call [`take_over`].

use std::{
    fs, io,
    os::{
        fd::{AsFd, BorrowedFd},
        unix::net::UnixStream,
    },
    sync::{
        Arc, LazyLock, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use rustix::process::{self, Signal};
use signal_hook::{
    flag,
    iterator::{backend::SignalDelivery, exfiltrator::SignalOnly},
    low_level,
};

pub(crate) const ALL: [Signal; 5] =
    [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT, Signal::TSTP];

static STAND_INS: LazyLock<[StandIn; 5]> = LazyLock::new(|| {
    ALL.map(|signal| StandIn { signal, acts: Arc::default(), is_taken: AtomicBool::new(false) })
});

struct StandIn {
    signal: Signal,
    /// Whether the handler takes the default action.
    acts: Arc<AtomicBool>,
    is_taken: AtomicBool,
}

/// Says that the caller catches these signals from now on, so that they do nothing else.
pub(crate) fn take_over(signals: &[Signal]) {
    for stand_in in STAND_INS.iter().filter(|it| signals.contains(&it.signal)) {
        stand_in.is_taken.store(true, SeqCst);
        stand_in.acts.store(false, SeqCst);
    }
}

/// Whether a shell could bring the process back from a stop. Under `ssh -t` there is none.
fn has_shell() -> bool {
    process::getsid(None).is_ok_and(|leader| leader != process::getpgrp())
}

/// While it lives, the signals wait. It turns readable when one has come, or the process has been
/// continued.
pub(crate) struct Deferral(SignalDelivery<UnixStream, SignalOnly>);

impl Deferral {
    pub(crate) fn start() -> io::Result<Self> {
        let (read, write) = UnixStream::pair()?;
        let numbers = installed().iter().map(|it| it.signal).chain([Signal::CONT]);
        let delivery =
            SignalDelivery::with_pipe(read, write, SignalOnly, numbers.map(Signal::as_raw))?;
        installed().iter().for_each(|it| it.acts.store(false, SeqCst));
        Ok(Self(delivery))
    }

    /// Lets those that came act. Says whether the process may go on: it may not after one that
    /// would have ended it, had other code not taken it over.
    pub(crate) fn finish(mut self) -> bool {
        resume();
        let came: Vec<i32> = self.0.pending().collect();
        let mut may_go_on = true;
        for stand_in in installed().iter().filter(|it| came.contains(&it.signal.as_raw())) {
            if stand_in.is_taken.load(SeqCst) {
                may_go_on &= stand_in.signal == Signal::TSTP;
            } else {
                let _ = low_level::emulate_default_handler(stand_in.signal.as_raw()); // it knows all five
            }
        }
        may_go_on
    }
}

impl AsFd for Deferral {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.get_read().as_fd()
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        resume();
    }
}

fn resume() {
    installed().iter().for_each(|it| it.acts.store(!it.is_taken.load(SeqCst), SeqCst));
}

/// Leaves out the signals that do nothing, such as `nohup`'s, as a handler would bring them to life.
fn installed() -> &'static [&'static StandIn] {
    static INSTALLED: OnceLock<Vec<&StandIn>> = OnceLock::new();
    INSTALLED.get_or_init(|| {
        let ignored = ignored().unwrap_or(0);
        let install = |StandIn { signal, acts, is_taken }: &&StandIn| {
            acts.store(!is_taken.load(SeqCst), SeqCst);
            ignored >> (signal.as_raw() - 1) & 1 == 0
                && (*signal != Signal::TSTP || has_shell())
                && flag::register_conditional_default(signal.as_raw(), Arc::clone(acts)).is_ok()
        };
        STAND_INS.iter().filter(install).collect()
    })
}

/// A bit for each signal that is ignored, where the system says so.
fn ignored() -> Option<u128> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}
