//! Members who are away for longer than texts are kept, and rooms that are full.

use super::World;
use crate::{Change, Fate, What};

/// Ada is away for 120 days, in which the others write, and Eve arrives.
fn after_a_holiday(world: &mut World) {
    for week in 0..12 {
        world.pass_days(10);
        if week == 5 {
            world.invite("bob", "eve");
        }
        world.say("bob", "from bob");
        world.say("dee", "from dee");
    }
    world.pass_days(8);
    world.restart("ada");
}

#[test]
fn one_who_was_away_catches_up_alone_and_can_make_changes() {
    let mut world = World::new(1, &["ada", "bob", "dee"]);
    after_a_holiday(&mut world);
    assert_eq!(world.say("ada", "back"), Fate::Done);
    assert_eq!((world.summary("ada").awaited, world.missing("ada")), (None, 24));
    assert_eq!(world.change("ada", Change::Remove("dee".into())), Fate::Done);
    world.invite("ada", "fay");
    world.processes.remove("dee");
    world.all_talk();
    assert!(world.texts("eve").contains(&"ada: back".to_owned()) && world.missing("fay") == 0);
}

#[test]
fn one_plain_member_or_a_plain_relay_leaves_doubt() {
    for (plain, is_relay_plain) in [(&["dee"][..], false), (&["eve"], false), (&[], true)] {
        let mut world = World::mixed(2, &["ada", "bob", "dee"], plain, is_relay_plain);
        world.say("bob", "sure, in an epoch that will end");
        world.change("bob", Change::Renew);
        world.invite("bob", "eve");
        world.change(plain.first().unwrap_or(&"eve"), Change::Renew);
        world.settle("bob");
        world.pass_days(10);
        assert!(matches!(world.change("ada", Change::Renew), Fate::Awaiting(_)), "{plain:?}");
        world.all_talk();
    }
}

#[test]
fn a_quiet_room_needs_no_roll_call_and_keeps_an_anchor() {
    let mut world = World::new(3, &["ada", "bob"]);
    for _ in 0..4 {
        world.pass_days(100);
        world.restart("ada");
        world.settle("ada");
        assert_eq!(world.summary("ada").awaited, None);
    }
    world.invite("ada", "cy");
}

#[test]
fn members_who_were_plain_make_the_promise_with_their_next_note() {
    let mut world = World::mixed(4, &["ada", "bob"], &["ada", "bob"], false);
    world.plain.clear();
    ["ada", "bob"].iter().for_each(|name| world.restart(name));
    world.say("ada", "upgraded");
    world.settle_all();
    world.change("bob", Change::Renew);
    world.pass_days(120);
    assert_eq!(world.change("ada", Change::Renew), Fate::Done);
    world.all_talk();
}

#[test]
fn a_full_room_still_lets_members_be_removed_and_leave() {
    for is_in_doubt in [false, true] {
        let mut world = World::new(5, &["ada", "bob", "cy", "eve"]);
        world.say("eve", "filler");
        world.read("ada");
        if is_in_doubt {
            world.relay.frames.clear();
        }
        world.relay.is_full = true;
        world.processes.remove("eve");
        world.settle_all();
        world.change("ada", Change::Remove("eve".into()));
        world.settle_all();
        assert_eq!(world.change("cy", Change::Leave), Fate::Done);
        world.settle_all();
        assert_eq!(world.members("bob"), ["ada", "bob"]);
        assert!(!world.has("bob", |it| matches!(it, What::Split | What::Skipped)));
    }
}

#[test]
fn one_who_is_removed_is_told_which_of_its_last_texts_may_be_lost() {
    let mut world = World::new(6, &["ada", "bob", "eve"]);
    world.say("eve", "expires unread by bob");
    world.settle("ada");
    world.change("ada", Change::Remove("eve".into()));
    world.settle("eve");
    assert_eq!(world.undelivered("eve"), ["bob: 1"]);
}

#[test]
fn a_commit_that_went_through_a_plain_relay_of_the_same_store_goes_again_long() {
    let mut world = World::new(7, &["ada", "bob", "dee"]);
    world.relay.is_plain = true;
    world.change("bob", Change::Remove("dee".into()));
    world.relay.is_plain = false;
    world.settle("bob");
    world.pass_days(8);
    world.say("ada", "secret");
    world.settle("dee");
    assert!(world.texts("dee").is_empty());
}
