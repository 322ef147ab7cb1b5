//! Long frames beside earlier relays, on older servers, and under an operator's settings.

use async_nats::HeaderMap;
use futures_util::{FutureExt, StreamExt, future::join_all};
use serde_json::{Value, json};
use tamlink_core::wire::RoomToken;

use super::{FRAMES, jetstream, manage, posting::disguised, relay, settings};
use crate::{
    conformance::long::TWO_LONG,
    rig::{Relay, Room, command, eventually, frame, nats::Nats},
};

fn relay_with(nats: &Nats, flags: &str) -> Relay {
    Relay::start(command().args(["--nats", &nats.urls()]).args(flags.split_whitespace()))
}

async fn change(nats: &Nats, setting: &str, value: Value) {
    let mut config = settings(nats, FRAMES).await;
    config[setting] = value;
    manage(nats, "UPDATE", FRAMES, &config).await;
}

async fn until_stored(nats: &Nats, count: u64) {
    let stored =
        async || manage(nats, "INFO", FRAMES, &json!({})).await["state"]["messages"].take();
    eventually("frames are removed", async || stored().await == count).await;
}

/// Stores the frames as a relay from before long frames does: with a stamp, an end, and no TTL.
async fn post_as_earlier_relay(nats: &Nats, room: &Room, ids: &str) {
    let token: RoomToken = room.token.parse().unwrap();
    let subject = format!("tamlink.frames.{}", hex::encode(token.room_id()));
    let context = jetstream(nats).await;
    let stream = context.get_stream(FRAMES).await.unwrap();
    let head = stream.get_last_raw_message_by_subject(&subject).await.ok();
    let mut end: usize =
        head.map_or(0, |head| head.headers.get("Tamlink-End").unwrap().as_str().parse().unwrap());
    for id in ids.split(' ') {
        let (payload, mut headers) = (frame(id, 4).to_string(), HeaderMap::new());
        end += payload.len();
        headers.insert("Tamlink-Stamp", end.to_string());
        headers.insert("Tamlink-End", end.to_string());
        let stored = context.publish_with_headers(subject.clone(), headers, payload.into());
        stored.await.unwrap().await.unwrap();
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_earlier_relays_frames_hide_neither_the_quota_nor_its_holes() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let relay = relay_with(&nats, TWO_LONG);
    let (room, other) = (relay.room("room"), relay.room("other"));
    for (earlier, own) in [("a b", "C"), ("d e", "f G"), ("h", "i"), ("j k", "L"), ("m", "N")] {
        post_as_earlier_relay(&nats, &room, earlier).await;
        other.write("x y z", 4).await;
        room.write(own, 4000).await;
    }
    post_as_earlier_relay(&nats, &room, "o").await;
    let pages = ["a b: held, broken", "d e f: held, broken", "h i j k L m N o: held, broken"];
    assert_eq!(room.walk("0", "0").await[..3], pages);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn frames_with_no_ttl_or_a_longer_one_are_removed_at_the_retention() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let first = relay(&nats);
    first.room("room").write("a B c", 4).await;
    post_as_earlier_relay(&nats, &first.room("room"), "d e").await;
    let _second = relay_with(&nats, "--retention 1s");
    until_stored(&nats, 1).await;
    // The relay that started last has set the retention for all.
    assert_eq!(first.room("room").walk("0", "0").await, ["B: expired, broken", ": expired"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_server_itself_expires_short_frames_from_batches_too() {
    for servers in [1, 3] {
        let nats = Nats::start(servers, Nats::SETTINGS);
        let relay = relay_with(&nats, "--retention 8s");
        let context = jetstream(&nats).await;
        let mut published = context.client().subscribe("tamlink.frames.*").await.unwrap();
        context.query_account().await.unwrap();
        relay.room("room").post_long("A", 4).await.ok();
        let names: Vec<_> = (0..32).map(|name| name.to_string()).collect();
        join_all(names.iter().map(async |name| relay.room(name).say(&["x"; 10]).await)).await;
        context.query_account().await.unwrap();
        let mut headers = std::iter::from_fn(|| published.next().now_or_never()??.headers);
        assert!(headers.any(|headers| headers.get("Nats-Batch-Commit").is_some()));
        drop(relay);
        until_stored(&nats, 1).await;
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn where_nothing_may_be_deleted_the_quota_refuses_and_expired_frames_are_hidden() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let many: Vec<_> = (0..200).map(|n| format!("s{n}")).collect();
    let at = relay(&nats).room("room").write(&format!("A {} B c", many.join(" ")), 4000).await;
    change(&nats, "deny_delete", true.into()).await;

    let relay = relay_with(&nats, &format!("{TWO_LONG} --retention 1s"));
    let room = relay.room("room");
    room.post_long("D", 4000).await.refused(507, "room's storage is full");
    eventually("the frames age", async || room.history().await.is_empty()).await;

    let context = jetstream(&nats).await;
    let mut downloads = context.client().subscribe("$JS.API.STREAM.MSG.GET.*").await.unwrap();
    context.query_account().await.unwrap();
    assert_eq!(room.walk(&at["s7"], &at["A"]).await, ["B: expired", ": expired"]);
    assert!(room.history().await.is_empty());
    context.query_account().await.unwrap();
    let count = std::iter::from_fn(|| downloads.next().now_or_never()).count();
    assert!(count < 60, "{count} downloads");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_long_frame_is_the_head_again_once_those_after_it_expire() {
    let mut nats = Nats::start(1, Nats::SETTINGS);
    let first = relay(&nats);
    let at = first.room("room").write("A b", 4).await;
    // The server keeps messages in blocks of 8 MB, and notes a subject's first and last.
    first.room("other").write("X Y Z", 5 << 20).await;
    first.room("room").write("c d", 4).await;
    let relay = relay_with(&nats, "--retention 1s --max-rooms 2");

    for id in ["e", "f"] {
        until_stored(&nats, 4).await;
        let room = relay.room("room");
        assert_eq!(room.walk(&at["b"], &at["A"]).await, [": expired"]);
        room.say(&[id]).await;
        until_stored(&nats, 4).await;
        nats.kill(0);
        nats.revive(0);
        eventually("NATS is back", async || relay.health().await.status == 200).await;
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_age_that_an_earlier_relay_sets_is_put_back() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let _relay = relay(&nats);
    let before = settings(&nats, FRAMES).await;
    assert_eq!(before["max_age"], 180 * 86_400 * 1_000_000_000_u64);
    change(&nats, "max_age", (7 * 86_400 * 1_000_000_000_u64).into()).await;
    eventually("it is back", async || settings(&nats, FRAMES).await == before).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_older_server_keeps_frames_short_until_it_is_upgraded() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let flags = ["--nats", &disguised(&nats, "2.12.8"), "--max-room-storage", "10KB"];
    let old = Relay::start(command().args(flags));
    let room = old.room("room");
    assert_eq!(*room.post_long("A", 6000).await.ok(), json!({ "after": "0", "keep": "short" }));
    room.post_long("B", 6000).await.refused(507, "room's storage is full");
    let page = room.read("0", "0").await;
    assert_eq!((page.summary(), page.body.get("anchor")), ("A: held".into(), None));
    assert_eq!(settings(&nats, FRAMES).await["max_age"], 7 * 86_400 * 1_000_000_000_u64);

    let new = relay(&nats);
    assert_eq!(new.room("room").post_long("C", 4).await.text("keep"), "long");
    assert_eq!(new.room("room").read(&page.text("cursor"), "0").await.summary(), "C: held");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn relays_that_evict_at_once_leave_exactly_the_newest() {
    let nats = Nats::start(3, Nats::SETTINGS);
    let relays = [(); 2].map(|()| relay_with(&nats, TWO_LONG));
    let flood = async |relay: &Relay| {
        let room = relay.room("room");
        for _ in 0..20 {
            room.post_long("L", 4000).await.ok();
            room.say(&["s"]).await;
        }
    };
    join_all(relays.iter().cycle().take(4).map(flood)).await;
    let history = relays[0].room("room").history().await;
    assert_eq!((history.len(), history.concat().matches('L').count()), (82, 2));
}
