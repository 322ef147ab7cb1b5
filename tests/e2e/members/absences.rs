//! Texts that expire, rooms that are full, relays that are restored, and rooms that split.

use std::{thread, time::Duration};

use harness::{Relay, User, eventually};

use super::{assert_whole, events, names, pair, run, texts};

#[test]
fn one_who_was_away_makes_changes_with_nobody_online() {
    let relay = Relay::start(&["--retention", "4s", "--flip", "0.2", "--seed", "1"]);
    let (ada, bob) = pair(&relay);
    let _dee = ada.bringing(&relay, "dee");
    run(&bob, &["room", "renew"]).ok();
    let cy = bob.bringing(&relay, "cy");
    run(&cy, &["room", "renew"]).ok();
    // However long that took, Ada's place and all but the long frames have expired after this.
    thread::sleep(Duration::from_secs(6));

    let sent = run(&ada, &["send", "back"]);
    assert!(sent.status == 0 && !sent.stderr.contains("warning"), "{sent:?}");
    run(&ada, &["room", "remove", "dee"]).ok();
    let fay = ada.bringing(&relay, "fay");
    for member in [&ada, &bob, &cy, &fay] {
        assert_eq!(names(member), ["ada", "bob", "fay", "cy"]);
    }
}

#[test]
fn whoever_fills_a_room_can_be_removed() {
    let relay = Relay::start(&["--max-room-storage", "1MB"]);
    let (ada, bob) = pair(&relay);
    let eve = ada.bringing(&relay, "eve");
    eve.run(&["send", "--lines"], "filler\n".repeat(100)).fails(1, "storage is full");
    assert!(!texts(&ada).is_empty());

    let mut chat = bob.start(&relay, &["chat"]);
    chat.type_line("anyone?");
    chat.wait_for("storage is full");
    assert!(!chat.finish().stderr.contains("connection lost"));
    run(&ada, &["room", "remove", "eve"]).ok();
    run(&bob, &["room", "leave"]).ok();
    assert_eq!(names(&ada), ["ada"]);
}

/// Ada renews her keys, and the relay then goes back to before that.
fn restored_past_a_renewal(flags: &[&str]) -> (Relay, [User; 3]) {
    let mut relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let cy = ada.bringing(&relay, "cy");
    [&ada, &bob].iter().for_each(|user| drop(run(user, &["send", "in the backup"]).ok()));
    let backup = relay.back_up();
    run(&ada, &["room", "renew"]).ok();
    relay.restore(backup, flags);
    (relay, [ada, bob, cy])
}

#[test]
fn members_carry_on_by_themselves_after_a_restore() {
    let (_relay, [ada, bob, cy]) = restored_past_a_renewal(&["--restored"]);
    run(&cy, &["room", "renew"]).fails(1, "stays queued");
    assert_whole(&[&ada, &bob, &cy]);
    assert!([&ada, &bob, &cy].iter().all(|it| !events(it).contains(&"split".to_owned())));
}

#[test]
fn a_split_is_named_and_mended_in_the_same_file() {
    let (relay, [ada, bob, cy]) = restored_past_a_renewal(&[]);
    run(&cy, &["room", "renew"]).ok();
    run(&bob, &["send", "ada cannot read this"]).ok();
    run(&ada, &["send", "nor they this"]).ok();
    for user in [&bob, &ada] {
        eventually(|| events(user).contains(&"split".to_owned()), || "a split".into());
        let sent = run(user, &["send", "hello?"]);
        assert!(sent.status == 0 && sent.stderr.contains("split"), "{sent:?}");
    }

    run(&bob, &["room", "remove", "ada"]).ok();
    let inviter = bob.start(&relay, &["invite"]);
    run(&ada, &["join", &inviter.code()]).ok();
    inviter.finish().ok();
    assert_whole(&[&ada, &bob, &cy]);
    assert_eq!(
        texts(&ada)[..3],
        ["ada: in the backup", "bob: in the backup", "ada: nor they this"]
    );
    assert!(events(&ada).contains(&"undelivered".to_owned()));
    for user in [&ada, &bob, &cy] {
        assert!(!run(user, &["send", "whole"]).stderr.contains("warning"));
    }
}

#[test]
fn one_who_was_removed_joins_with_the_same_file_but_no_other_room() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    run(&bob, &["send", "first life"]).ok();
    run(&ada, &["room", "remove", "bob"]).ok();
    let stranger = User::founding(&relay, "cy");
    stranger.invite(&relay, &bob, "bob")[1].fails(2, "another room");
    assert_eq!(names(&stranger), ["cy"]);

    ada.invite(&relay, &bob, "bob").into_iter().for_each(|side| drop(side.ok()));
    run(&bob, &["send", "second life"]).ok();
    assert_eq!(texts(&bob), ["bob: first life", "bob: second life"]);
    assert_eq!(texts(&ada), texts(&bob));
}

#[test]
fn a_renewal_says_who_has_yet_to_follow() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    assert!(run(&ada, &["room", "renew"]).stderr.contains("yet to follow: bob"));
    run(&bob, &["recv"]).ok();
    assert!(!run(&ada, &["room", "members"]).stderr.contains("yet to follow"));
}
