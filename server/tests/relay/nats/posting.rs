//! The short cuts that a post takes: what the relay remembers, and batches.

use std::{
    io::{self, BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    thread,
};

use futures_util::{FutureExt, StreamExt, future::join_all};
use serde_json::{Value, json};

use super::{FRAMES, jetstream, manage, relay, settings};
use crate::rig::{Relay, command, nats::Nats};

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_post_to_a_known_room_downloads_nothing() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let relay = relay(&nats);
    let room = relay.room("room");
    room.set_channel(json!({ "flip": 0.25 })).await.ok();
    room.say(&["first"]).await;

    let context = jetstream(&nats).await;
    let mut downloads = context.client().subscribe("$JS.API.STREAM.MSG.GET.*").await.unwrap();
    // Once the server has answered this, it has passed on all that came before.
    let mut count = async || {
        context.query_account().await.unwrap();
        std::iter::from_fn(|| downloads.next().now_or_never()).count()
    };
    count().await;
    room.say(&["next"; 20]).await;
    assert_eq!(count().await, 0);
    room.get("limit=1").await.ok();
    assert_ne!(count().await, 0, "downloads are not seen");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_post_meets_the_channel_and_the_head_that_another_relay_has_just_left() {
    // Without notices, what a relay remembers of the head is always stale.
    let deaf = r#"authorization { users: [
        { user: relay, password: secret, permissions: { subscribe: { deny: "tamlink.stored.*" } } }
    ] }"#;
    let nats = Nats::start(1, &format!("{}\n{deaf}", Nats::SETTINGS));
    let url = nats.urls().replace("//", "//relay:secret@");
    let relays = [(); 2].map(|()| Relay::start(command().args(["--nats", &url])));
    let [one, two] = relays.each_ref().map(|relay| relay.room("room"));

    for (n, (setter, poster)) in [(&one, &two), (&two, &one)].repeat(5).into_iter().enumerate() {
        setter.set_channel(json!({ "drop": 1 })).await.ok();
        poster.say(&["lost"]).await;
        setter.set_channel(json!({})).await.ok();
        let after = poster.say(&[&n.to_string()]).await;
        assert_eq!(setter.get(&format!("after={after}")).await.ids(), [n.to_string()]);
    }
    assert_eq!(one.history().await.len(), 10);
}

/// Writers in 32 rooms, and in some of them a rival on another relay, who spoils batches.
async fn crowd(one: &Relay, two: &Relay, round: &str) {
    let write = async |(relay, room, writer): (&Relay, usize, &str)| {
        let room = relay.room(&format!("{round}{room}"));
        let mut receipts = Vec::new();
        for id in (0..10).map(|n| format!("{writer}{n}")) {
            receipts.push((room.say(&[&id]).await, id));
        }
        (room, receipts)
    };
    let writers = (0..32).map(|room| (one, room, "a")).chain((0..4).map(|room| (two, room, "b")));
    for (room, receipts) in join_all(writers.map(write)).await {
        let history = room.history().await;
        for (after, id) in receipts {
            assert_eq!(history.iter().filter(|&stored| *stored == id).count(), 1, "{history:?}");
            assert_eq!(room.get(&format!("after={after}&limit=1")).await.ids(), [id]);
        }
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn frames_are_stored_once_and_where_promised_with_batches_and_without() {
    for servers in [1, 3] {
        let nats = Nats::start(servers, Nats::SETTINGS);
        let (one, two, context) = (relay(&nats), relay(&nats), jetstream(&nats).await);
        let mut published = context.client().subscribe("tamlink.frames.*").await.unwrap();
        context.query_account().await.unwrap();
        crowd(&one, &two, "with").await;
        let mut headers = std::iter::from_fn(|| published.next().now_or_never()??.headers);
        assert!(headers.any(|headers| headers.get("Nats-Batch-Commit").is_some()));

        // A fresh relay has yet to learn what batches cost, so it tries them.
        let three = relay(&nats);
        let mut config = settings(&nats, FRAMES).await;
        config["allow_atomic"] = false.into();
        manage(&nats, "UPDATE", FRAMES, &config).await;
        crowd(&three, &two, "without").await;
    }
}

/// An address at which the server claims to be of this version, to one client.
pub(super) fn disguised(nats: &Nats, version: &'static str) -> String {
    let (listener, urls) = (TcpListener::bind("127.0.0.1:0").unwrap(), nats.urls());
    let url = format!("nats://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        let server = TcpStream::connect(urls.trim_start_matches("nats://")).unwrap();
        let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
        from.set_nodelay(true).and(to.set_nodelay(true))?;
        thread::spawn(move || io::copy(&mut from, &mut to));
        for mut line in BufReader::new(server).split(b'\n').map_while(Result::ok) {
            if let Some(info) = line.strip_prefix(b"INFO ") {
                let mut info: Value = serde_json::from_slice(info).unwrap();
                info["version"] = version.into();
                line = format!("INFO {info}\r").into_bytes();
            }
            line.push(b'\n');
            client.write_all(&line)?;
        }
        io::Result::Ok(())
    });
    url
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_server_that_gains_nothing_from_batches_is_sent_none() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let context = jetstream(&nats).await;
    let mut published = context.client().subscribe("tamlink.frames.*").await.unwrap();
    context.query_account().await.unwrap();
    for version in ["2.11.11", "2.14.6"] {
        let relay = Relay::start(command().args(["--nats", &disguised(&nats, version)]));
        crowd(&relay, &relay, version).await;
    }
    context.query_account().await.unwrap();
    // Each relay stores 360 frames.
    for _ in 0..2 * 360 {
        assert!(published.next().await.unwrap().headers.unwrap().get("Nats-Batch-Id").is_none());
    }
}
