//! A disk that fills, streams that are deleted, and snapshots that are restored.

use std::time::Duration;

use bytes::Bytes;
use futures_util::StreamExt;
use serde_json::{Value, json};

use super::{CHANNELS, FRAMES, jetstream, manage, post_anywhere, relay};
use crate::rig::{Relay, command, eventually, frame, nats::Nats};

async fn until_healthy(relay: &Relay) {
    eventually("the relay is healthy", async || relay.health().await.status == 200).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_full_disk_fails_the_health_check_and_loses_no_acknowledged_frame() {
    let mut nats = Nats::start(1, Nats::SETTINGS);
    nats.kill(0);
    nats.revive_with_file_limit(0, "1000");
    let relay = relay(&nats);
    relay.health().await.ok();

    // Many rooms at once, so that the disk may fill in the middle of a batch.
    let fill = async |name: usize| {
        let (room, mut acknowledged) = (relay.room(&name.to_string()), Vec::new());
        for id in (0..100).map(|n| n.to_string()) {
            match room.post(&frame(&id, 4000)).await.status {
                200 => acknowledged.push(id),
                _ => return acknowledged,
            }
        }
        panic!("the disk did not fill");
    };
    let acknowledged = futures_util::future::join_all((0..16).map(fill)).await;
    assert!(acknowledged.concat().len() > 50);
    relay.health().await.refused(503, "disk is full");
    relay.room("late").post(&frame("x", 4000)).await.refused(503, "disk is full");

    nats.kill(0);
    nats.revive(0);
    // No health check is needed for the relay to find out.
    post_anywhere(&[relay.room("late")], "space again").await;
    until_healthy(&relay).await;
    for (name, ids) in acknowledged.iter().enumerate() {
        assert!(relay.room(&name.to_string()).history().await.starts_with(ids), "room {name}");
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_deleted_stream_comes_back_and_old_cursors_skip_nothing() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let relay = relay(&nats);
    let room = relay.room("room");
    let old = room.say(&["a", "b"]).await;
    jetstream(&nats).await.delete_stream(FRAMES).await.unwrap();
    room.say(&["c", "d"]).await;
    assert_eq!(room.get(&format!("after={old}")).await.ids(), ["c", "d"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_stream_of_channels_comes_back_too_and_the_frames_stay() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let relay = relay(&nats);
    let room = relay.room("room");
    room.set_channel(json!({ "flip": 0.5 })).await.ok();
    room.say(&["a"]).await;
    jetstream(&nats).await.delete_stream(CHANNELS).await.unwrap();
    room.say(&["b"]).await;
    relay.health().await.ok();

    // The new stream reaches the very sequence number that the old one had.
    relay.room("other").set_channel(json!({})).await.ok();
    assert_eq!(room.channel().await["flip"], 0.0);
    assert_eq!(room.history().await, ["a", "b"]);
}

/// What `nats stream backup` saves.
struct Snapshot {
    description: Value,
    chunks: Vec<Bytes>,
}

async fn back_up(nats: &Nats, stream: &str) -> Snapshot {
    let context = jetstream(nats).await;
    let client = context.client();
    let mut deliveries = client.subscribe("snapshot").await.unwrap();
    let request = json!({ "deliver_subject": "snapshot" });
    let reply: Value =
        context.request(format!("STREAM.SNAPSHOT.{stream}"), &request).await.unwrap();
    let mut chunks = Vec::new();
    while let Some(chunk) = deliveries.next().await.filter(|chunk| !chunk.payload.is_empty()) {
        if let Some(reply) = chunk.reply {
            client.publish(reply, Bytes::new()).await.unwrap();
        }
        chunks.push(chunk.payload);
    }
    Snapshot { description: json!({ "config": reply["config"], "state": reply["state"] }), chunks }
}

/// What `nats stream rm` and `nats stream restore` do, over a slow link.
async fn restore(nats: &Nats, stream: &str, snapshot: &Snapshot, relay: &Relay) {
    let client = jetstream(nats).await.client();
    jetstream(nats).await.delete_stream(stream).await.unwrap();
    let reply = manage(nats, "RESTORE", stream, &snapshot.description).await;
    let subject = reply["deliver_subject"].as_str().unwrap();
    relay.health().await.refused(503, "cannot reach its store");

    let archive = Bytes::from(snapshot.chunks.concat());
    // In all, for longer than a relay waits before it recreates a stream.
    for piece in archive.chunks(archive.len().div_ceil(6)) {
        client.request(subject.to_owned(), archive.slice_ref(piece)).await.unwrap();
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let outcome = client.request(subject.to_owned(), Bytes::new()).await.unwrap();
    let outcome: Value = serde_json::from_slice(&outcome.payload).unwrap();
    assert!(outcome["error"].is_null(), "{outcome}");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn snapshots_are_restored_under_running_relays() {
    for servers in [1, 3] {
        let nats = Nats::start(servers, Nats::SETTINGS);
        let (one, two) = (relay(&nats), relay(&nats));
        let room = one.room("room");
        room.set_channel(json!({ "flip": 0.25 })).await.ok();
        let in_backup = room.say(&["a", "b"]).await;
        let snapshots = [back_up(&nats, FRAMES).await, back_up(&nats, CHANNELS).await];
        room.set_channel(json!({ "flip": 0.5 })).await.ok();
        let past_backup = room.say(&["c", "d"]).await;

        tokio::join!(
            restore(&nats, FRAMES, &snapshots[0], &one),
            restore(&nats, CHANNELS, &snapshots[1], &two)
        );
        until_healthy(&one).await;
        assert_eq!(room.channel().await["flip"], 0.25);
        two.room("room").say(&["e"]).await;
        room.say(&["f"]).await;
        assert_eq!(room.get(&format!("after={in_backup}")).await.ids(), ["b", "e", "f"]);
        assert_eq!(room.get(&format!("after={past_backup}")).await.ids(), ["a", "b", "e", "f"]);

        // The relays that stayed up learn of it, and wake their readers.
        let reader = room.wait(&format!("{}&anchor=0", room.get("").await.text("cursor")));
        one.until_waiting(1).await;
        let told = Relay::start(command().args(["--nats", &nats.urls(), "--restored"]));
        let cursor = told.room("room").get("limit=3").await.text("cursor");
        assert_eq!(two.room("room").read(&cursor, "0").await.summary(), "f: held");
        assert_eq!(reader.await.unwrap().summary(), "a b e f: unknown, broken, restored");
    }
}
