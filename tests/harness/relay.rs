//! A relay on a free loopback port, with a store of its own.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
};

use serde_json::Value;

use crate::{Launch, Process, eventually};

/// A relay that can be killed and started again at the same address.
pub struct Relay {
    process: Option<Process>,
    address: String,
    flags: Vec<String>,
    store: tempfile::TempDir,
    launch: Launch,
}

impl Relay {
    /// Starts one with these flags.
    pub fn start(flags: &[&str]) -> Self {
        Self::launch(flags, Launch::default())
    }

    /// The same, with the program in `TAMLINK_FIRST_RELEASE_DIR`.
    pub fn start_first_release(flags: &[&str]) -> Self {
        Self::launch(flags, Launch { is_first_release: true, days: 0 })
    }

    fn launch(flags: &[&str], launch: Launch) -> Self {
        let flags = flags.iter().map(|flag| (*flag).to_owned()).collect();
        let mut relay = Self {
            process: None,
            address: "127.0.0.1:0".into(),
            flags,
            store: tempfile::tempdir().unwrap(),
            launch,
        };
        relay.revive();
        relay
    }

    /// Its base URL.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// The running program.
    pub fn process(&self) -> &Process {
        self.process.as_ref().expect("the relay is running")
    }

    /// Ends it as `kill -9` does.
    pub fn kill(&mut self) {
        self.process = None;
    }

    /// Starts it again.
    pub fn revive(&mut self) {
        let mut command = self.launch.command("tamlink-relay");
        command.args(["--listen", &self.address]).args(&self.flags).current_dir(self.store.path());
        let process = Process::spawn(command.env("RUST_LOG", "trace"));
        let address = || {
            let log = process.stderr();
            Some(
                log.split_once("listening on http://")?
                    .1
                    .split_once(char::is_whitespace)?
                    .0
                    .to_owned(),
            )
        };
        eventually(|| address().is_some(), || format!("the relay to start:\n{}", process.stderr()));
        self.address = address().unwrap();
        self.process = Some(process);
    }

    /// Gives it an empty store for its next start.
    pub fn lose_store(&mut self) {
        self.store = tempfile::tempdir().unwrap();
    }

    /// Sets its clock to this many days from now, for its next start. It needs libfaketime.
    pub fn shift_clock(&mut self, days: i64) {
        self.launch.days = days;
    }

    /// Starts this release's program on its store.
    pub fn upgrade(&mut self) {
        self.kill();
        self.launch.is_first_release = false;
        self.revive();
    }

    /// A copy of its store.
    pub fn back_up(&mut self) -> tempfile::TempDir {
        self.kill();
        let backup = tempfile::tempdir().unwrap();
        for file in fs::read_dir(self.store.path()).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), backup.path().join(file.file_name())).unwrap();
        }
        self.revive();
        backup
    }

    /// Starts it again on that copy, with these flags too.
    pub fn restore(&mut self, backup: tempfile::TempDir, flags: &[&str]) {
        self.kill();
        self.store = backup;
        self.flags.extend(flags.iter().map(|flag| (*flag).to_owned()));
        self.revive();
    }

    /// All the bytes of its files.
    pub fn stored_bytes(&self) -> Vec<u8> {
        fs::read_dir(self.store.path())
            .unwrap()
            .flat_map(|file| fs::read(file.unwrap().path()).unwrap())
            .collect()
    }

    /// Every frame in a room.
    pub fn frames(&self, token: &str) -> Vec<Value> {
        let (mut frames, mut cursor) = (Vec::new(), "0".to_owned());
        loop {
            let page = self.request(token, &format!("GET /v1/frames?after={cursor}"), "");
            match page["frames"].as_array().unwrap() {
                more if more.is_empty() => return frames,
                more => frames.extend_from_slice(more),
            }
            cursor = page["cursor"].as_str().unwrap().to_owned();
        }
    }

    /// Posts a frame as it is.
    pub fn post(&self, token: &str, frame: &Value) {
        self.request(token, "POST /v1/frames", &frame.to_string());
    }

    fn request(&self, token: &str, line: &str, body: &str) -> Value {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let headers = format!("Authorization: Bearer {token}\r\nContent-Length: {}", body.len());
        stream.write_all(format!("{line} HTTP/1.0\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        assert!(head.contains(" 200 "), "{reply}");
        serde_json::from_str(body).unwrap()
    }
}
