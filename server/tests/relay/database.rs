//! The SQLite file: its format, its owner, its backups, and a disk that fills up.

use std::{
    fs,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use rusqlite::Connection;
use serde_json::json;

use crate::rig::{Relay, Store, command, eventually, failed_start, frame};

/// Long enough that the fixture's frames never expire.
const KEEP: &str = "--retention 100years";
const SCHEMA_1: &str = include_str!("fixtures/schema-1.sql");

fn load(dump: &str) -> Store {
    let store = Store::sqlite();
    Connection::open(store.file()).unwrap().execute_batch(dump).unwrap();
    store
}

#[tokio::test]
async fn a_schema_1_store_opens_and_its_cursors_hold() {
    let store = load(SCHEMA_1);
    let relay = store.relay(KEEP);
    let room = relay.room("fixture");
    let first = json!({ "v": 1, "id": "first", "len": 12, "bits": "oQU=", "erased": "AgA=" });
    assert_eq!(room.get("limit=1").await.ok()["frames"], json!([first]));
    assert_eq!(room.channel().await["flip"], 0.25);
    room.say(&["third"]).await;
    assert_eq!(room.get("after=1-f5f10e654c3e1ba2").await.ids(), ["second", "third"]);
}

#[tokio::test]
async fn a_schema_2_store_opens_with_its_generation_its_old_frames_and_its_holes() {
    let store = load(include_str!("fixtures/schema-2.sql"));
    let relay = store.relay(KEEP);
    let (aged, holed) = (relay.room("aged"), relay.room("holed"));
    let old = "1214881183855280129-016bf62ee447c7bd";
    assert_eq!(aged.history().await, ["new"]);
    assert_eq!(aged.read("0", "0").await.text("anchor"), old);
    let page = aged.read("1214881183855280130-b524c52f5dd902ec", old).await;
    assert_eq!(page.summary(), "new: expired");
    let pages = ["before: held, broken", "Kept: held, broken", ": held"];
    assert_eq!(holed.walk("0", "0").await, pages);
}

#[tokio::test]
async fn a_migrated_store_knows_its_usage_and_what_had_expired() {
    let store = load(&format!(
        "{SCHEMA_1} DELETE FROM frames WHERE sequence = 1; UPDATE rooms SET bytes = 44;"
    ));
    let relay = store.relay(&format!("{KEEP} --max-room-storage 1KiB"));
    let room = relay.room("fixture");
    room.set_channel(json!({})).await.ok();
    room.post(&frame("x", 960)).await.refused(507, "room's storage is full");
    room.post_long("Third", 960).await.ok();
    let page = room.read("1-f5f10e654c3e1ba2", "0").await;
    assert_eq!(page.summary(), "second Third: expired, broken");
}

#[test]
fn a_migration_that_fails_at_its_last_table_changes_nothing() {
    let store = load(&format!("{SCHEMA_1} CREATE TABLE store (obstacle);"));
    let before = fs::read(store.file()).unwrap();
    assert_eq!(failed_start(store.arguments(KEEP)).0, 1);
    assert!(fs::read(store.file()).unwrap() == before, "the file changed");
}

#[tokio::test]
async fn a_relay_that_is_killed_as_it_migrates_loses_nothing() {
    // From before the file is opened to after the relay listens, on most machines.
    for delay in (0..40).map(|step| Duration::from_micros(500 * step)) {
        let store = load(&format!("PRAGMA journal_mode = WAL; {SCHEMA_1}"));
        let mut doomed =
            command().args(store.arguments(KEEP)).stderr(Stdio::null()).spawn().unwrap();
        sleep(delay);
        doomed.kill().and_then(|()| doomed.wait()).unwrap();

        let relay = store.relay(KEEP);
        let page = relay.room("fixture").read("1-f5f10e654c3e1ba2", "0").await;
        assert_eq!(page.summary(), "second: held");
    }
}

#[tokio::test]
async fn a_backup_that_is_restored_twice_knows_no_cursor_from_between() {
    let [once, twice] = [SCHEMA_1; 2].map(load);
    let flags = format!("{KEEP} --restored");
    let between = once.relay(&flags).room("fixture").get("").await.text("cursor");
    let page = twice.relay(&flags).room("fixture").read(&between, "0").await;
    assert_eq!(page.summary(), "first second: unknown, broken, restored");
}

#[test]
fn a_newer_or_foreign_file_is_refused_untouched() {
    let refused = |store: &Store, cause: &str| {
        let before = fs::read(store.file()).unwrap();
        let (status, message) = failed_start(store.arguments(""));
        assert!(status == 2 && message.contains(cause), "{status}: {message}");
        assert!(fs::read(store.file()).unwrap() == before, "the file changed");
    };

    let newer = Store::sqlite();
    newer.relay("").terminate();
    // Left open, so that the new version is only in the write-ahead log, as after a crash.
    let upgrade = Connection::open(newer.file()).unwrap();
    upgrade.execute_batch("PRAGMA user_version = 3").unwrap();
    refused(&newer, "schema 3");

    let foreign = Store::sqlite();
    Connection::open(foreign.file()).unwrap().execute_batch("CREATE TABLE notes (text)").unwrap();
    refused(&foreign, "not a tamlink store");

    for text in ["Shopping: eggs, flour, and a longer line than most.\n", "x"] {
        let notes = Store::sqlite();
        fs::write(notes.file(), text).unwrap();
        refused(&notes, "not a tamlink store");
    }
}

#[test]
fn a_second_relay_cannot_share_the_file() {
    let store = Store::sqlite();
    let _first = store.relay("");
    let (status, message) = failed_start(store.arguments(""));
    assert!(status == 1 && message.contains("another relay"), "{status}: {message}");
}

#[tokio::test]
async fn a_reader_skips_nothing_after_an_older_backup_is_restored() {
    let (live, restored) = (Store::sqlite(), Store::sqlite());
    let relay = live.relay("");
    let in_backup = relay.room("room").say(&["a", "b"]).await;
    let backup = restored.file().display().to_string();
    Connection::open(live.file()).unwrap().execute("VACUUM INTO ?", [backup]).unwrap();
    let past_backup = relay.room("room").say(&["c", "d"]).await;

    // These take the sequence numbers that `c` and `d` had.
    let relay = restored.relay("");
    let room = relay.room("room");
    room.say(&["e", "f"]).await;
    assert_eq!(room.get(&format!("after={in_backup}")).await.ids(), ["b", "e", "f"]);
    assert_eq!(room.get(&format!("after={past_backup}")).await.ids(), ["a", "b", "e", "f"]);
}

#[tokio::test]
async fn a_full_disk_refuses_new_frames_and_keeps_the_old() {
    // A limit on file size fails writes as a full disk does, and needs no privileges.
    let store = Store::sqlite();
    let mut cramped = Command::new("sh");
    cramped.args(["-c", r#"trap '' XFSZ; ulimit -f 1000; exec "$0" --listen 127.0.0.1:0 "$@""#]);
    let relay = Relay::start(cramped.arg(command().get_program()).args(store.arguments("")));

    let (room, mut acknowledged) = (relay.room("room"), Vec::new());
    for id in (0..100).map(|n| n.to_string()) {
        match room.post(&frame(&id, 40_000)).await {
            reply if reply.status == 200 => acknowledged.push(id),
            reply => reply.refused(507, "storage is full"),
        }
    }
    assert!((5..100).contains(&acknowledged.len()), "{acknowledged:?}");
    assert_eq!(room.history().await, acknowledged);
    // Frames of a probe's size use up what the large ones have left.
    for id in (100..300).map(|n| n.to_string()) {
        match room.post(&frame(&id, 4000)).await.status {
            200 => acknowledged.push(id),
            _ => break,
        }
    }
    eventually("the health check fails", async || relay.health().await.status == 503).await;

    drop(relay);
    let relay = store.relay("");
    assert_eq!(relay.room("room").history().await, acknowledged);
    relay.room("room").say(&["space again"]).await;
    relay.health().await.ok();
}

#[tokio::test]
async fn no_token_reaches_the_store_the_log_or_the_metrics() {
    let store = Store::sqlite();
    let relay = Relay::start(command().env("RUST_LOG", "trace").args(store.arguments("")));
    let room = relay.room("a-secret-token");
    room.say(&["a-frame-id"]).await;
    room.set_channel(json!({ "flip": 0.5 })).await.ok();
    room.get("after=nonsense").await.refused(400, "cursor");

    let metrics = relay.metrics().await;
    let (_, log) = relay.terminate();
    let file = String::from_utf8_lossy(&fs::read(store.file()).unwrap()).into_owned();
    assert!(file.contains("a-frame-id") && log.contains("refused a request"));
    for place in [file, log, metrics] {
        assert!(!place.contains("a-secret-token"));
    }
}
