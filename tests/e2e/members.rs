//! Members' rooms: joining, talking, and going.

mod absences;
mod faketime;
mod files;
mod first_release;
mod mishaps;
#[cfg(unix)]
mod screen;
mod vectors;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use harness::{Finished, Relay, User, eventually};
use serde_json::{Value, json};

use crate::without_times;

/// Runs a command on the relay that the user's file has saved.
fn run(user: &User, arguments: &[&str]) -> Finished {
    user.run(arguments, "")
}

fn history(user: &User) -> Vec<Value> {
    let ended = run(user, &["recv", "--json"]);
    assert_eq!(ended.status, 0, "{ended:?}");
    ended.json()
}

/// Each text as `name: text`.
fn texts(user: &User) -> Vec<String> {
    let text =
        |line: Value| Some(format!("{}: {}", line["from"].as_str()?, line["text"].as_str()?));
    history(user).into_iter().filter_map(text).collect()
}

fn names(user: &User) -> Vec<String> {
    let listed = run(user, &["room", "members"]).ok();
    listed.lines().map(|line| line.split_once("  ").unwrap().0.to_owned()).collect()
}

fn events(user: &User) -> Vec<String> {
    history(user).iter().filter_map(|it| Some(it["event"].as_str()?.to_owned())).collect()
}

/// Everyone reads what everyone says from now on, so they are in one epoch.
fn assert_whole(users: &[&User]) {
    static ROUND: AtomicUsize = AtomicUsize::new(0);
    let call = format!("roll call {}", ROUND.fetch_add(1, Relaxed));
    users.iter().for_each(|user| drop(run(user, &["send", &call]).ok()));
    let calls = |user: &&User| texts(user).iter().filter(|it| it.ends_with(&call)).count();
    eventually(
        || Vec::from_iter(users.iter().map(calls)).iter().all(|calls| *calls == users.len()),
        || format!("every call in {:#?}", Vec::from_iter(users.iter().map(|it| history(it)))),
    );
}

/// Ada's room, with Bob in it.
fn pair(relay: &Relay) -> (User, User) {
    let ada = User::founding(relay, "ada");
    let bob = ada.bringing(relay, "bob");
    (ada, bob)
}

fn three_talk_through(noise: &[&str]) {
    let relay = Relay::start(&[noise, &["--seed", "1"]].concat());
    let (ada, bob) = pair(&relay);
    run(&ada, &["send", "before cy came"]).ok();
    let cy = bob.bringing(&relay, "cy");

    let everyone = [("ada", &ada), ("bob", &bob), ("cy", &cy)];
    let mut chats = everyone.map(|(name, user)| (name, user.start(&relay, &["chat"])));
    chats.iter_mut().for_each(|(name, chat)| chat.type_line(&format!("this is {name}")));
    for (reader, chat) in &chats {
        let others = everyone.iter().filter(|(name, _)| name != reader);
        others.for_each(|(name, _)| chat.wait_for(&format!("{name}: this is {name}")));
    }
    let [_, _, shown] = chats.map(|(_, chat)| chat.finish().ok());
    assert!(shown.contains("* cy joined, invited by bob") && !shown.contains("before"), "{shown}");
    assert_eq!(texts(&ada), texts(&bob));
    assert_eq!(texts(&ada)[1..], texts(&cy));
    assert_eq!(run(&ada, &["room", "members"]).ok(), run(&cy, &["room", "members"]).ok());

    let kept =
        String::from_utf8_lossy(&relay.stored_bytes()).into_owned() + &relay.process().stderr();
    assert!(!kept.contains("this is"));
}

#[test]
fn three_talk_through_flips_and_drops() {
    three_talk_through(&["--flip", "0.4", "--drop", "0.1"]);
}

#[test]
fn three_talk_through_45_percent_flips() {
    three_talk_through(&["--flip", "0.45"]);
}

#[test]
fn one_who_is_removed_or_leaves_keeps_the_history_and_gets_no_more() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let cy = ada.bringing(&relay, "cy");
    run(&bob, &["send", "mine"]).ok();
    run(&ada, &["room", "remove", "nobody"]).fails(2, "no member is called nobody");
    run(&ada, &["room", "remove", "ada"]).fails(2, "room leave");
    run(&cy, &["room", "remove", "BOB"]).ok();
    run(&ada, &["send", "without bob"]).ok();
    run(&bob, &["send", "still here?"]).fails(1, "cy removed you");
    let shown = run(&bob, &["recv"]).ok();
    assert_eq!(
        without_times(&shown)[2..],
        ["bob: mine", "* cy removed you from the room; your history stays"]
    );

    run(&cy, &["room", "leave"]).ok();
    run(&ada, &["send", "alone"]).ok();
    assert_eq!(names(&ada), ["ada"]);
    assert_eq!(texts(&cy), ["bob: mine", "ada: without bob"]);
    assert_eq!(events(&ada), ["created", "joined", "joined", "removed", "left"]);
    assert_eq!(texts(&ada.bringing(&relay, "bob")), [""; 0]);
}

#[test]
fn receipts_say_who_has_a_message_unless_they_are_off() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let cy = ada.bringing(&relay, "cy");
    run(&cy, &["room", "receipts", "off"]).ok();
    assert_eq!(run(&cy, &["room", "receipts"]).ok(), "off\n");
    run(&ada, &["send", "who has this?"]).ok();
    let readers = || history(&ada).pop().unwrap()["delivered_to"].clone();
    assert_eq!(readers(), json!([]));
    assert!(history(&cy).iter().chain(&history(&bob)).all(|it| it.get("delivered_to").is_none()));
    assert_eq!(readers(), json!(["bob"]));
}

#[test]
fn history_outlives_the_relay_but_not_keep() {
    let mut relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    ada.run(&["send", "--lines"], "one\ntwo\n").ok();
    let lines = history(&bob);
    let resumed = run(&bob, &["recv", "--after", lines[1]["cursor"].as_str().unwrap()]).ok();
    assert_eq!(without_times(&resumed), ["ada: two"]);

    relay.kill();
    let offline = run(&bob, &["recv"]);
    offline.fails(1, "cannot reach");
    assert_eq!(without_times(&offline.stdout)[1..], ["ada: one", "ada: two"]);
    run(&bob, &["room", "keep", "1s"]).ok();
    eventually(|| run(&bob, &["recv"]).stdout.is_empty(), || "the history to go".into());
    run(&bob, &["room", "keep", "forever"]).ok();
    assert_eq!(run(&bob, &["recv"]).stdout, "");
}

#[test]
fn bad_input_is_refused_and_leaves_the_room_as_it_was() {
    let relay = Relay::start(&[]);
    let (ada, guest) = (User::founding(&relay, "ada"), User::without_key());
    let [invited, joined] = ada.invite(&relay, &guest, "ＡＤＡ");
    invited.fails(1, "taken");
    joined.fails(2, "taken");
    assert!(!guest.room_file().exists());
    ada.invite(&relay, &guest, "\u{430}da")[1].fails(2, "looks like a member's");

    ada.run(&["send"], "x".repeat(32 * 1024 + 1)).fails(2, "32 KiB");
    for (arguments, cause) in [
        (&["send", "--name", "bob", "hello"][..], "your name in this room is ada"),
        (&["chat", "--name", "bob"], "your name in this room is ada"),
        (&["room", "new", "--name", "ada"], "never overwritten"),
        (&["room", "new", "--key", "new.db", "--name", "a\x1b[2J"], "control character"),
        (&["room", "new", "--key", "new.db", "--name", "\u{2800}"], "something to see"),
        (&["room", "keep", "soon"], "forever"),
        (&["recv", "--after", "x"], "no cursor"),
        (&["encode", "hello"], "tamlink keygen"),
        (&["say", "-o", "a.wav", "hello"], "tamlink keygen"),
    ] {
        run(&ada, arguments).fails(2, cause);
    }
    User::with_test_key().run(&["room", "members"], "").fails(2, "tamlink room new");
    assert_eq!((names(&ada), texts(&ada)), (vec!["ada".to_owned()], Vec::new()));
}

#[test]
fn the_longest_text_arrives_and_none_passes_for_another_line() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let (longest, forged) = ("é".repeat(16 * 1024), "\x1b[2J\n2026-01-01 00:00:00 bob: forged");
    [&longest[..], forged].iter().for_each(|text| drop(ada.run(&["send"], text).ok()));
    assert_eq!(texts(&bob), [format!("ada: {longest}"), format!("ada: {forged}")]);
    let shown = run(&bob, &["recv"]).ok();
    assert!(!shown.contains('\x1b') && !shown.contains("\n2026-01-01"));
}
