//! What a client may expect of a relay, whichever store is behind it.

use std::{
    collections::HashSet,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use serde_json::json;
use tokio::task::JoinSet;

use crate::rig::{Room, Store, eventually, frame};

/// Makes each case a test on SQLite, on one NATS server, and on a cluster of three.
macro_rules! on_every_store {
    ($($case:ident),* $(,)?) => {
        mod sqlite {
            $(#[tokio::test]
            async fn $case() {
                super::$case(super::Store::sqlite()).await;
            })*
        }
        on_every_store!(@nats nats, 1, $($case),*);
        on_every_store!(@nats nats_cluster, 3, $($case),*);
    };
    (@nats $name:ident, $servers:literal, $($case:ident),*) => {
        #[cfg(feature = "nats")]
        mod $name {
            use crate::rig::{Store, nats::Nats};
            $(#[tokio::test]
            #[ignore = "needs nats-server"]
            async fn $case() {
                super::$case(Store::Nats(Nats::start($servers, Nats::SETTINGS))).await;
            })*
        }
    };
}

pub(crate) mod long;
mod restored;

on_every_store![
    rooms_keep_their_own_frames_in_order,
    a_post_tells_where_to_read_it_back,
    pages_are_bounded_but_never_empty,
    a_frame_wakes_the_readers_of_its_room,
    an_unknown_cursor_reads_from_the_start_at_once,
    a_follower_sees_concurrent_writers_once_and_in_order,
    frames_cursors_and_channels_survive_a_restart,
    twenty_kills_under_load_lose_no_acknowledged_frame,
    the_largest_body_survives_being_doubled_by_erasures,
    a_full_room_refuses_new_frames_and_keeps_the_old,
    a_full_store_refuses_new_frames_and_keeps_the_old,
    rooms_are_limited,
    health_checks_take_no_room_and_no_storage,
    expiry_frees_rooms_channels_and_storage,
    expiry_of_a_rooms_oldest_frames_frees_their_share,
];

async fn rooms_keep_their_own_frames_in_order(store: Store) {
    let relay = store.relay("");
    let (ours, theirs) = (relay.room("ours"), relay.room("theirs"));
    assert_eq!(*ours.get("").await.ok(), json!({ "frames": [], "cursor": "0" }));

    let exact = json!({ "v": 1, "id": "\"é\"", "len": 12, "bits": "oQU=", "erased": "AgA=" });
    ours.post(&exact).await.ok();
    theirs.say(&["x"]).await;
    ours.say(&["b", "b"]).await;

    for start in ["", "after=", "after=0"] {
        assert_eq!(
            ours.get(start).await.ok()["frames"],
            json!([exact, frame("b", 4), frame("b", 4)])
        );
    }
    assert_eq!(theirs.history().await, ["x"]);
}

async fn a_post_tells_where_to_read_it_back(store: Store) {
    let relay = store.relay("");
    let room = relay.room("room");
    let after = room.say(&["a", "b", "c"]).await;
    let page = room.get(&format!("after={after}")).await;
    assert_eq!(page.ids(), ["c"]);

    room.set_channel(json!({ "drop": 1 })).await.ok();
    let after_lost = room.say(&["lost"]).await;
    room.set_channel(json!({})).await.ok();
    assert_eq!(room.say(&["d"]).await, after_lost, "the answer must not give a loss away");
    assert_eq!(room.get(&format!("after={after_lost}")).await.ids(), ["d"]);
}

async fn pages_are_bounded_but_never_empty(store: Store) {
    let relay = store.relay("--max-reply 1KiB");
    let room = relay.room("room");
    for (id, size) in [("a", 400), ("b", 400), ("c", 400), ("huge", 4000), ("d", 4)] {
        room.post(&frame(id, size)).await.ok();
    }
    assert_eq!(room.get("limit=1").await.ids(), ["a"]);
    assert_eq!(room.get("limit=0").await.ids(), ["a"]);

    let mut cursor = String::new();
    for expected in [&["a", "b"][..], &["c"], &["huge"], &["d"], &[], &[]] {
        let page = room.get(&format!("after={cursor}&limit=99999999999")).await;
        assert_eq!(page.ids(), expected);
        cursor = page.text("cursor");
    }
}

async fn a_frame_wakes_the_readers_of_its_room(store: Store) {
    let relay = store.relay("");
    let (room, other) = (relay.room("room"), relay.room("other"));
    room.say(&["old"]).await;
    let cursor = room.get("").await.text("cursor");
    let expired = room.get(&format!("after={cursor}&wait=0.1")).await;
    assert_eq!(*expired.ok(), json!({ "frames": [], "cursor": cursor }));

    let (readers, bystander) = ([room.wait(&cursor), room.wait(&cursor)], other.wait("0"));
    relay.until_waiting(3).await;
    room.say(&["new"]).await;
    for reader in readers {
        assert_eq!(reader.await.unwrap().ids(), ["new"]);
    }
    other.say(&["own"]).await;
    assert_eq!(bystander.await.unwrap().ids(), ["own"]);
}

async fn an_unknown_cursor_reads_from_the_start_at_once(store: Store) {
    let elsewhere = Store::sqlite();
    let (relay, stranger) = (store.relay(""), elsewhere.relay(""));
    let low = stranger.room("room").say(&["x", "y"]).await;
    let high = stranger.room("room").say(&["z"; 9]).await;

    let room = relay.room("room");
    let empty = room.wait(&low);
    eventually("a reply", async || {
        assert_eq!(relay.metric("readers_waiting").await, 0);
        empty.is_finished()
    })
    .await;
    assert_eq!(*empty.await.unwrap().ok(), json!({ "frames": [], "cursor": "0" }));

    room.say(&["a", "b"]).await;
    let next_door = relay.room("other").say(&["p", "q"]).await;
    for cursor in [low, high, next_door] {
        assert_eq!(room.wait(&cursor).await.unwrap().ids(), ["a", "b"]);
    }
}

async fn a_follower_sees_concurrent_writers_once_and_in_order(store: Store) {
    let relay = store.relay("");
    follow_concurrent_writers(&[relay.room("room")]).await;
}

/// Eight writers and a follower use one room through each of `doors` in turn.
pub(crate) async fn follow_concurrent_writers(doors: &[Room]) {
    let ids = |writer| (0..25).map(move |n| format!("{writer}:{n}"));
    let mut writers = JoinSet::new();
    for (writer, room) in (0..8).zip(doors.iter().cloned().cycle()) {
        writers.spawn(async move {
            for id in ids(writer) {
                room.say(&[&id]).await;
            }
        });
    }

    let (mut seen, mut cursor, mut door) = (Vec::new(), String::new(), doors.iter().cycle());
    while seen.len() < 200 {
        let page = door.next().unwrap().wait(&cursor).await.unwrap();
        assert!(!page.ids().is_empty(), "only {} frames came", seen.len());
        seen.extend(page.ids());
        cursor = page.text("cursor");
    }
    writers.join_all().await;

    assert_eq!(seen, doors[0].history().await);
    for writer in 0..8 {
        let own = seen.iter().filter(|id| id.starts_with(&format!("{writer}:")));
        assert!(own.cloned().eq(ids(writer)), "writer {writer} in {seen:?}");
    }
}

async fn frames_cursors_and_channels_survive_a_restart(store: Store) {
    let relay = store.relay("--flip 0.25");
    let room = relay.room("room");
    assert_eq!(room.channel().await["flip"], 0.25);
    room.set_channel(json!({ "burst": 0.75 })).await.ok();
    let channel = room.set_channel(json!({ "erase": 0.5 })).await.ok().clone();
    assert_eq!(channel, json!({ "flip": 0.0, "erase": 0.5, "burst": 0.0, "drop": 0.0 }));
    let after = room.say(&["a", "b"]).await;
    let before = room.get("").await;

    let flags = format!("--flip 0.125 --listen {}", relay.address);
    drop(relay);
    let relay = store.relay(&flags);
    let room = relay.room("room");
    assert_eq!(room.get("").await.ok(), before.ok());
    assert_eq!(room.get(&format!("after={after}")).await.ids(), ["b"]);
    assert_eq!(room.channel().await, channel);
    assert_eq!(relay.room("other").channel().await["flip"], 0.125);
}

async fn twenty_kills_under_load_lose_no_acknowledged_frame(store: Store) {
    let mut acknowledged = Vec::new();
    for round in 0..20 {
        let (relay, count) = (store.relay("--flip 0.3"), Arc::new(AtomicUsize::new(0)));
        let mut writers = JoinSet::new();
        for writer in 0..8 {
            let (room, count) = (relay.room("room"), count.clone());
            writers.spawn(async move {
                let mut stored = Vec::new();
                for id in (0..10_000).map(|n| format!("{round}:{writer}:{n}")) {
                    let Ok(reply) = room.try_post(&frame(&id, 3752)).await else { break };
                    reply.ok();
                    stored.push(id);
                    count.fetch_add(1, Ordering::Relaxed);
                }
                stored
            });
        }
        eventually("load", async || count.load(Ordering::Relaxed) >= 20 + 3 * round).await;
        drop(relay);
        acknowledged.extend(writers.join_all().await.concat());
    }

    let history = store.relay("").room("room").history().await;
    let stored: HashSet<_> = history.iter().collect();
    assert_eq!(stored.len(), history.len(), "a frame was stored twice");
    let lost: Vec<_> = acknowledged.iter().filter(|id| !stored.contains(id)).collect();
    assert!(lost.is_empty(), "lost {lost:?}");
    println!("{} frames acknowledged, all of them stored", acknowledged.len());
}

async fn the_largest_body_survives_being_doubled_by_erasures(store: Store) {
    const CHARACTERS: usize = (8 << 20) - 100;
    let relay = store.relay("--burst 0.5");
    let room = relay.room("room");
    room.post(&frame("large", CHARACTERS)).await.ok();
    let page = room.get("").await;
    assert_eq!(page.ok()["frames"][0]["erased"].as_str().unwrap().len(), CHARACTERS);
}

async fn a_full_room_refuses_new_frames_and_keeps_the_old(store: Store) {
    let flags = "--max-room-storage 10KB";
    let relay = store.relay(flags);
    for id in ["a", "b"] {
        relay.room("room").post(&frame(id, 4000)).await.ok();
    }
    drop(relay);

    let relay = store.relay(flags);
    let room = relay.room("room");
    room.post(&frame("c", 4000)).await.refused(507, "room's storage is full");
    room.say(&["small"]).await;
    relay.room("other").post(&frame("x", 4000)).await.ok();
    assert_eq!(room.history().await, ["a", "b", "small"]);
}

async fn a_full_store_refuses_new_frames_and_keeps_the_old(store: Store) {
    let flags = "--max-storage 10KB";
    let relay = store.relay(flags);
    for name in ["a", "b"] {
        relay.room(name).post(&frame(name, 4000)).await.ok();
    }
    drop(relay);

    let relay = store.relay(flags);
    for name in ["a", "b"] {
        relay.room(name).post(&frame("more", 4000)).await.refused(507, "relay's storage is full");
        assert_eq!(relay.room(name).history().await, [name]);
    }
    relay.health().await.refused(503, "relay's storage is full");
}

async fn rooms_are_limited(store: Store) {
    let relay = store.relay("--max-rooms 2");
    for name in ["a", "b", "a"] {
        relay.room(name).say(&["x"]).await;
        relay.room(name).set_channel(json!({})).await.ok();
    }
    let late = relay.room("c");
    late.post(&frame("x", 4)).await.refused(507, "another room");
    late.set_channel(json!({})).await.refused(507, "another room");
    assert!(late.history().await.is_empty());
}

async fn health_checks_take_no_room_and_no_storage(store: Store) {
    let relay = store.relay("--max-rooms 1 --max-storage 10KB");
    for _ in 0..5 {
        assert_eq!(relay.health().await.text("status"), "ok");
    }
    relay.room("room").post(&frame("a", 6000)).await.ok();
    relay.health().await.ok();
    assert_eq!(relay.room("room").history().await, ["a"]);
}

async fn expiry_frees_rooms_channels_and_storage(store: Store) {
    let relay = store.relay("--retention 1s --max-rooms 1 --max-storage 6KB");
    let (first, second) = (relay.room("first"), relay.room("second"));
    first.set_channel(json!({ "flip": 0.5 })).await.ok();
    first.post(&frame("old", 4000)).await.ok();

    eventually("the frame expires", async || first.history().await.is_empty()).await;
    eventually("the channel lapses", async || first.channel().await["flip"] == 0.0).await;
    second.post(&frame("new", 4000)).await.ok();
    second.set_channel(json!({})).await.ok();
}

async fn expiry_of_a_rooms_oldest_frames_frees_their_share(store: Store) {
    let relay = store.relay("--retention 2s --max-room-storage 100KB");
    let room = relay.room("room");
    room.post(&frame("old", 60_000)).await.ok();
    // Small frames keep the room from ever being empty.
    eventually("the large frame expires", async || {
        room.say(&["small"]).await;
        room.get("limit=1").await.ids() != ["old"]
    })
    .await;
    room.post(&frame("new", 60_000)).await.ok();
}
