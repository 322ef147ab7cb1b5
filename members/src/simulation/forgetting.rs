//! Relays that forget, and room files that come back from a backup.

use super::{DAY, Process, World};
use crate::{Applicant, Change, Error, Fate, Refusal, Standing, What, ledger::Intent, step::Step};

fn all_talk(world: &mut World) {
    let names = Vec::from_iter(world.processes.keys().cloned());
    world.settle_all();
    names.iter().for_each(|name| assert_eq!(world.say(name, "last"), Fate::Done));
    world.settle_all();
    for name in &names {
        assert_eq!(world.texts(name).iter().filter(|it| it.ends_with("last")).count(), names.len());
    }
}

#[test]
fn a_change_waits_for_whoever_may_have_made_one_that_was_lost() {
    let mut world = World::new(1, &["ada", "bob", "cy"]);
    world.change("ada", Change::Renew);
    world.relay.frames.clear();
    world.settle("cy");
    assert_eq!(world.change("bob", Change::Renew), Fate::Awaiting(vec!["ada".into()]));
    assert_eq!(world.say("bob", "meanwhile"), Fate::Done);
    all_talk(&mut world);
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
    world.forge("loser", |group| group.renew(&[], 0).unwrap());
    world.processes.remove("loser");
    world.settle("cy");
    assert_eq!(world.epoch("cy"), 2);
    all_talk(&mut world);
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
    all_talk(&mut world);
}

#[test]
fn one_whose_inviter_was_away_does_not_trust_the_epoch_of_the_welcome() {
    let mut world = World::new(10, &["ada", "bob"]);
    let (applicant, now) = (Applicant::new("cy").unwrap(), world.now);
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
    world.processes.insert("cy".to_owned(), Process::new(room));
    let frames = &mut world.relay.frames;
    frames.drain(..frames.len() - 1);
    assert!(matches!(world.change("cy", Change::Renew), Fate::Awaiting(_)));
    all_talk(&mut world);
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

/// Ada misses cy's arrival and writes a text, and dee joins before she has caught up.
fn a_text_between_two_arrivals(seed: u64) -> World {
    let mut world = World::new(seed, &["ada", "bob"]);
    world.invite("bob", "cy");
    world.settle("bob");
    world.pass(DAY);
    world.relay.frames.clear();
    assert_eq!(world.say("ada", "between the two"), Fate::Done);
    world.pass(60);
    for name in ["bob", "cy", "bob"] {
        world.settle(name);
    }
    let now = world.now;
    world.room("bob").trust_epoch(now).unwrap();
    world.invite("bob", "dee");
    world
}

#[test]
fn a_text_sent_in_doubt_reaches_an_earlier_newcomer_and_not_a_later_one() {
    for does_dee_stay in [true, false] {
        let mut world = a_text_between_two_arrivals(12);
        if !does_dee_stay {
            world.change("bob", Change::Remove("dee".into()));
        }
        world.settle_all();
        for name in ["ada", "bob", "cy"] {
            assert_eq!(world.texts(name), ["ada: between the two"], "{name}");
        }
        assert!(world.texts("dee").is_empty());
    }
}

#[test]
fn a_text_that_was_queued_offline_is_as_old_as_its_first_sending() {
    let mut world = World::new(14, &["ada", "bob"]);
    let now = world.now;
    world.room("ada").say("queued", now).unwrap();
    world.invite("bob", "cy");
    world.pass(DAY);
    world.relay.frames.clear();
    world.settle_all();
    assert_eq!(world.texts("cy"), ["ada: queued"]);
}

#[test]
fn a_text_is_not_sent_again_under_the_keys_of_one_who_has_been_removed() {
    let mut world = a_text_between_two_arrivals(13);
    world.change("bob", Change::Remove("cy".into()));
    world.read("ada");
    let now = world.now;
    let is_queued = |step: &mut Step| Ok(step.ledger.outbox.has(Intent::is_parting));
    assert!(!world.room("ada").step(now, is_queued).unwrap());
    assert_eq!(world.epoch("ada"), world.epoch("bob"));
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
        all_talk(&mut world);
        assert!(world.epoch("bob") > 2);
    }
}

#[test]
fn a_backup_renews_its_keys_and_goes_on() {
    for is_forgotten in [false, true] {
        let mut world = World::new(5, &["ada", "bob"]);
        world.copy("ada", "backup");
        (0..3).for_each(|number| drop(world.say("ada", &format!("number {number}"))));
        world.settle("bob");
        world.processes.remove("ada");
        if is_forgotten {
            world.relay.frames.clear();
        }
        assert_eq!(world.say("backup", "restored"), Fate::Done);
        all_talk(&mut world);
        assert_eq!(world.has("backup", |it| matches!(it, What::Copied)), !is_forgotten);
        assert_eq!(world.texts("bob")[3], "ada: restored");
    }
}

#[test]
fn a_backup_from_before_its_own_commit_says_to_be_invited_again() {
    let mut world = World::new(6, &["ada", "bob"]);
    world.copy("ada", "backup");
    world.change("ada", Change::Renew);
    world.processes.remove("ada");
    let now = world.now;
    let queued = world.room("backup").say("into the void", now).unwrap();
    world.settle_all();
    assert_eq!(world.room("backup").fate(queued).unwrap(), Fate::Refused(Refusal::Stranded));
    assert!(matches!(
        world.room("backup").say("hello", now),
        Err(Error::Refused(Refusal::Stranded))
    ));
}

#[test]
fn receipts_for_a_backups_later_self_are_not_taken_for_its_own() {
    for is_forgotten in [false, true] {
        let mut world = World::new(7, &["ada", "bob"]);
        world.copy("ada", "backup");
        (0..2).for_each(|number| drop(world.say("ada", &format!("number {number}"))));
        world.processes.remove("ada");
        if is_forgotten {
            world.read("bob");
            world.relay.frames.clear();
        } else {
            world.settle("bob");
        }
        assert_eq!(world.say("backup", "restored"), Fate::Done);
        let (summary, last) = (world.summary("backup"), world.history("backup").pop().unwrap());
        assert!(
            matches!(last.what, What::Text(text) if summary.delivered_to(&text) == Some(vec![]))
        );
        world.settle_all();
        assert_eq!(world.texts("bob").last().unwrap(), "ada: restored");
    }
}

#[test]
fn a_made_up_later_epoch_does_not_keep_anyone_behind() {
    let mut world = World::new(8, &["ada", "bob", "eve"]);
    world.forge("eve", |group| {
        let mut bytes = group.encrypt(b"").unwrap();
        bytes[13] = 0x7f; // the epoch's first byte
        bytes
    });
    world.settle_all();
    world.relay.frames.clear();
    world.settle("ada");
    assert!(!world.summary("ada").is_behind);
}
