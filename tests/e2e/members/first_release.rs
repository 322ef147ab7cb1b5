//! Sharing a room with the programs of the first release that had members' rooms. `.ci/members`
//! builds those, and runs these.

use std::{thread, time::Duration};

use harness::{Relay, User};

use super::{assert_whole, events, names, run, texts};

fn joining(host: &User, relay: &Relay, name: &str, is_old: bool) -> User {
    let guest = User::without_key();
    guest.use_first_release(is_old);
    host.invite(relay, &guest, name).into_iter().for_each(|side| drop(side.ok()));
    guest
}

fn founding(relay: &Relay, name: &str, is_old: bool) -> User {
    let user = User::without_key();
    user.use_first_release(is_old);
    user.run(&["room", "new", "--name", name, "--relay", &relay.url()], "").ok();
    user
}

#[test]
#[ignore = "needs the first release"]
fn members_of_both_releases_share_a_room_on_a_relay_of_either() {
    for (is_relay_old, is_founder_old) in
        [(true, true), (true, false), (false, true), (false, false)]
    {
        let flags = ["--flip", "0.3", "--seed", "1"];
        let start = if is_relay_old { Relay::start_first_release } else { Relay::start };
        let mut relay = start(&flags);
        let ada = founding(&relay, "ada", is_founder_old);
        let bob = joining(&ada, &relay, "bob", !is_founder_old);
        let cy = joining(&bob, &relay, "cy", is_founder_old);
        let everyone = [&ada, &bob, &cy];
        everyone.iter().for_each(|user| drop(run(user, &["room", "renew"]).ok()));
        assert_whole(&everyone);

        run(&bob, &["room", "renew"]).ok();
        relay.kill();
        relay.lose_store();
        relay.revive();
        assert_whole(&everyone);
        run(&bob, &["room", "remove", "cy"]).ok();
        assert_eq!(names(&ada), ["ada", "bob"]);
        assert!(everyone.iter().all(|user| !events(user).contains(&"skipped".to_owned())));
    }
}

#[test]
#[ignore = "needs the first release"]
fn a_commit_that_has_expired_splits_no_mixed_room() {
    for is_absentee_old in [true, false] {
        let relay = Relay::start(&["--retention", "4s"]);
        let ada = founding(&relay, "ada", is_absentee_old);
        let bob = joining(&ada, &relay, "bob", !is_absentee_old);
        run(&bob, &["room", "renew"]).ok();
        thread::sleep(Duration::from_secs(6));
        let chat = bob.start(&relay, &["chat"]);
        // It is made now, or stays queued until Bob has answered.
        run(&ada, &["room", "renew"]);
        let follower = ada.start(&relay, &["chat"]);
        chat.wait_for("ada renewed their keys");
        drop(follower);
    }
}

#[test]
#[ignore = "needs the first release"]
fn its_files_and_its_store_go_on_and_its_running_programs_stop() {
    let mut relay = Relay::start_first_release(&[]);
    let ada = founding(&relay, "ada", true);
    let bob = joining(&ada, &relay, "bob", true);
    run(&ada, &["send", "one"]).ok();
    let cursor = run(&bob, &["recv", "--json"]).json().pop().unwrap()["cursor"].clone();
    run(&ada, &["send", "two"]).ok();
    relay.upgrade();

    let follower = ada.start(&relay, &["recv", "--follow"]);
    follower.wait_for("two");
    [&ada, &bob].iter().for_each(|user| user.use_first_release(false));
    assert_eq!(texts(&ada), ["ada: one", "ada: two"]);
    let resumed = run(&bob, &["recv", "--after", cursor.as_str().unwrap()]);
    assert!(
        resumed.stderr.is_empty() && resumed.stdout.lines().next().unwrap().ends_with("ada: two")
    );
    assert_whole(&[&ada, &bob]);
    follower.finish_unaided().fails(2, "run the command again");
    ada.use_first_release(true);
    run(&ada, &["recv"]).fails(2, "upgrade tamlink");
}
