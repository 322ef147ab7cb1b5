//! What only NATS brings: several relays on one store, and servers that fail.

mod accounts;
mod long;
mod posting;
mod recovery;
mod startup;

use std::collections::HashSet;

use async_nats::jetstream;
use serde_json::{Value, json};
use tokio::{sync::watch, task::JoinSet};

use crate::{
    conformance::follow_concurrent_writers,
    rig::{Relay, Reply, Room, command, eventually, frame, nats::Nats},
};

const FRAMES: &str = "TAMLINK_FRAMES";
const CHANNELS: &str = "TAMLINK_CHANNELS";

fn relay(nats: &Nats) -> Relay {
    Relay::start(command().args(["--nats", &nats.urls()]))
}

async fn jetstream(nats: &Nats) -> jetstream::Context {
    let urls: Vec<String> = nats.urls().split(',').map(String::from).collect();
    jetstream::new(async_nats::connect(urls).await.unwrap())
}

/// Calls `$JS.API.STREAM.{verb}.{stream}` as an operator's tool does, and expects success.
async fn manage(nats: &Nats, verb: &str, stream: &str, body: &Value) -> Value {
    let subject = format!("STREAM.{verb}.{stream}");
    let reply: Value = jetstream(nats).await.request(subject, body).await.unwrap();
    assert!(reply["error"].is_null(), "{verb}: {reply}");
    reply
}

async fn settings(nats: &Nats, stream: &str) -> Value {
    manage(nats, "INFO", stream, &json!({})).await["config"].take()
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn relays_share_frames_cursors_and_channels() {
    let nats = Nats::start(3, Nats::SETTINGS);
    let (one, two) = (relay(&nats), relay(&nats));
    follow_concurrent_writers(&[one.room("busy"), two.room("busy")]).await;

    for n in 0..50 {
        let (id, flip) = (n.to_string(), f64::from(n) / 64.0);
        one.room("room").set_channel(json!({ "flip": flip })).await.ok();
        assert_eq!(two.room("room").channel().await["flip"], flip);
        let after = two.room("room").say(&[&id]).await;
        assert_eq!(one.room("room").get(&format!("after={after}")).await.ids(), [id]);
    }
}

/// Posts through the first relay that takes it, as a client does.
async fn post_anywhere(doors: &[Room], id: &str) {
    eventually("a relay takes the frame", async || {
        for room in doors {
            if room.try_post(&frame(id, 3752)).await.is_ok_and(|reply| reply.status == 200) {
                return true;
            }
        }
        false
    })
    .await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn killing_a_relay_and_the_leader_loses_no_acknowledged_frame() {
    const WRITERS: usize = 4;
    const EACH: usize = 100;
    let mut nats = Nats::start(3, Nats::SETTINGS);
    let (doomed, survivor) = (relay(&nats), relay(&nats));

    let (count, mut progress) = watch::channel(0);
    let tasks = tokio::task::LocalSet::new();
    let mut writers = JoinSet::new();
    for writer in 0..WRITERS {
        let (mut doors, count) = ([doomed.room("room"), survivor.room("room")], count.clone());
        doors.rotate_left(writer % 2);
        let write = async move {
            for n in 0..EACH {
                post_anywhere(&doors, &format!("{writer}:{n}")).await;
                count.send_modify(|count| *count += 1);
            }
        };
        writers.spawn_local_on(write, &tasks);
    }
    let sabotage = async {
        progress.wait_for(|&count| count >= EACH).await.unwrap();
        nats.kill(nats.leader());
        drop(doomed);
        assert!(*progress.borrow() < WRITERS * EACH, "the writers had already finished");
    };
    let follow = async {
        let (room, mut seen, mut cursor) = (survivor.room("room"), Vec::new(), String::new());
        eventually("every frame arrives", async || {
            let page = room.wait(&cursor).await.unwrap();
            if page.status != 503 {
                seen.extend(page.ids());
                cursor = page.text("cursor");
            }
            seen.iter().collect::<HashSet<_>>().len() == WRITERS * EACH
        })
        .await;
        seen
    };
    let (_, (), seen) =
        tasks.run_until(async { tokio::join!(writers.join_all(), sabotage, follow) }).await;

    // A post that was cut off may have been stored before it was sent again, but the follower
    // must have seen exactly what is stored.
    let history = survivor.room("room").history().await;
    assert!(history.starts_with(&seen) && history.len() <= WRITERS * (EACH + 2));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_outage_is_a_503_and_a_waiting_reader_outlasts_it() {
    let mut nats = Nats::start(1, Nats::SETTINGS);
    let relay = relay(&nats);
    let room = relay.room("room");
    room.say(&["before"]).await;
    let reader = room.wait(&room.get("").await.text("cursor"));
    relay.until_waiting(1).await;

    nats.kill(0);
    for reply in <[Reply; 2]>::from(tokio::join!(relay.health(), room.get(""))) {
        reply.refused(503, "cannot reach its store");
    }
    nats.revive(0);
    post_anywhere(&[room], "after").await;
    assert_eq!(reader.await.unwrap().ids()[0], "after");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_leader_that_alone_survives_is_not_taken_for_a_full_disk() {
    lose_two_of_three(true).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_follower_that_alone_survives_is_not_taken_for_a_full_disk() {
    lose_two_of_three(false).await;
}

async fn lose_two_of_three(leader_survives: bool) {
    let mut nats = Nats::start(3, Nats::SETTINGS);
    let relay = relay(&nats);
    relay.room("room").say(&["before"]).await;
    let survivor = (nats.leader() + usize::from(!leader_survives)) % 3;
    let lost = [1, 2].map(|step| (survivor + step) % 3);
    lost.iter().for_each(|&index| nats.kill(index));

    // A leader goes on leading for some seconds, and then the group has none.
    let names_the_cause = |reply: Reply| {
        let error = reply.body["error"].to_string();
        assert!(reply.status == 503 && !error.contains("disk"), "{error}");
        error.contains("too few of its servers")
    };
    eventually("the health check names it", async || names_the_cause(relay.health().await)).await;
    let (room, during) = (relay.room("room"), frame("during", 400));
    eventually("a post names it", async || names_the_cause(room.post(&during).await)).await;

    nats.revive(lost[0]);
    post_anywhere(&[relay.room("room")], "after").await;
    let (_, log) = relay.terminate();
    assert!(
        log.contains("bring back") && !log.contains("disk") && !log.contains("restart"),
        "{log}"
    );
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_reader_is_woken_even_if_the_notice_is_lost() {
    let deaf = r#"authorization { users: [
        { user: relay, password: secret, permissions: { subscribe: { deny: "tamlink.stored.*" } } }
    ] }"#;
    let nats = Nats::start(1, &format!("{}\n{deaf}", Nats::SETTINGS));
    let url = nats.urls().replace("//", "//relay:secret@");
    let relay = Relay::start(command().args(["--nats", &url]));
    let reader = relay.room("room").wait("0");
    relay.until_waiting(1).await;
    relay.room("room").say(&["a"]).await;
    assert_eq!(reader.await.unwrap().ids(), ["a"]);
}
