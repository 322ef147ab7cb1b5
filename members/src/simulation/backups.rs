//! Room files and relays that come back from a backup.

use super::World;
use crate::{Change, Error, Fate, Refusal, What};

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
        world.all_talk();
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
fn a_backup_that_is_left_behind_cannot_be_forced_and_posts_nothing() {
    let mut world = World::new(8, &["ada", "bob"]);
    world.copy("ada", "backup");
    world.change("ada", Change::Renew);
    let (posts, now) = (world.relay.posts, world.now);
    world.settle("backup");
    assert!(matches!(
        world.room("backup").trust_epoch(now),
        Err(Error::Refused(Refusal::Stranded))
    ));
    world.pass_days(20);
    world.settle("backup");
    assert_eq!(world.summary("backup").obstacle, Some(Refusal::Stranded));
    assert_eq!(world.relay.posts, posts);
}

#[test]
fn a_backup_sends_no_receipt_under_a_key_that_was_used() {
    for days in [0, 10] {
        let mut world = World::new(9, &["ada", "bob"]);
        world.copy("ada", "backup");
        world.say("ada", "from the later self");
        world.processes.remove("ada");
        world.settle("bob");
        world.pass_days(days);
        // A receipt of Bob's own would show the backup what it is, and a renewal would end the epoch.
        world.forge("bob", |group| group.encrypt(&super::guarantees::note("for you")).unwrap());
        let epoch = world.epoch("bob");
        world.settle("backup");
        world.read("bob");
        assert_eq!(world.epoch("bob"), epoch + 1);
        assert!(!world.has("bob", |it| matches!(it, What::Skipped)));
    }
}

#[test]
fn after_a_relay_is_restored_nobody_goes_by_what_the_backup_says() {
    let mut world = World::new(10, &["ada", "bob", "cy"]);
    // These would vouch for an epoch that has ended.
    ["ada", "bob"].iter().for_each(|name| drop(world.say(name, "in the backup")));
    let backup = world.relay.frames.clone();
    world.change("ada", Change::Renew);
    world.relay.restore(backup, true);
    assert!(matches!(world.change("cy", Change::Renew), Fate::Awaiting(_)));
    world.all_talk();
    assert!(world.has("ada", |it| matches!(it, What::Renewed { by } if by == "cy")));
}

#[test]
fn a_backup_has_not_given_the_serials_of_its_later_self() {
    let mut world = World::new(11, &["ada", "bob"]);
    world.copy("ada", "backup");
    world.say("bob", "one");
    world.settle_all();
    let [first, last] = [0, 2].map(|at| world.history("ada")[at].serial);
    assert_eq!(
        [0, first, last].map(|it| world.room("backup").has_given(it).unwrap()),
        [true, true, false]
    );
}

#[test]
fn a_backup_with_a_renewal_on_its_way_renews_once_more() {
    for is_relay_plain in [true, false] {
        let mut world = World::mixed(12, &["ada", "bob", "cy"], &[], is_relay_plain);
        world.begin_renewal("ada");
        world.copy("ada", "backup");
        (0..6).for_each(|_| drop(world.say("ada", "from the later self")));
        world.processes.remove("ada");
        ["bob", "cy", "bob"].iter().for_each(|name| world.settle(name));
        world.relay.frames.clear();
        world.all_talk();
    }
}

#[test]
fn an_old_doubt_does_not_end_with_the_news_of_a_restore() {
    let mut world = World::new(13, &["ada", "bob"]);
    world.relay.lose_store();
    world.settle("ada");
    let backup = world.relay.frames.clone();
    assert_eq!(world.change("bob", Change::Renew), Fate::Done);
    world.pass_days(15);
    world.relay.restore(backup, true);
    assert!(matches!(world.change("ada", Change::Renew), Fate::Awaiting(_)));
    world.all_talk();
}
