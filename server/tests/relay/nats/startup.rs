//! What a relay makes of the server and the streams that it finds, and what it logs.

use async_nats::{HeaderMap, jetstream::stream::Config};
use serde_json::json;

use super::{CHANNELS, FRAMES, jetstream, manage, relay, settings};
use crate::rig::{Relay, command, failed_start, frame, nats::Nats};

#[tokio::test]
#[ignore = "needs nats-server"]
async fn schema_1_streams_open_and_their_cursors_hold() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let republish = json!({
        "src": "tamlink.frames.*", "dest": "tamlink.stored.{{wildcard(1)}}", "headers_only": true
    });
    for (name, mut config) in [
        (
            FRAMES,
            json!({ "subjects": ["tamlink.frames.*"], "discard": "new", "republish": republish }),
        ),
        (CHANNELS, json!({ "subjects": ["tamlink.channels.*"], "max_msgs_per_subject": 1 })),
    ] {
        (config["name"], config["description"]) = (name.into(), "tamlink-relay schema 1".into());
        manage(&nats, "CREATE", name, &config).await;
    }
    let token: tamlink_core::wire::RoomToken = format!("{:-<40}", "room").parse().unwrap();
    let (context, hash) = (jetstream(&nats).await, hex::encode(token.room_id()));
    for (id, stamp, end) in [("a", "171", "40"), ("b", "205", "80")] {
        let mut headers = HeaderMap::new();
        headers.insert("Tamlink-Stamp", stamp);
        headers.insert("Tamlink-End", end);
        let (subject, payload) = (format!("tamlink.frames.{hash}"), frame(id, 4).to_string());
        context
            .publish_with_headers(subject, headers, payload.into())
            .await
            .unwrap()
            .await
            .unwrap();
    }
    let channel = context.publish(format!("tamlink.channels.{hash}"), r#"{"flip":0.25}"#.into());
    channel.await.unwrap().await.unwrap();

    let relay = relay(&nats);
    let room = relay.room("room");
    assert_eq!(room.say(&["c"]).await, "2-00000000000000cd");
    assert_eq!(room.get("after=1-00000000000000ab").await.ids(), ["b", "c"]);
    assert_eq!(room.channel().await["flip"], 0.25);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn other_flags_change_their_own_settings_and_none_of_the_operators() {
    let nats = Nats::start(1, Nats::SETTINGS);
    relay(&nats).room("room").say(&["a"]).await;
    let mut expected = Vec::new();
    for stream in [FRAMES, CHANNELS] {
        let mut config = settings(&nats, stream).await;
        config["compression"] = "s2".into();
        config["metadata"]["owner"] = "the night shift".into();
        config["consumer_limits"] = json!({ "max_ack_pending": 7 });
        config["duplicate_window"] = 5_000_000_000_u64.into();
        config["deny_delete"] = true.into();
        expected.push(manage(&nats, "UPDATE", stream, &config).await["config"].take());
    }

    let flags = ["--nats", &nats.urls(), "--retention", "1h", "--max-storage", "1MB"];
    let relay = Relay::start(command().args(flags).args(["--long-retention", "1h"]));
    expected[0]["metadata"]["tamlink.max-age"] = "3600000000000".into();
    expected[0]["metadata"]["tamlink.retention"] = r#"[{"after":0,"millis":3600000}]"#.into();
    expected[0]["max_bytes"] = 1_000_000.into();
    for (stream, mut expected) in [FRAMES, CHANNELS].into_iter().zip(expected) {
        expected["max_age"] = 3_600_000_000_000_u64.into();
        assert_eq!(settings(&nats, stream).await, expected);
    }
    assert_eq!(relay.room("room").history().await, ["a"]);

    relay.health().await.ok();
    let state = &manage(&nats, "INFO", FRAMES, &json!({})).await["state"];
    assert_eq!(state["messages"], 1, "a probe was written that cannot be deleted");
}

/// Exit status 2 also shows that the relay did not wait: running out of patience is 1.
#[test]
#[ignore = "needs nats-server"]
fn too_little_storage_and_too_many_replicas_are_refused_with_their_cause() {
    for (servers, storage, replicas) in [(1, "10047", "10074"), (3, "10005", "10005")] {
        let nats = Nats::start(servers, Nats::SETTINGS);
        let refused = |flag, phrases: &[&str]| {
            let (status, message) = failed_start(["--nats", &nats.urls(), flag]);
            let is_explained = phrases.iter().all(|phrase| message.contains(phrase));
            assert!(status == 2 && is_explained, "{status}: {message}");
        };
        refused("--max-storage=1TB", &[storage, "lower --max-storage"]);
        refused("--nats-replicas=5", &[replicas, "lower --nats-replicas"]);
        // The same again, as a change to streams that exist.
        drop(relay(&nats));
        refused("--max-storage=1TB", &["lower --max-storage"]);
        refused("--nats-replicas=5", &["lower --nats-replicas"]);
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn no_filter_brings_a_frame_into_the_log() {
    let nats = Nats::start(1, Nats::SETTINGS);
    for filter in ["debug", "trace", "async_nats::jetstream::context=trace,tamlink_relay=debug"] {
        let relay = Relay::start(command().env("RUST_LOG", filter).args(["--nats", &nats.urls()]));
        let room = relay.room(&filter[..5]);
        room.post(&frame("a-frame-id", 400)).await.ok();
        assert_eq!(room.history().await, ["a-frame-id"]);
        room.get("after=nonsense").await.refused(400, "cursor");

        let (_, log) = relay.terminate();
        assert!(log.contains("refused a request"), "{log}");
        // The frame as it is, in base64, and as a list of bytes.
        for trace in ["a-frame-id", "AAAAAAAA", "QUFBQUFB", "65, 65, 65", &room.token] {
            assert!(!log.contains(trace), "{filter}: {log}");
        }
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_newer_stream_is_refused_untouched() {
    let nats = Nats::start(1, Nats::SETTINGS);
    let description = Some("tamlink-relay schema 2".into());
    let config = Config { description, .."TAMLINK_FRAMES".into() };
    let stream = jetstream(&nats).await.create_stream(config).await.unwrap();

    let (status, message) = failed_start(["--nats", &nats.urls()]);
    assert!(status == 2 && message.contains("upgrade"), "{status}: {message}");
    assert_eq!(stream.get_info().await.unwrap().config, stream.cached_info().config);
}

#[test]
#[ignore = "needs nats-server"]
fn a_server_that_is_too_small_is_refused_with_the_setting_to_change() {
    let nats = Nats::start(1, "");
    for (flags, remedy) in [
        (&[][..], "max_payload: 17MB"),
        (&["--max-body=256KiB", "--max-storage=1TB"], "max_file_store"),
    ] {
        let (status, message) = failed_start([&["--nats", &nats.urls()], flags].concat());
        assert!(status == 2 && message.contains(remedy), "{status}: {message}");
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_password_is_used_and_never_logged() {
    let login = r#"authorization { user: relay, password: "open/sesame" }"#;
    let nats = Nats::start(1, &format!("{}\n{login}", Nats::SETTINGS));
    let url = |login| nats.urls().replace("//", login);

    let (status, message) = failed_start(["--nats", &url("//relay:sesame@")]);
    assert!(status == 2 && message.contains("login") && !message.contains("sesame"), "{message}");
    let flags = ["--nats", &url("//relay:open%2Fsesame@")];
    let (status, log) = Relay::start(command().env("RUST_LOG", "trace").args(flags)).terminate();
    assert!(status.success() && !log.contains("sesame"), "{log}");
}

#[test]
fn bad_nats_flags_exit_2_without_repeating_a_password() {
    for flags in ["--nats http://relay:sesame@localhost", "--nats localhost --db relay.db"] {
        let (status, message) = failed_start(flags.split(' '));
        assert!(status == 2 && message.contains("--nats") && !message.contains("sesame"));
    }
}
