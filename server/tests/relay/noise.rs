//! The damage that the relay does, and what it reports of it.

use serde_json::{Value, json};
use tamlink_core::wire::Frame;

use crate::rig::{Store, frame};

/// What a fresh relay with these flags makes of two copies of 60,000 symbols.
async fn two_copies(flags: &str) -> Value {
    let store = Store::sqlite();
    let relay = store.relay(flags);
    let room = relay.room("room");
    for _ in 0..2 {
        room.post(&frame("copy", 10_000)).await.ok();
    }
    room.get("").await.ok()["frames"].clone()
}

#[tokio::test]
async fn a_seed_repeats_the_noise_and_each_copy_meets_its_own() {
    let seeded = two_copies("--flip 30% --seed 7").await;
    assert!(seeded[0] != seeded[1]);
    assert!(seeded == two_copies("--flip 30% --seed 7").await);
    assert!(seeded != two_copies("--flip 30% --seed 8").await);
    assert!(two_copies("--flip 30%").await != two_copies("--flip 30%").await);
}

#[tokio::test]
async fn every_reader_sees_the_damage_that_the_metrics_count() {
    let store = Store::sqlite();
    let relay = store.relay("--flip 0.25 --erase 0.2 --seed 1");
    let room = relay.room("room");
    room.post(&frame("a", 10_000)).await.ok();
    room.set_channel(json!({ "drop": 1 })).await.ok();
    room.say(&["lost"]).await;

    let page = room.get("").await;
    assert_eq!(page.ok(), room.get("").await.ok());
    let [received]: [Frame; 1] = serde_json::from_value(page.body["frames"].clone()).unwrap();
    let count = |value| received.symbols().filter(|&symbol| symbol == value).count() as u64;
    assert_eq!(count(0), 12_000);
    assert!((11_500..12_500).contains(&count(1)), "{} flips", count(1));

    for (name, expected) in [
        ("frames_stored_total", 1),
        ("frames_dropped_total", 1),
        ("frames_delivered_total", 2),
        ("symbols_total", 60_000),
        ("symbols_flipped_total", count(1)),
        ("symbols_erased_total", count(0)),
        ("commit_seconds_count", 1),
    ] {
        assert_eq!(relay.metric(name).await, expected, "{name}");
    }
}

#[tokio::test]
async fn a_locked_channel_refuses_changes_and_overrides_earlier_ones() {
    let store = Store::sqlite();
    store.relay("").room("room").set_channel(json!({ "drop": 1 })).await.ok();

    let relay = store.relay("--lock-channel --flip 1");
    let room = relay.room("room");
    room.set_channel(json!({})).await.refused(403, "locked");
    assert_eq!(room.channel().await["drop"], 0.0);
    room.say(&["a"]).await;
    assert_eq!(room.get("").await.ok()["frames"][0]["bits"], "////");
}
