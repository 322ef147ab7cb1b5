//! Runs the real programs for the end-to-end tests and the scenarios.
//!
//! They are the ones that `cargo test --workspace` has just built, or those in `TAMLINK_BIN_DIR`.

mod launch;
mod member;
mod process;
mod relay;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::Mutex,
    thread,
    time::{Duration, Instant},
};

use launch::Launch;
pub use launch::program;
pub use process::{Finished, Process};
pub use relay::Relay;

/// Polls until `check` holds. The deadline only keeps a failing test from hanging.
pub fn eventually(mut check: impl FnMut() -> bool, describe: impl Fn() -> String) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !check() {
        assert!(Instant::now() < deadline, "gave up waiting for {}", describe());
        thread::sleep(Duration::from_millis(20));
    }
}

/// Someone with a folder of their own, and a key in it at the default path.
pub struct User {
    folder: tempfile::TempDir,
    launch: Mutex<Launch>,
}

impl User {
    /// A user with the test vectors' key.
    pub fn with_test_key() -> Self {
        Self::with_key(include_bytes!("../vectors/v1/room.key"))
    }

    /// A user whose folder, which is also their home, is empty.
    pub fn without_key() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), launch: Mutex::default() }
    }

    /// A user with this key file.
    pub fn with_key(contents: &[u8]) -> Self {
        let user = Self::without_key();
        fs::create_dir(user.path("keys")).unwrap();
        fs::write(user.path("keys/room.key"), contents).unwrap();
        user
    }

    /// Sets the user's clock to this many days from now. It needs libfaketime.
    pub fn shift_clock(&self, days: i64) {
        self.launch.lock().unwrap().days = days;
    }

    /// Has the user run the program in `TAMLINK_FIRST_RELEASE_DIR`, or this release's again.
    pub fn use_first_release(&self, is_first_release: bool) {
        self.launch.lock().unwrap().is_first_release = is_first_release;
    }

    /// A path in the user's folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// `tamlink` with these arguments, in the user's folder and free of the caller's settings.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.launch.lock().unwrap().command("tamlink");
        command
            .args(arguments)
            .current_dir(self.folder.path())
            .env("HOME", self.folder.path())
            .env("APPDATA", self.folder.path())
            .env_remove("XDG_CONFIG_HOME")
            .env("TAMLINK_NAME", "ada")
            .env("TZ", "UTC");
        command
    }

    /// Runs `tamlink` to its end.
    pub fn run(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Finished {
        Process::spawn(&mut self.command(arguments)).finish_with(input.as_ref())
    }

    /// Starts `tamlink` on a relay.
    pub fn start(&self, relay: &Relay, arguments: &[&str]) -> Process {
        Process::spawn(self.command(arguments).env("TAMLINK_RELAY", relay.url()))
    }
}
