//! Rooms that split, and members who come back into their own file.

use super::World;
use crate::{Change, Error, Fate, Refusal, Standing, What};

fn is_split(what: &What) -> bool {
    matches!(what, What::Split)
}

#[test]
fn a_split_is_named_on_both_sides_and_mended_by_a_new_invitation() {
    for renewals in [1, 3] {
        let mut world = World::new(1, &["ada", "bob", "dee", "silent"]);
        world.processes.remove("silent");
        world.say("ada", "before");
        world.settle_all();
        (0..renewals).for_each(|_| drop(world.change("bob", Change::Renew)));
        world.settle("dee");
        world.relay.frames.clear();
        world.settle("ada");
        let now = world.now;
        world.room("ada").trust_epoch(now).unwrap();
        world.change("ada", Change::Remove("dee".into()));
        ["ada", "bob"].iter().for_each(|name| drop(world.say(name, "unheard")));
        world.settle_all();
        for (name, other) in [("ada", "bob"), ("bob", "ada")] {
            let named = world.summary(name).split.unwrap_or_default();
            assert!(world.has(name, is_split) && named.contains(&other.to_owned()), "{name}");
        }

        world.room("bob").trust_epoch(now).unwrap();
        world.change("bob", Change::Remove("ada".into()));
        world.say("ada", "still unheard");
        world.invite("bob", "ada");
        world.all_talk();
        assert!(["ada", "bob", "dee"].iter().all(|name| world.summary(name).split.is_none()));
        assert_eq!(world.texts("ada")[..3], ["ada: before", "ada: unheard", "ada: still unheard"]);
        assert_eq!(world.undelivered("ada"), ["bob silent: 3"]);
    }
}

#[test]
fn a_faked_split_blocks_nothing_and_passes() {
    let mut world = World::new(2, &["ada", "bob", "eve"]);
    world.change("ada", Change::Remove("eve".into()));
    let epoch = world.epoch("ada");
    [epoch, epoch, epoch + 1].into_iter().for_each(|epoch| world.forge_in("eve", epoch));
    world.processes.remove("eve");
    assert_eq!(world.say("ada", "goes"), Fate::Done);
    assert_eq!(world.change("ada", Change::Renew), Fate::Done);
    assert_eq!(world.summary("ada").split, Some(vec!["bob".to_owned()]));
    world.all_talk();
    assert_eq!(world.summary("ada").split, None);
}

#[test]
fn one_who_was_removed_comes_back_with_one_history() {
    let mut world = World::new(3, &["ada", "bob"]);
    world.say("ada", "lost");
    world.relay.frames.clear();
    world.say("bob", "first life");
    world.settle_all();
    world.change("ada", Change::Remove("bob".into()));
    world.say("ada", "without bob");
    world.settle("bob");
    assert_eq!(world.summary("bob").standing, Standing::RemovedBy("ada".into()));

    world.invite("ada", "bob");
    world.say("bob", "second life");
    let readers = |world: &mut World| {
        let summary = world.summary("bob");
        let texts = world.history("bob").into_iter().filter_map(|entry| match entry.what {
            What::Text(text) => Some(summary.delivered_to(&text)?.join(" ")),
            _ => None,
        });
        Vec::from_iter(texts)
    };
    assert_eq!(readers(&mut world), ["ada", ""]);
    world.all_talk();
    assert_eq!(world.texts("bob")[..2], ["bob: first life", "bob: second life"]);
    assert_eq!((world.missing("bob"), world.missing("ada")), (1, 0));
}

#[test]
fn a_file_never_enters_another_room() {
    let (mut world, mut other) = (World::new(4, &["ada", "bob"]), World::new(5, &["cy"]));
    let (applicant, now) = (world.applicant("bob"), world.now);
    let (ticket, _) = other.room("cy").admit(applicant.request(), now).unwrap();
    other.settle("cy");
    let admission = other.room("cy").admission(ticket).unwrap();
    let outcome = applicant.reenter(world.room("bob"), &admission, None, now);
    assert!(matches!(outcome, Err(Error::Refused(Refusal::OtherRoom))));
    world.all_talk();
}

/// Ada and Bob have each made this many commits that the other lacks.
fn apart(seed: u64, ada: usize, bob: usize) -> World {
    let mut world = World::new(seed, &["ada", "bob", "silent"]);
    world.processes.remove("silent");
    (0..bob).for_each(|_| drop(world.change("bob", Change::Renew)));
    world.relay.frames.clear();
    let now = world.now;
    for (name, renewals) in [("ada", ada), ("bob", 0)] {
        world.settle(name);
        world.room(name).trust_epoch(now).unwrap();
        (0..renewals).for_each(|_| drop(world.change(name, Change::Renew)));
    }
    world.settle_all();
    world
}

#[test]
fn the_side_that_is_far_ahead_is_told_too() {
    let mut world = apart(6, 1, 12);
    assert!(["ada", "bob"].iter().all(|name| world.summary(name).split.is_some()));
}

#[test]
fn what_the_other_side_sent_does_not_bring_a_mended_split_back() {
    let mut world = apart(7, 6, 1);
    world.change("bob", Change::Remove("ada".into()));
    world.invite("bob", "ada");
    for _ in 0..6 {
        world.change("bob", Change::Renew);
        world.settle_all();
        assert!(["ada", "bob"].iter().all(|name| world.summary(name).split.is_none()));
    }
}

#[test]
fn a_removal_that_was_queued_outlasts_coming_back() {
    let mut world = World::new(8, &["ada", "bob", "eve"]);
    let now = world.now;
    world.room("ada").change(Change::Remove("eve".into()), now).unwrap();
    world.room("ada").say("not for eve", now).unwrap();
    world.change("bob", Change::Remove("ada".into()));
    world.invite("bob", "ada");
    world.settle_all();
    assert_eq!((world.texts("bob").len(), world.texts("eve").len()), (1, 0));
}

#[test]
fn a_late_loser_and_a_member_who_is_behind_are_no_split() {
    let mut world = World::new(9, &["ada", "bob", "cy", "silent"]);
    world.processes.remove("silent");
    world.begin_renewal("bob");
    world.change("ada", Change::Renew);
    world.pass(90);
    world.settle_all();
    (0..10).for_each(|_| drop(world.change("ada", Change::Renew)));
    world.settle("bob");
    world.relay.frames.clear();
    (0..2).for_each(|_| drop(world.say("cy", "behind")));
    world.all_talk();
    assert!(!world.has("ada", is_split));
}

#[test]
fn what_was_queued_is_not_applied_to_other_members_on_coming_back() {
    let mut world = World::new(10, &["ada", "bob", "eve"]);
    let now = world.now;
    world.room("ada").change(Change::Remove("eve".into()), now).unwrap();
    world.room("ada").say("not for eve", now).unwrap();
    world.change("bob", Change::Remove("eve".into()));
    world.invite("bob", "eve");
    world.change("bob", Change::Remove("ada".into()));
    world.invite("bob", "ada");
    world.settle_all();
    assert_eq!((world.members("bob").len(), world.texts("eve").len()), (3, 0));
}
