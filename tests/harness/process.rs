//! A child process whose output is collected as it comes, and which dies with its handle.

use std::{
    io::{Read, Write},
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
};

use serde_json::Value;

use crate::eventually;

/// A running program.
pub struct Process {
    child: Child,
    stdout: Collector,
    stderr: Collector,
}

/// A program that has ended.
#[derive(Debug)]
pub struct Finished {
    /// Its exit status, or -1 if a signal ended it.
    pub status: i32,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Process {
    /// Starts a command with all three streams piped.
    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let stdout = Collector::new(child.stdout.take().unwrap());
        let stderr = Collector::new(child.stderr.take().unwrap());
        Self { child, stdout, stderr }
    }

    /// Writes a line to its standard input.
    pub fn type_line(&mut self, line: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    /// Its standard output so far.
    pub fn stdout(&self) -> String {
        self.stdout.text()
    }

    /// Its standard error so far.
    pub fn stderr(&self) -> String {
        self.stderr.text()
    }

    /// Waits until `text` has appeared on either stream.
    pub fn wait_for(&self, text: &str) {
        let output = || self.stdout() + &self.stderr();
        eventually(|| output().contains(text), || format!("{text:?} in:\n{}", output()));
    }

    /// Waits for the code that an inviter prints.
    pub fn code(&self) -> String {
        eventually(
            || self.stdout().ends_with('\n'),
            || format!("a code after:\n{}", self.stderr()),
        );
        self.stdout().trim_end().to_owned()
    }

    /// Sends it a signal, named as `kill` names it.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Closes its standard input, and waits for its end.
    pub fn finish(self) -> Finished {
        self.finish_with(b"")
    }

    /// Gives it the rest of its input, and waits for its end.
    pub fn finish_with(mut self, input: &[u8]) -> Finished {
        let _ = self.child.stdin.take().unwrap().write_all(input); // it may refuse before it reads
        self.finish_unaided()
    }

    /// Waits for its end, with its standard input left open.
    pub fn finish_unaided(mut self) -> Finished {
        let stderr = &self.stderr;
        eventually(
            || self.child.try_wait().unwrap().is_some(),
            || format!("an exit after:\n{}", stderr.text()),
        );
        let status = self.child.wait().unwrap().code().unwrap_or(-1);
        Finished { status, stdout: self.stdout.finish(), stderr: self.stderr.finish() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Finished {
    /// Its standard output, after checking that it succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    /// Checks that it failed with this status, and named this cause.
    #[track_caller]
    pub fn fails(&self, status: i32, cause: &str) {
        assert!(self.status == status && self.stderr.contains(cause), "{self:?}");
    }

    /// Its standard output as lines of JSON.
    pub fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

struct Collector {
    bytes: Arc<Mutex<Vec<u8>>>,
    reader: Option<JoinHandle<()>>,
}

impl Collector {
    fn new(mut stream: impl Read + Send + 'static) -> Self {
        let bytes = Arc::<Mutex<Vec<u8>>>::default();
        let sink = Arc::clone(&bytes);
        let reader = thread::spawn(move || {
            let mut buffer = [0; 1 << 16];
            while let Ok(read @ 1..) = stream.read(&mut buffer) {
                sink.lock().unwrap().extend(&buffer[..read]);
            }
        });
        Self { bytes, reader: Some(reader) }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock().unwrap()).into_owned()
    }

    fn finish(&mut self) -> String {
        self.reader.take().unwrap().join().unwrap();
        self.text()
    }
}
