//! Accounts with limits of their own.

use serde_json::json;

use super::{CHANNELS, jetstream, relay, settings};
use crate::rig::{Relay, command, failed_start, nats::Nats};

fn with_limits(limits: &str) -> Nats {
    let account = format!("A {{ jetstream {{ {limits} }}, users: [{{ user: a, password: a }}] }}");
    Nats::start(1, &format!("{}\naccounts {{ {account} }}\nno_auth_user: a", Nats::SETTINGS))
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_account_that_requires_sizes_holds_a_channel_for_every_room() {
    let nats = with_limits("max_bytes_required: true");
    let channel = json!({ "flip": 0.1234567890123456, "erase": 0.1234567890123456, "burst": 0.1234567890123456 });
    for rooms in [2, 20] {
        let flags = ["--nats", &nats.urls(), "--max-rooms", &rooms.to_string()];
        let relay = Relay::start(command().args(flags));
        for room in (0..rooms).chain(0..rooms) {
            relay.room(&room.to_string()).set_channel(channel.clone()).await.ok();
        }
        relay.room("0").say(&["a"]).await;
        let mut stream = jetstream(&nats).await.get_stream(CHANNELS).await.unwrap();
        assert_eq!(stream.info().await.unwrap().state.messages, rooms);
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn no_size_is_reserved_for_channels_where_none_is_required() {
    let nats = with_limits("max_streams: 2");
    drop(relay(&nats));
    assert_eq!(settings(&nats, CHANNELS).await["max_bytes"], -1);
}

#[test]
#[ignore = "needs nats-server"]
fn each_limit_is_named_with_a_remedy_that_works() {
    const SMALL: &str = "max_bytes_required: true, disk_max_stream_bytes: 2MB";
    for (limits, flags, remedy, new_limits, new_flag) in [
        ("max_streams: 1", &[][..], "max_streams", Some("max_streams: 2"), None),
        ("max_file: 2MB", &[], "the account's max_file", Some("max_file: 32GB"), None),
        ("max_file: 2MB", &[], "lower --max-storage", None, Some("--max-storage=1MB")),
        (SMALL, &["--max-rooms=9"], "lower --max-storage", None, Some("--max-storage=1MB")),
        (SMALL, &["--max-storage=1MB"], "lower --max-rooms", None, Some("--max-rooms=9")),
    ] {
        let nats = with_limits(limits);
        let (status, message) = failed_start([&["--nats", &nats.urls()], flags].concat());
        assert!(status == 2 && message.contains(remedy), "{status}: {message}");
        let nats = new_limits.map_or(nats, with_limits);
        Relay::start(command().args(["--nats", &nats.urls()]).args(flags).args(new_flag));
    }
}
