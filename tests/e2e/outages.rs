//! A relay that goes away.

use harness::{Process, Relay, User};

use crate::{token, without_times};

fn conversation() -> (User, Relay, Process, Process) {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--flip", "0.2", "--seed", "1"]));
    let (mut chat, reader) =
        (user.start(&relay, &["chat"]), user.start(&relay, &["recv", "--follow"]));
    chat.type_line("before");
    chat.wait_for("message 1: sent");
    reader.wait_for("before");
    (user, relay, chat, reader)
}

/// What was typed during the outage arrives once, and in order.
fn assert_recovers(mut chat: Process, reader: &Process, end_outage: impl FnOnce()) {
    chat.type_line("during 1");
    chat.type_line("during 2");
    reader.wait_for("connection lost");
    chat.wait_for("connection lost");
    end_outage();
    chat.type_line("after");
    reader.wait_for("ada: after");
    assert_eq!(
        without_times(&reader.stdout()),
        ["ada: before", "ada: during 1", "ada: during 2", "ada: after"]
    );
    assert!(reader.stderr().contains("reconnected"));
    chat.finish().ok();
}

#[test]
fn a_restart_loses_nothing() {
    let (_user, mut relay, chat, reader) = conversation();
    relay.kill();
    assert_recovers(chat, &reader, || relay.revive());
}

#[test]
fn an_empty_store_does_not_strand_the_cursor() {
    let (_user, mut relay, chat, reader) = conversation();
    relay.kill();
    relay.lose_store();
    assert_recovers(chat, &reader, || relay.revive());
}

#[cfg(unix)]
#[test]
fn silence_is_noticed() {
    let (_user, relay, chat, reader) = conversation();
    relay.process().signal("STOP");
    assert_recovers(chat, &reader, || relay.process().signal("CONT"));
}

#[test]
fn a_dead_relay_in_a_list_is_passed_over() {
    let (user, mut dead, live) = (User::with_test_key(), Relay::start(&[]), Relay::start(&[]));
    dead.kill();
    user.run(&["send", "--relay", &format!("{},{}", dead.url(), live.url()), "hello"], "").ok();
    assert_eq!(live.frames(token()).len(), 1);

    for command in ["send", "recv", "chat", "noise"] {
        let ended = user.start(&dead, &[command]).finish_with(b"hello");
        assert!(
            ended.status == 1
                && ended.stderr.lines().count() == 1
                && ended.stderr.contains("tamlink-relay"),
            "{ended:?}"
        );
    }
}
