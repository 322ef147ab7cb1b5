//! Asking on a Unix terminal, unechoed, and leaving that as it was found however the asking ends.
//!
//! `rpassword` edits the line. It is not given the terminal, which it would leave unechoed on a signal.

use std::{
    cell::Cell,
    fs::File,
    io::{self, ErrorKind, Read, Write},
    os::fd::{AsFd, OwnedFd},
    path::Path,
    rc::Rc,
};

use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
};
use rustix::{
    fs::{self, Mode, OFlags},
    process::{self, Signal},
    termios::{self, LocalModes, OptionalActions, QueueSelector, SpecialCodeIndex, Termios},
};
use zeroize::Zeroizing;

use crate::signals::Deferral;

/// Fails with `UnexpectedEof` on Ctrl-D. After a stop it asks afresh.
pub(super) fn ask(path: &Path, prompt: &str) -> io::Result<String> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let mut terminal = File::from(fs::open(path, flags, Mode::empty())?);
    loop {
        // In the background this stops the job, so the modes that are saved are not the shell's own.
        rustix::io::retry_on_intr(|| termios::tcdrain(&terminal))?;
        let (deferral, pressed) = (Deferral::start()?, Rc::default());
        let typed = Unechoed::start(&terminal).and_then(|unechoed| {
            (&terminal).write_all(prompt.as_bytes())?;
            let keys = Keys {
                terminal: terminal.try_clone()?,
                signals: deferral.as_fd().try_clone_to_owned()?,
                modes: unechoed.found.clone(),
                pressed: Rc::clone(&pressed),
            };
            let reading = rpassword::ConfigBuilder::new().input_reader(keys).output_discard();
            rpassword::read_password_with_config(reading.build())
                .inspect_err(|_| unechoed.discard())
        });
        if is_ours(&terminal) {
            let _ = terminal.write_all(b"\n"); // it may have hung up
        }
        // The job hears of the key only now, so no shell can get the terminal back unechoed.
        if let Some(signal) = pressed.get() {
            process::kill_current_process_group(signal)?;
        }
        if !deferral.finish() {
            drop(typed.map(Zeroizing::new));
            return Err(ErrorKind::Interrupted.into());
        }
        if !typed.as_ref().is_err_and(|error| error.kind() == ErrorKind::Interrupted) {
            return typed;
        }
    }
}

/// Whether the terminal has not gone to another job.
fn is_ours(terminal: &File) -> bool {
    termios::tcgetpgrp(terminal).ok().is_none_or(|group| group == process::getpgrp())
}

/// While it lives, the terminal shows nothing that is typed, and passes on each key.
struct Unechoed<'a> {
    terminal: &'a File,
    found: Termios,
}

impl<'a> Unechoed<'a> {
    fn start(terminal: &'a File) -> io::Result<Self> {
        let found = termios::tcgetattr(terminal)?;
        let mut modes = found.clone();
        modes.local_modes -=
            LocalModes::ECHO | LocalModes::ECHONL | LocalModes::ICANON | LocalModes::ISIG;
        modes.special_codes[SpecialCodeIndex::VMIN] = 1;
        modes.special_codes[SpecialCodeIndex::VTIME] = 0;
        termios::tcsetattr(terminal, OptionalActions::Now, &modes)?;
        Ok(Self { terminal, found })
    }

    /// Drops the keys that are still unread, which the shell would show.
    fn discard(&self) {
        if is_ours(self.terminal) {
            let _ = termios::tcflush(self.terminal, QueueSelector::IFlush); // it may have hung up
        }
    }
}

impl Drop for Unechoed<'_> {
    fn drop(&mut self) {
        if is_ours(self.terminal) {
            let _ = termios::tcsetattr(self.terminal, OptionalActions::Now, &self.found); // it may have hung up
        }
    }
}

/// The typed bytes, one at a time, so that the next line is left to its own reader. A signal, or a key
/// that stands for one, is an `Interrupted` error.
struct Keys {
    terminal: File,
    signals: OwnedFd,
    /// They say which keys stand for signals.
    modes: Termios,
    pressed: Rc<Cell<Option<Signal>>>,
}

impl Read for Keys {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut inputs = [self.signals.as_fd(), self.terminal.as_fd()]
            .map(|it| PollFd::new(it, PollFlags::POLLIN));
        while poll(&mut inputs, PollTimeout::NONE) == Err(Errno::EINTR) {}
        if inputs[0].any() == Some(true) {
            return Err(ErrorKind::Interrupted.into());
        }
        // A terminal that hangs up must not pass for Enter.
        if self.terminal.read(&mut buffer[..1])? == 0 {
            return Err(ErrorKind::BrokenPipe.into());
        }
        let keys = [
            (SpecialCodeIndex::VINTR, Signal::INT),
            (SpecialCodeIndex::VQUIT, Signal::QUIT),
            (SpecialCodeIndex::VSUSP, Signal::TSTP),
        ];
        // A key that is switched off is 0.
        let is_typed = |key| buffer[0] != 0 && self.modes.special_codes[key] == buffer[0];
        self.pressed
            .set(keys.into_iter().find(|(key, _)| is_typed(*key)).map(|(_, signal)| signal));
        if self.pressed.get().is_some() { Err(ErrorKind::Interrupted.into()) } else { Ok(1) }
    }
}
