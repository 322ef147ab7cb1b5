//! Which build of a program is run, and under which clock.

use std::{env, path::PathBuf, process::Command};

/// The path of `tamlink` or `tamlink-relay`.
pub fn program(name: &str) -> PathBuf {
    let beside_tests = || env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    let folder = env::var_os("TAMLINK_BIN_DIR").map_or_else(beside_tests, PathBuf::from);
    let path = folder.join(name).with_extension(env::consts::EXE_EXTENSION);
    assert!(path.exists(), "{} is not built; run `cargo test --workspace`", path.display());
    path
}

#[derive(Default)]
pub(crate) struct Launch {
    pub(crate) is_first_release: bool,
    /// How far the clock is ahead.
    pub(crate) days: i64,
}

impl Launch {
    /// The program, free of the caller's settings.
    pub(crate) fn command(&self, name: &str) -> Command {
        let first_release = || env::var_os("TAMLINK_FIRST_RELEASE_DIR").expect("run .ci/members");
        let mut command = Command::new(match self.is_first_release {
            true => PathBuf::from(first_release()).join(name),
            false => program(name),
        });
        for (name, _) in env::vars_os().filter(|it| it.0.to_string_lossy().starts_with("TAMLINK_"))
        {
            command.env_remove(name);
        }
        if self.days != 0 {
            // Run by `faketime`, the program would be a child that a kill does not reach.
            let asked =
                Command::new("faketime").args(["-m", "now", "printenv", "LD_PRELOAD"]).output();
            let library = String::from_utf8(asked.expect("run .ci/members").stdout).unwrap();
            command.env("LD_PRELOAD", library.trim()).env("FAKETIME", format!("{:+}d", self.days));
            command.env("DONT_FAKE_MONOTONIC", "1");
        }
        command
    }
}
