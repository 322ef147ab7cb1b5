//! A relay as a child process.

use std::{
    io::{BufRead, BufReader, Read},
    process::{Child, Command, ExitStatus, Stdio},
    thread::{self, JoinHandle},
};

/// The relay on a free port, untouched by the caller's environment.
pub(crate) fn command() -> Command {
    command_of(env!("CARGO_BIN_EXE_tamlink-relay"))
}

/// The same for any build of it.
pub(crate) fn command_of(program: &str) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("TAMLINK_LISTEN", "127.0.0.1:0");
    command
}

/// Dropping it is `kill -9`.
pub(crate) struct Relay {
    pub(crate) address: String,
    pub(crate) child: Child,
    log: Option<JoinHandle<String>>,
}

impl Relay {
    /// Returns once the relay is listening.
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut log) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        let address = loop {
            assert_ne!(stderr.read_line(&mut log).unwrap(), 0, "the relay exited: {log}");
            if let Some((_, address)) = log.split_once("listening on http://") {
                break address.trim().to_owned();
            }
        };
        let log = thread::spawn(move || stderr.read_to_string(&mut log).map(|_| log).unwrap());
        Self { address, child, log: Some(log) }
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Sends SIGTERM, and gives the exit status and all that was logged.
    pub(crate) fn terminate(mut self) -> (ExitStatus, String) {
        let signal = format!("kill -TERM {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        (self.child.wait().unwrap(), self.log.take().unwrap().join().unwrap())
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
