//! Months that pass, and clocks that are wrong, by libfaketime. `.ci/members` runs these.

use harness::{Relay, User};

use super::{assert_whole, history, names, pair, run, texts};

/// Sets every clock to this many days from now.
fn on_day(day: i64, relay: &mut Relay, users: &[&User]) {
    relay.kill();
    relay.shift_clock(day);
    relay.revive();
    users.iter().for_each(|user| user.shift_clock(day));
}

#[test]
#[ignore = "needs faketime"]
fn after_120_days_one_can_send_invite_and_remove_with_nobody_online() {
    let mut relay = Relay::start(&["--flip", "0.4", "--seed", "1"]);
    let (ada, bob) = pair(&relay);
    let (dee, cy, fay) = (ada.bringing(&relay, "dee"), User::without_key(), User::without_key());
    let everyone = [&ada, &bob, &cy, &dee, &fay];
    for day in [2, 30, 60, 100] {
        on_day(day, &mut relay, &everyone);
        run(if day < 100 { &bob } else { &cy }, &["send", "while ada is away"]).ok();
        if day == 60 {
            bob.invite(&relay, &cy, "cy").into_iter().for_each(|side| drop(side.ok()));
        }
    }

    on_day(120, &mut relay, &everyone);
    let sent = run(&ada, &["send", "back"]);
    assert!(sent.status == 0 && !sent.stderr.contains("warning"), "{sent:?}");
    ada.invite(&relay, &fay, "fay").into_iter().for_each(|side| drop(side.ok()));
    run(&ada, &["room", "remove", "dee"]).ok();
    let missing = history(&ada).iter().filter_map(|line| line["missing"].as_u64()).sum::<u64>();
    assert_eq!((missing, names(&ada).len()), (4, 4));
    assert_whole(&[&ada, &bob, &cy, &fay]);
    assert!(!texts(&dee).iter().any(|text| text.contains("roll call")));
}

#[test]
#[ignore = "needs faketime"]
fn one_command_under_a_wrong_clock_neither_shortens_nor_lengthens_keep() {
    let mut relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    run(&ada, &["room", "keep", "30d"]).ok();
    for (day, text) in [(0, "right"), (365, "ahead"), (-365, "back")] {
        run(&bob, &["send", text]).ok();
        ada.shift_clock(day);
        run(&ada, &["room", "members"]).ok();
        ada.shift_clock(0);
        assert_eq!(texts(&ada), texts(&bob));
    }
    on_day(31, &mut relay, &[&ada]);
    run(&ada, &["recv"]).ok();
    run(&ada, &["room", "keep", "forever"]).ok();
    assert_eq!(texts(&ada), [""; 0]);
}

#[test]
#[ignore = "needs faketime"]
fn a_room_with_a_silent_member_renews_its_keys_through_lost_stores_and_says_why_not_sooner() {
    let mut relay = Relay::start(&[]);
    let (ada, _silent) = pair(&relay);
    for day in [2, 12, 22] {
        relay.lose_store();
        on_day(day, &mut relay, &[&ada]);
        let sent = run(&ada, &["send", "anyone?"]);
        let has_renewed = history(&ada).iter().any(|line| line["event"] == "renewed");
        assert_eq!((sent.stderr.contains("not renewed"), has_renewed), (day < 22, day == 22));
    }
}
