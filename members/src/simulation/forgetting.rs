//! Relays that lose commits, and members who are in doubt.

use std::time::Duration;

use super::{DAY, World};
use crate::{Applicant, Change, Fate, Standing, What, group::NewKeys};

#[test]
fn a_change_waits_for_whoever_may_have_made_one_that_was_lost() {
    let mut world = World::new(1, &["ada", "bob", "cy"]);
    world.change("ada", Change::Renew);
    world.relay.frames.clear();
    world.settle("cy");
    assert_eq!(world.change("bob", Change::Renew), Fate::Awaiting(vec!["ada".into()]));
    assert_eq!(world.say("bob", "meanwhile"), Fate::Done);
    world.all_talk();
    assert!(world.has("ada", |it| matches!(it, What::Renewed { by } if by == "bob")));
    assert_eq!(world.texts("ada")[0], "bob: meanwhile");
}

#[test]
fn a_loser_that_outlives_the_winner_is_not_believed() {
    let mut world = World::new(2, &["ada", "bob", "cy"]);
    world.copy("bob", "loser");
    world.change("ada", Change::Renew);
    world.settle("bob");
    world.relay.frames.clear();
    world.forge("loser", |group| group.renew(&[], NewKeys::Plain, 0).unwrap());
    world.processes.remove("loser");
    world.settle("cy");
    assert_eq!(world.epoch("cy"), 2);
    world.all_talk();
}

#[test]
fn one_who_was_away_finds_the_commits_posted_again_and_is_told_what_is_missing() {
    let mut world = World::new(3, &["ada", "bob", "eve"]);
    world.change("ada", Change::Remove("eve".into()));
    for day in 0..12 {
        world.pass(DAY);
        world.say("ada", &format!("day {day}"));
    }
    let frames = &mut world.relay.frames;
    frames.drain(..frames.len() - 2);
    assert_eq!(world.say("bob", "am I late?"), Fate::Done);
    assert!(world.summary("bob").is_behind && world.has("bob", |it| matches!(it, What::Behind)));
    world.settle_all();
    assert!(world.has("bob", |it| matches!(it, What::Gap(gap) if gap.missing == 11)));
    assert_eq!(world.texts("ada").last().unwrap(), "bob: am I late?");
    assert_eq!(world.summary("eve").standing, Standing::RemovedBy("ada".into()));
}

#[test]
fn a_text_that_waits_for_a_removal_does_not_hold_up_the_roll_call() {
    let mut world = World::new(9, &["ada", "bob", "eve"]);
    world.processes.remove("eve");
    world.change("ada", Change::Renew);
    world.relay.frames.clear();
    let now = world.now;
    world.room("ada").change(Change::Remove("eve".into()), now).unwrap();
    let held = world.room("ada").say("without eve", now).unwrap();
    world.settle_all();
    assert_eq!(world.room("ada").fate(held).unwrap(), Fate::Done);
    world.all_talk();
}

#[test]
fn one_whose_inviter_was_away_does_not_trust_the_epoch_of_the_welcome() {
    let mut world = World::new(10, &["ada", "bob"]);
    let (applicant, now) = (Applicant::posting_long("cy").unwrap(), world.now);
    let (ticket, _) = world.room("ada").admit(applicant.request(), now).unwrap();
    world.read("ada");
    let read = world.relay.frames.len();
    while world.epoch("bob") == 1 {
        world.processes.get_mut("ada").unwrap().step(&mut world.relay, 256, now);
        world.read("bob");
    }
    world.change("bob", Change::Renew);
    world.relay.frames.drain(..read);
    world.settle_all();
    let admission = world.room("ada").admission(ticket).unwrap();
    let room = applicant.enter(&world.path("cy"), &admission, None, now).unwrap();
    world.start("cy", room);
    let frames = &mut world.relay.frames;
    frames.drain(..frames.len() - 1);
    assert!(matches!(world.change("cy", Change::Renew), Fate::Awaiting(_)));
    world.all_talk();
}

#[test]
fn a_text_that_may_have_been_read_is_not_sent_again_to_a_newcomer() {
    let mut world = World::new(11, &["ada", "bob"]);
    let now = world.now;
    world.room("bob").say("between us", now).unwrap();
    while world.texts("ada").is_empty() {
        world.processes.get_mut("bob").unwrap().step(&mut world.relay, 256, now);
        world.read("ada");
    }
    world.invite("ada", "cy");
    world.pass(60);
    world.relay.frames.clear();
    world.settle("bob");
    world.settle_all();
    assert!(world.texts("cy").is_empty());
    assert_eq!(world.texts("ada"), ["bob: between us"]);
}

#[test]
fn a_text_sent_in_doubt_is_not_repeated_past_an_arrival_and_its_sender_is_told() {
    // Whatever the inviter's clock says.
    for slowness in [0, 60, DAY] {
        let mut world = World::new(12, &["ada", "bob"]);
        world.invite("bob", "cy");
        world.settle("bob");
        world.pass(DAY);
        world.relay.frames.clear();
        assert_eq!(world.say("ada", "between the two"), Fate::Done);
        ["bob", "cy", "bob"].iter().for_each(|name| world.settle(name));
        let now = world.now;
        world.room("bob").trust_epoch(now).unwrap();
        world.now -= Duration::from_secs(slowness);
        world.invite("bob", "dee");
        world.now = now;
        world.settle_all();
        assert_eq!(world.texts("bob"), ["ada: between the two"]);
        assert!(world.texts("cy").is_empty() && world.texts("dee").is_empty());
        assert_eq!(world.undelivered("ada"), ["cy: 1", "dee: 1"]);
    }
}

#[test]
fn every_text_that_was_sent_while_behind_arrives() {
    let mut world = World::new(15, &["ada", "bob"]);
    (0..10).for_each(|_| drop(world.change("ada", Change::Renew)));
    world.relay.frames.clear();
    (0..300).for_each(|number| assert_eq!(world.say("bob", &number.to_string()), Fate::Done));
    world.settle_all();
    let all = Vec::from_iter((0..300).map(|number| format!("bob: {number}")));
    assert_eq!((world.texts("ada"), world.missing("ada")), (all, 0));
}

#[test]
fn a_text_that_has_passed_keep_cannot_go_again_and_its_sender_is_told() {
    let mut world = World::new(16, &["ada", "bob"]);
    (0..10).for_each(|_| drop(world.change("ada", Change::Renew)));
    world.relay.frames.clear();
    let now = world.now;
    world.room("bob").set_keep(Some(Duration::from_secs(100)), now).unwrap();
    world.say("bob", "fleeting");
    world.pass(200);
    world.settle_all();
    assert_eq!(world.undelivered("bob"), ["ada: 1"]);
}

/// Bob is in doubt, and the relay has Ada's removal of Cy with nothing after it.
fn a_removal_with_no_sequel(seed: u64) -> World {
    let mut world = World::new(seed, &["ada", "bob", "cy"]);
    let (before, now) = (world.relay.frames.len(), world.now);
    world.room("ada").change(Change::Remove("cy".into()), now).unwrap();
    while world.relay.frames.len() == before {
        world.processes.get_mut("ada").unwrap().step(&mut world.relay, 256, now);
    }
    world.read("ada");
    world.relay.frames.drain(..before);
    world.read("bob");
    world
}

#[test]
fn no_text_goes_out_while_a_valid_commit_is_held() {
    let mut world = a_removal_with_no_sequel(17);
    assert!(matches!(world.say("bob", "secret"), Fate::Awaiting(_)));
    world.settle("cy");
    world.settle_all();
    assert_eq!((world.texts("ada"), world.texts("cy")), (vec!["bob: secret".to_owned()], vec![]));
}

#[test]
fn junk_of_the_next_epoch_keeps_nobody_behind() {
    let mut world = a_removal_with_no_sequel(18);
    let epoch = world.epoch("cy");
    for _ in 0..40 {
        world.forge_in("cy", epoch + 1);
        world.copy("cy", "rival");
        world.forge("rival", |group| group.renew(&[], NewKeys::Plain, 0).unwrap());
    }
    world.read("bob");
    world.settle("ada");
    world.read("bob");
    assert_eq!(world.members("bob"), ["ada", "bob"]);
}

#[test]
fn the_fourteen_days_run_from_the_first_doubt() {
    for (pause, losses) in [(5, 4), (8, 4), (8, 1)] {
        let mut world = World::new(19, &["ada", "bob", "silent"]);
        world.processes.remove("silent");
        let epoch = world.epoch("ada");
        for visit in 0..=15_u64.div_ceil(pause) {
            if visit < losses {
                world.relay.lose_store();
            }
            world.say("ada", "still here");
            world.settle_all();
            assert_eq!(world.epoch("ada") > epoch, visit * pause > 14, "{pause} {visit}");
            world.pass_days(pause);
        }
    }
}

#[test]
fn a_newcomer_is_told_of_a_lost_text_from_an_earlier_epoch() {
    let mut world = World::new(20, &["ada", "bob"]);
    world.say("bob", "before");
    world.invite("ada", "cy");
    world.say("bob", "lost");
    world.change("bob", Change::Renew);
    world.settle("ada");
    world.relay.frames.clear();
    world.all_talk();
    assert_eq!(world.missing("cy"), 1);
}

#[test]
fn a_renewal_says_who_has_yet_to_follow() {
    let mut world = World::new(21, &["ada", "bob", "cy"]);
    world.change("ada", Change::Renew);
    assert_eq!(world.summary("ada").lagging, ["bob", "cy"]);
    ["bob", "ada"].iter().for_each(|name| world.settle(name));
    assert_eq!(world.summary("ada").lagging, ["cy"]);
}

#[test]
fn one_whose_arrival_was_missed_is_named_to_the_sender() {
    let mut world = World::new(14, &["ada", "bob"]);
    let now = world.now;
    world.room("ada").say("queued", now).unwrap();
    world.invite("bob", "cy");
    world.pass(DAY);
    world.relay.frames.clear();
    world.settle_all();
    assert_eq!(world.texts("bob"), ["ada: queued"]);
    assert_eq!(world.undelivered("ada"), ["cy: 1"]);
}

#[test]
fn a_room_outlives_a_silent_member() {
    for is_forced in [true, false] {
        let mut world = World::new(4, &["ada", "bob", "cy"]);
        world.processes.remove("cy");
        world.relay.frames.clear();
        world.settle_all();
        assert_eq!(world.change("ada", Change::Renew), Fate::Awaiting(vec!["cy".into()]));
        let now = world.now;
        if is_forced {
            world.room("ada").trust_epoch(now).unwrap()
        } else {
            world.pass(15 * DAY)
        }
        world.all_talk();
        assert!(world.epoch("bob") > 2);
    }
}

#[test]
fn a_made_up_later_epoch_does_not_keep_anyone_behind() {
    let mut world = World::new(8, &["ada", "bob", "eve"]);
    world.forge_in("eve", 1 << 62);
    world.settle_all();
    world.relay.frames.clear();
    world.settle("ada");
    assert!(!world.summary("ada").is_behind);
}

#[test]
fn one_who_looks_in_once_a_fortnight_does_not_give_up_on_answers_that_expired() {
    for (plain, is_relay_plain) in [(&[][..], true), (&["bob"], false)] {
        let mut world = World::mixed(22, &["ada", "bob", "dee"], plain, is_relay_plain);
        world.pass_days(8);
        ["ada", "dee", "bob"].iter().for_each(|name| world.settle(name));
        assert_eq!(world.change("bob", Change::Remove("dee".into())), Fate::Done);
        world.pass_days(15);
        // She knows no more than Ada does.
        world.settle("dee");
        world.say("ada", "a fortnight later");
        assert!(world.summary("ada").awaited.is_some());
        world.processes.remove("dee");
        world.all_talk();
    }
}

#[test]
fn a_commit_that_was_taken_for_junk_is_believed_when_it_comes_again() {
    let mut world = World::new(23, &["ada", "bob"]);
    let first = world.relay.frames.len();
    world.change("ada", Change::Renew);
    let second = world.relay.frames.len();
    world.change("ada", Change::Renew);
    world.relay.frames.drain(first..second);
    world.read("bob");
    world.relay.frames.clear();
    world.all_talk();
}

#[test]
fn a_removal_that_another_made_first_also_says_who_has_yet_to_follow() {
    let mut world = World::new(24, &["ada", "bob", "cy", "eve"]);
    let now = world.now;
    let ticket = world.room("ada").change(Change::Remove("eve".into()), now).unwrap();
    world.change("bob", Change::Remove("eve".into()));
    assert_eq!(world.see_through("ada", ticket), Fate::Done);
    assert_eq!(world.summary("ada").lagging, ["cy"]);
}

#[test]
fn commits_that_go_again_after_a_loss_outlast_texts_in_a_mixed_room_too() {
    let mut world = World::mixed(25, &["ada", "bob"], &["eve"], false);
    world.invite("bob", "eve");
    world.relay.frames.clear();
    ["ada", "bob"].iter().for_each(|name| world.settle(name));
    world.pass_days(15);
    world.say("ada", "a fortnight later");
    world.all_talk();
}

#[test]
fn no_text_goes_under_keys_that_a_held_renewal_replaces() {
    let mut world = World::new(26, &["ada", "bob"]);
    world.copy("ada", "thief");
    let (before, now) = (world.relay.frames.len(), world.now);
    world.begin_renewal("ada");
    world.processes.get_mut("ada").unwrap().step(&mut world.relay, 256, now);
    world.relay.frames.drain(..before);
    assert!(matches!(world.say("bob", "secret"), Fate::Awaiting(_)));
    world.read("thief");
    assert!(world.texts("thief").is_empty());
}
