//! What the tests run: relays, their stores, and a client for one room.

mod anchored;
#[cfg(feature = "nats")]
pub(crate) mod nats;
mod process;
mod room;

use std::{
    io::{BufRead, BufReader},
    path::PathBuf,
    process::Stdio,
    time::Duration,
};

use tempfile::TempDir;

pub(crate) use self::{
    process::{Relay, command},
    room::{Reply, Room, frame, http},
};

/// A store that outlives the relays that use it.
pub(crate) enum Store {
    Sqlite(TempDir),
    #[cfg(feature = "nats")]
    Nats(nats::Nats),
}

impl Store {
    pub(crate) fn sqlite() -> Self {
        Self::Sqlite(TempDir::new().unwrap())
    }

    pub(crate) fn file(&self) -> PathBuf {
        match self {
            Self::Sqlite(folder) => folder.path().join("relay.db"),
            #[cfg(feature = "nats")]
            Self::Nats(_) => panic!("NATS has no database file"),
        }
    }

    /// The flags that choose this store, followed by the blank-separated `flags`.
    pub(crate) fn arguments(&self, flags: &str) -> Vec<String> {
        let choice = match self {
            Self::Sqlite(_) => ["--db".into(), self.file().display().to_string()],
            #[cfg(feature = "nats")]
            Self::Nats(nats) => ["--nats".into(), nats.urls()],
        };
        choice.into_iter().chain(flags.split_whitespace().map(String::from)).collect()
    }

    pub(crate) fn relay(&self, flags: &str) -> Relay {
        Relay::start(command().args(self.arguments(flags)))
    }
}

/// Polls until `condition` holds. The deadline is there only to end a test that has failed.
pub(crate) async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let poll = async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(90), poll).await.expect(what);
}

impl Relay {
    pub(crate) fn room(&self, name: &str) -> Room {
        Room::new(&self.url(), name)
    }

    pub(crate) async fn health(&self) -> Reply {
        Reply::to(http().get(self.url() + "/healthz")).await
    }

    pub(crate) async fn metrics(&self) -> String {
        http().get(self.url() + "/metrics").send().await.unwrap().text().await.unwrap()
    }

    /// The value of `tamlink_NAME`.
    pub(crate) async fn metric(&self, name: &str) -> u64 {
        let (page, prefix) = (self.metrics().await, format!("tamlink_{name} "));
        page.lines().find_map(|line| line.strip_prefix(&prefix)).expect(name).parse().unwrap()
    }

    pub(crate) async fn until_waiting(&self, readers: u64) {
        eventually("readers wait", async || self.metric("readers_waiting").await == readers).await;
    }
}

/// Runs a relay that must refuse to start, and gives its exit status and its one line.
pub(crate) fn failed_start<S: AsRef<std::ffi::OsStr>>(
    arguments: impl IntoIterator<Item = S>,
) -> (i32, String) {
    let mut command = command();
    command.env("RUST_LOG", "off").args(arguments).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let message = lines.next().unwrap();
    if message.contains("listening on") {
        child.kill().unwrap();
    }
    let status = child.wait().unwrap().code().expect("the relay must not start");
    assert_eq!(lines.next(), None, "more than one line after: {message}");
    assert!(message.contains("; "), "no remedy in: {message}");
    (status, message)
}
