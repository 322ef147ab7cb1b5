//! One command under a wrong clock.

use std::time::Duration;

use super::{DAY, World};
use crate::Change;

const YEAR: Duration = Duration::from_secs(365 * DAY);

fn keeping_a_month(seed: u64) -> World {
    let mut world = World::new(seed, &["ada", "bob"]);
    let now = world.now;
    world.room("ada").set_keep(Some(Duration::from_secs(30 * DAY)), now).unwrap();
    world
}

/// Ada runs a command while her clock is off by this. The relay's is right.
fn run_at(world: &mut World, shift: impl Fn(std::time::SystemTime) -> std::time::SystemTime) {
    let right = world.now;
    world.now = shift(right);
    world.settle("ada");
    world.now = right;
}

/// The texts that the file holds, hidden or not.
fn stored(world: &mut World) -> Vec<String> {
    let right = world.now;
    world.now -= YEAR;
    let texts = world.texts("ada");
    world.now = right;
    texts
}

#[test]
fn a_clock_a_year_ahead_erases_no_history_and_no_commit() {
    let mut world = keeping_a_month(1);
    world.say("ada", "kept");
    world.change("ada", Change::Renew);
    run_at(&mut world, |now| now + YEAR);
    assert_eq!(world.texts("ada"), ["ada: kept"]);
    world.relay.frames.clear();
    world.all_talk();
}

#[test]
fn a_text_is_kept_for_as_long_whatever_the_clock_said_when_it_came() {
    for is_ahead in [false, true] {
        let mut world = keeping_a_month(2);
        // The last time that Ada's file knows has passed `keep` too.
        world.pass_days(40);
        world.say("bob", "meanwhile");
        run_at(&mut world, |now| if is_ahead { now + YEAR } else { now - YEAR });
        for (days, count) in [(1, 1), (29, 1), (2, 0)] {
            world.pass_days(days);
            world.settle("ada");
            assert_eq!(stored(&mut world).len(), count, "{is_ahead} {days}");
        }
    }
}

#[test]
fn with_no_relay_history_is_hidden_at_once_and_erased_an_hour_later() {
    let mut world = keeping_a_month(3);
    world.say("ada", "old");
    for (seconds, count) in [(40 * DAY, 1), (3_000, 1), (600, 0)] {
        world.pass(seconds);
        let now = world.now;
        world.room("ada").erase_expired(now).unwrap();
        assert_eq!((world.texts("ada").len(), stored(&mut world).len()), (0, count));
    }
}

#[test]
fn a_clock_a_year_ahead_ends_no_doubt() {
    let mut world = World::new(4, &["ada", "bob"]);
    world.relay.frames.clear();
    world.settle("ada");
    run_at(&mut world, |now| now + YEAR);
    assert_eq!(world.summary("ada").awaited, Some(vec!["bob".to_owned()]));
}

#[test]
fn a_clock_a_year_back_erases_nothing_even_if_the_relay_shares_it() {
    let mut world = keeping_a_month(5);
    world.say("ada", "before");
    world.say("bob", "meanwhile");
    world.relay.date -= YEAR;
    run_at(&mut world, |now| now - YEAR);
    world.pass(60);
    world.settle("ada");
    assert_eq!(world.texts("ada").len(), 2);
}

#[test]
fn a_clock_that_has_stood_still_shortens_nothing() {
    for hours in [&[0][..], &[2, 4], &[0, 3, 6]] {
        let mut world = keeping_a_month(6);
        let stopped = world.now;
        world.pass_days(40);
        world.say("bob", "meanwhile");
        for hours in hours {
            run_at(&mut world, |_| stopped + Duration::from_secs(hours * 3_600));
        }
        world.settle("ada");
        assert_eq!(world.texts("ada"), ["bob: meanwhile"]);
    }
}
