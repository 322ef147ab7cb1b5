//! Sharing a terminal's keyboard among the processes of one pipeline, so that what is typed for one
//! never reaches another.

use std::{
    fs::File,
    io::{self, Read},
};

/// The sole right, among the processes of this job, to read its terminal. It lasts until it is
/// dropped or the process ends.
pub(crate) struct Turn {
    _lock: Option<File>,
}

impl Turn {
    /// Waits for it. Where the system has no such lock, it waits for nobody.
    pub(crate) fn take() -> Self {
        Self { _lock: lock() }
    }
}

/// `/dev/tty` is one file for all terminals, so each job locks a byte of its own. A job that is
/// stopped in its turn then holds up no other.
#[cfg(target_os = "linux")]
fn lock() -> Option<File> {
    use nix::{errno::Errno, fcntl, libc};
    let terminal = File::options().write(true).open("/dev/tty").ok()?;
    let byte = libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: rustix::process::getpgrp().as_raw_pid() as _,
        l_len: 1,
        l_pid: 0,
    };
    while fcntl::fcntl(&terminal, fcntl::F_OFD_SETLKW(&byte)) == Err(Errno::EINTR) {}
    Some(terminal)
}

#[cfg(not(target_os = "linux"))]
fn lock() -> Option<File> {
    None
}

/// A terminal, from which nothing is read while another process asks for a passphrase.
pub(super) struct Keyboard<T>(pub(super) T);

#[cfg(target_os = "linux")]
impl<T: std::os::fd::AsFd> Read for Keyboard<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
        let has_input = |patience| match poll(
            &mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)],
            patience,
        ) {
            Err(nix::errno::Errno::EINTR) => Ok(false),
            ready => ready.map(|count| count > 0),
        };
        // To wait in a turn would keep a prompt from ever showing.
        loop {
            has_input(PollTimeout::NONE)?;
            let _turn = Turn::take();
            if has_input(PollTimeout::ZERO)? {
                return Ok(rustix::io::read(&self.0, buffer)?);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl<T: Read> Read for Keyboard<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}
