//! Unix job control: whose the terminal is, and the signals that change that.

use std::io::{self, IsTerminal};

use rustix::{process, termios};
use tokio::signal::unix::{self, SignalKind};

use super::{Signal, Standing};

/// How the process stood to its terminal at the start.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    /// Whether the terminal is that of the process's session, and so has a foreground.
    controlling: bool,
    keys_on_stdin: bool,
}

impl Seat {
    pub(super) fn find() -> Self {
        let controlling = termios::tcgetpgrp(io::stdout()).is_ok();
        Self { controlling, keys_on_stdin: io::stdin().is_terminal() }
    }

    pub(super) fn standing(self) -> Standing {
        // A terminal that has hung up answers no question, not even whether it is one.
        if !io::stdout().is_terminal() || self.keys_on_stdin && !io::stdin().is_terminal() {
            return Standing::Gone;
        }
        match termios::tcgetpgrp(io::stdout()) {
            _ if !self.controlling => Standing::Foreground,
            Ok(group) if group == process::getpgrp() => Standing::Foreground,
            Ok(_) => Standing::Background,
            Err(_) => Standing::Gone, // the session's shell has died
        }
    }

    /// A shell with job control gives each job a group of its own. Under `ssh -t` there is none.
    pub(super) fn has_shell(self) -> bool {
        self.controlling && process::getsid(None).is_ok_and(|leader| leader != process::getpgrp())
    }
}

/// Stops the process with those that share its job, such as a script that started it.
pub(super) fn stop_job() -> io::Result<()> {
    Ok(process::kill_current_process_group(process::Signal::STOP)?)
}

pub(super) fn stop_process() -> io::Result<()> {
    Ok(process::kill_process(process::getpid(), process::Signal::STOP)?)
}

/// The signals that would otherwise end or stop the process with the terminal still raw.
pub(super) struct Signals([unix::Signal; 6]);

impl Signals {
    pub(super) fn take_over() -> io::Result<Self> {
        use process::Signal as Name;
        let take = |name: Name| unix::signal(SignalKind::from_raw(name.as_raw()));
        let [term, hangup, interrupt, quit, suspend, resume] =
            [Name::TERM, Name::HUP, Name::INT, Name::QUIT, Name::TSTP, Name::CONT].map(take);
        Ok(Self([term?, hangup?, interrupt?, quit?, suspend?, resume?]))
    }

    pub(super) async fn next(&mut self) -> Signal {
        let [term, hangup, interrupt, quit, suspend, resume] = &mut self.0;
        tokio::select! {
            biased;
            _ = term.recv() => Signal::End,
            _ = hangup.recv() => Signal::End,
            _ = interrupt.recv() => Signal::End,
            _ = quit.recv() => Signal::End,
            _ = resume.recv() => Signal::Continue,
            _ = suspend.recv() => Signal::Suspend,
        }
    }
}
