//! The command line and the environment.

use tempfile::TempDir;

use crate::rig::{Relay, Store, command, failed_start};

#[test]
fn bad_usage_exits_2_with_one_line() {
    for (flags, cause) in [
        ("--flip 30", "0.3 or 30%"),
        ("--flip -0.1", "0.3 or 30%"),
        ("--flpi 0.3", "--flip"),
        ("--listen 7500", "127.0.0.1:7500"),
        ("--max-body 1GiB", "24.0 MiB"),
        ("--max-storage lots", "8MiB"),
        ("--max-rate 0", "--max-rate"),
        ("--retention 7", "7d"),
        ("--long-retention 0s", "7d"),
        ("--max-room-long-storage 1", "1.0 KiB"),
        ("--db no/such/folder/relay.db", "folder that exists"),
        ("--db .", "folder that exists"),
    ] {
        let (status, message) = failed_start(flags.split(' '));
        assert!(status == 2 && message.contains(cause), "{flags}: {status}: {message}");
    }
}

#[test]
fn a_port_in_use_exits_1_and_creates_nothing() {
    let (first, second) = (Store::sqlite(), Store::sqlite());
    let relay = first.relay("");
    let (status, message) = failed_start(second.arguments(&format!("--listen {}", relay.address)));
    assert!(status == 1 && message.contains("--listen"), "{status}: {message}");
    assert!(!second.file().exists());
}

#[tokio::test]
async fn flags_beat_the_environment_and_the_store_defaults_to_the_working_folder() {
    let folder = TempDir::new().unwrap();
    let environment =
        [("TAMLINK_FLIP", "10%"), ("TAMLINK_DROP", "0.5"), ("TAMLINK_LOCK_CHANNEL", "1")];
    let relay =
        Relay::start(command().current_dir(&folder).envs(environment).args(["--drop", "0.25"]));

    let room = relay.room("room");
    let channel = room.channel().await;
    assert_eq!([&channel["flip"], &channel["drop"]], [0.1, 0.25]);
    room.set_channel(channel).await.refused(403, "locked");
    assert!(folder.path().join("tamlink-relay.db").exists());
    assert!(!relay.terminate().1.contains('\x1b'), "colour codes in a pipe");
}

#[test]
fn the_operations_page_lists_every_flag() {
    let page = include_str!("../../../docs/operations.md");
    let help = String::from_utf8(command().arg("--help").output().unwrap().stdout).unwrap();
    let words = help.split(|c: char| !c.is_ascii_alphabetic() && c != '-');
    let flags: Vec<_> = words.filter(|word| word.starts_with("--")).collect();
    assert!(flags.len() > 15);
    for flag in flags.into_iter().filter(|flag| !["--help", "--version"].contains(flag)) {
        assert!(page.contains(&format!("| `{flag}")), "{flag} has no row");
    }
}
