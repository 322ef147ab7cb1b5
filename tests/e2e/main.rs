//! The programs, used as people use them.

mod addresses;
mod chat;
mod files;
mod habits;
#[cfg(unix)]
mod jobs;
mod members;
mod outages;
mod pairing;
mod passphrases;
mod proxies;
#[cfg(unix)]
mod pty;
mod sound;
#[cfg(unix)]
mod terminal;

/// The room of the key that `User::with_test_key` has.
fn token() -> &'static str {
    include_str!("../vectors/v1/room.token").trim()
}

/// The `name: text` of each line that `recv` or `chat` printed.
fn without_times(lines: &str) -> Vec<&str> {
    lines.lines().map(|line| &line["2026-01-01 00:00:00 ".len()..]).collect()
}
