//! `chat` in a pipe, `send` and `recv`.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use harness::{Relay, User, eventually};

use crate::{token, without_times};

#[test]
fn two_chats_talk_both_ways_through_noise() {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--flip", "0.2", "--seed", "1"]));
    let [mut ada, mut bob] =
        ["ada", "bob"].map(|name| user.start(&relay, &["chat", "--name", name]));
    ada.type_line("Are you there?");
    bob.wait_for("ada: Are you there?");
    bob.type_line("/noise flip 44%");
    bob.type_line("//Just about.");
    ada.wait_for("bob: /Just about.");

    assert_eq!(user.start(&relay, &["noise"]).finish().ok(), "flip 44%\n");
    assert_eq!(without_times(&ada.finish().ok()), ["bob: /Just about."]);
    assert_eq!(without_times(&bob.finish().ok()), ["ada: Are you there?"]);
}

#[test]
fn chat_sends_all_its_input_before_it_ends() {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--drop", "0.3", "--seed", "1"]));
    user.start(&relay, &["chat"]).finish_with(b"one\ntwo\n/quit\nthree\n").ok();
    assert_eq!(
        without_times(&user.start(&relay, &["recv"]).finish().ok()),
        ["ada: one", "ada: two"]
    );
}

#[test]
fn recv_resumes_from_its_cursor() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    user.start(&relay, &["send", "--lines"]).finish_with(b"one\ntwo\n").ok();
    let first = user.start(&relay, &["recv", "--json"]).finish().json();
    user.start(&relay, &["send", "three"]).finish().ok();
    let rest = user
        .start(&relay, &["recv", "--after", first[1]["cursor"].as_str().unwrap()])
        .finish()
        .ok();
    assert_eq!(without_times(&rest), ["ada: three"]);
    assert_eq!(user.start(&relay, &["recv", "--after", "nonsense"]).finish().status, 2);
}

#[test]
fn recv_ends_quietly_when_its_reader_does() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    user.start(&relay, &["send", "--lines"])
        .finish_with(format!("{}\n", "-".repeat(30_000)).repeat(5).as_bytes())
        .ok();
    for (follow, lines) in [(None, 1), (Some("--follow"), 5)] {
        let mut command = user.command(&["recv", "--relay", &relay.url()]);
        let mut recv =
            command.args(follow).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        assert_eq!(BufReader::new(recv.stdout.take().unwrap()).lines().take(lines).count(), lines);
        eventually(|| recv.try_wait().unwrap().is_some(), || "recv to end".into());
        let ended = recv.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn send_obeys_a_rate_limit() {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--max-rate", "4"]));
    user.start(&relay, &["send", "--lines"]).finish_with("go\n".repeat(8).as_bytes()).ok();
    assert_eq!(user.start(&relay, &["recv"]).finish().ok().lines().count(), 8);
}

#[test]
fn the_relay_keeps_no_text_name_key_or_token() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    user.start(&relay, &["send", "--name", "Bartholomew", "the treasure is under the oak"])
        .finish()
        .ok();
    user.start(&relay, &["noise", "--flip", "0.1"]).finish().ok();
    let frame = relay.frames(token()).remove(0);

    let kept =
        String::from_utf8_lossy(&relay.stored_bytes()).into_owned() + &relay.process().stderr();
    assert!(
        kept.contains(frame["id"].as_str().unwrap()),
        "the search must be able to find something"
    );
    let key = include_str!("../vectors/v1/room.key").lines().last().unwrap();
    for secret in ["treasure", "Bartholomew", &key[20..40], token()] {
        assert!(!kept.to_lowercase().contains(&secret.to_lowercase()), "{secret}");
    }
}

#[test]
fn format_2_chats_talk_through_39_percent_and_long_messages_keep_their_place() {
    let user = User::with_key(include_bytes!("../vectors/v2/room.key"));
    let relay = Relay::start(&["--flip", "0.39", "--seed", "1"]);
    let [mut ada, mut bob] =
        ["ada", "bob"].map(|name| user.start(&relay, &["chat", "--name", name]));
    // Too long to be decoded in line.
    let long = "far ".repeat(320) + "away";
    ada.type_line(&long);
    bob.wait_for("far away");
    bob.type_line("Heard you.");
    ada.wait_for("bob: Heard you.");

    let said = [format!("ada: {long}"), "bob: Heard you.".to_owned()];
    assert_eq!(without_times(&bob.finish().ok()), said[..1]);
    assert_eq!(without_times(&ada.finish().ok()), said[1..]);
    assert_eq!(without_times(&user.start(&relay, &["recv"]).finish().ok()), said);
}
