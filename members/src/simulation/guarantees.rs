//! What `docs/security.md` promises, against changed clients and copied files.

use std::{sync::Arc, time::Duration};

use tamlink_core::{ParcelCodec, wire::Frame};

use super::{DAY, World};
use crate::{
    Applicant, Change, Error, Fate, MAX_MEMBERS, Refusal, Standing, What,
    group::{NewKeys, Newcomer},
    note::{Body, Note, Stance},
    sieve,
};

pub(super) fn note(text: &str) -> Vec<u8> {
    let body = Body::Text { mark: [text.len() as u8; 8], time: 0, text: text.to_owned() };
    let (stance, receipts) = (Stance::Sure, Vec::new());
    Note { stance, number: 1, before: 0, receipts, body, starts: None }.to_bytes()
}

fn is_skipped(what: &What) -> bool {
    matches!(what, What::Skipped)
}

/// Whether anything on the relay opens to this text under a file's keys, whatever the file has seen.
fn can_read(world: &mut World, name: &str, text: &str) -> bool {
    let (codec, now) = (world.room(name).codec().clone(), world.now);
    let parcels = Vec::from_iter(
        world
            .relay
            .frames
            .iter()
            .filter_map(|it| codec.read(std::slice::from_ref(&it.frame)).parcel),
    );
    let opens = world.room(name).step(now, |step| {
        let mut group = step.group()?.scratch()?;
        Ok(parcels.iter().any(|parcel| {
            match group.envelope(parcel.bytes()).map(|it| group.open(it)) {
                Some(crate::group::Opened::Note { bytes, .. }) => Note::parse(&bytes).is_some_and(
                    |it| matches!(it.body, Body::Text { text: said, .. } if said == text),
                ),
                Some(crate::group::Opened::Commit(commit)) => {
                    let _ = group.merge(commit);
                    false
                }
                _ => false,
            }
        }))
    });
    opens.unwrap()
}

#[test]
fn no_changed_client_takes_another_name() {
    let mut world = World::new(1, &["ada", "bob", "eve"]);
    for (copy, name) in [("eve1", "bob"), ("eve2", "mallory")] {
        world.copy("eve", copy);
        world.forge(copy, |group| group.rename(name));
    }
    world.copy("eve", "eve3");
    let twin = Applicant::new("ＢＯＢ").unwrap();
    world.forge("eve3", |group| group.add_anyone(twin.request()));
    world.forge("eve", |group| group.encrypt(&note("it is me")).unwrap());
    for name in ["ada", "bob"] {
        world.settle(name);
        assert_eq!(
            (world.epoch(name), world.members(name)),
            (2, ["ada", "bob", "eve"].map(String::from).to_vec())
        );
        assert!(world.texts(name) == ["eve: it is me"] && world.has(name, is_skipped));
    }
}

#[test]
fn malformed_parcels_stop_nobody() {
    let mut world = World::new(2, &["ada", "bob", "eve"]);
    world.forge("eve", |_| b"no message".to_vec());
    world.forge("eve", |group| group.encrypt(b"\xff no note").unwrap());
    world.forge("eve", |group| group.encrypt(&note(&"long".repeat(8_193))).unwrap());
    // The epoch ends at byte 20, and the ciphertext at the end.
    for place in [13, 20, usize::MAX] {
        world.copy("eve", "changed");
        world.forge("changed", |group| {
            let mut bytes = group.renew(&[], NewKeys::Plain, 0).unwrap();
            let last = bytes.len() - 1;
            bytes[place.min(last)] ^= 0x80;
            bytes
        });
    }
    world.processes.retain(|name, _| name.len() == 3 && name != "eve");
    assert_eq!(world.change("ada", Change::Renew), Fate::Done);
    assert_eq!(world.say("bob", "still here"), Fate::Done);
    world.settle_all();
    assert!(world.texts("ada") == ["bob: still here"] && world.has("ada", is_skipped));
}

#[test]
fn a_key_that_cannot_be_used_never_enters_the_tree() {
    let mut world = World::new(10, &["ada", "bob", "eve"]);
    let (package, now) = (Newcomer::new("zed").unwrap().key_package_with_no_key(), world.now);
    assert!(matches!(
        world.room("ada").admit(&package, now),
        Err(Error::Refused(Refusal::BadKeys))
    ));
    world.forge("eve", |group| group.add_anyone(&package));
    assert_eq!(world.change("ada", Change::Renew), Fate::Done);
    assert!(world.members("ada").len() == 3 && world.has("ada", is_skipped));
}

#[test]
fn a_text_waits_for_a_removal_that_has_not_got_through() {
    let mut world = World::new(11, &["ada", "bob", "eve"]);
    let now = world.now;
    let removal = world.room("ada").change(Change::Remove("eve".into()), now).unwrap();
    world.room("ada").say("secret", now).unwrap();
    assert!(world.room("ada").next_post(&[removal], now).unwrap().is_none());

    world.relay.frames.clear();
    assert_eq!(world.say("ada", "another secret"), Fate::Awaiting(vec!["bob".into()]));
    world.settle_all();
    assert_eq!((world.texts("bob").len(), world.texts("eve").len()), (2, 0));
}

#[test]
fn a_text_that_crosses_a_commit_is_not_shown_before_a_newcomer_who_gets_it() {
    let mut world = World::new(20, &["ada", "bob"]);
    let now = world.now;
    world.room("bob").say("crossing", now).unwrap();
    let post = world.room("bob").next_post(&[], now).unwrap().unwrap();
    world.change("ada", Change::Renew);
    let noiseless = tamlink_core::Temperature::new(0.0).unwrap();
    let codec = world.room("bob").codec().clone();
    let frame = post.frame(&codec, noiseless, &mut world.relay.rng);
    world.relay.post(frame);
    world.invite("ada", "cy");
    assert!(world.texts("ada").is_empty());
    world.settle_all();
    ["ada", "bob", "cy"].iter().for_each(|name| assert_eq!(world.texts(name), ["bob: crossing"]));
}

#[test]
fn a_newcomer_reads_nothing_from_before() {
    let mut world = World::new(3, &["ada", "bob"]);
    world.say("ada", "before");
    world.invite("bob", "cy");
    world.say("ada", "after");
    assert!(!can_read(&mut world, "cy", "before") && can_read(&mut world, "cy", "after"));
    world.settle("cy");
    assert!(
        world.texts("cy") == ["ada: after"] && !world.has("cy", |it| matches!(it, What::Gap(_)))
    );
}

#[test]
fn a_removed_member_is_told_and_neither_reads_nor_is_read() {
    let mut world = World::new(4, &["ada", "bob", "eve"]);
    world.say("eve", "mine");
    world.copy("eve", "changed");
    // Bob has this one encrypted, and not yet posted, when the removal comes.
    let now = world.now;
    world.read("bob");
    let crossing = world.room("bob").say("crossing", now).unwrap();
    world.room("bob").next_post(&[], now).unwrap();
    assert_eq!(world.change("ada", Change::Remove("EVE".into())), Fate::Done);
    world.forge("changed", |group| group.encrypt(&note("too late")).unwrap());
    world.forge("changed", |group| group.renew(&["ada".into()], NewKeys::Plain, 0).unwrap());
    assert_eq!(world.see_through("bob", crossing), Fate::Done);
    assert!(!can_read(&mut world, "changed", "crossing"));

    world.processes.remove("changed");
    world.settle_all();
    assert_eq!(world.texts("ada"), ["eve: mine", "bob: crossing"]);
    assert_eq!(world.texts("bob"), world.texts("ada"));
    assert_eq!(world.summary("eve").standing, Standing::RemovedBy("ada".into()));
    assert_eq!(world.texts("eve"), ["eve: mine"]);
}

#[test]
fn noise_posted_early_does_not_undo_a_removal() {
    let mut world = World::new(5, &["ada", "bob", "eve"]);
    let now = world.now;
    let commit =
        world.room("eve").step(now, |step| step.group()?.renew(&[], NewKeys::Plain, 0)).unwrap();
    let frame = world.room("eve").codec().encode(&sieve::parcel(&commit));
    // To this reader the first copy is noise, however well it scores once the second has come.
    let mut symbols: Vec<i8> = frame.symbols().collect();
    symbols[0] = 0;
    let early = Frame::from_symbols(frame.id(), &symbols).unwrap();
    for name in ["ada", "bob"] {
        let early = early.clone();
        world.room(name).reader = Arc::new(move |codec: &ParcelCodec, copies: &[Frame]| {
            codec.read(if copies == [early.clone()] { &[] } else { copies })
        });
    }
    world.relay.post(early);
    world.change("ada", Change::Remove("eve".into()));
    world.relay.post(frame);
    world.settle("bob");
    assert_eq!(world.members("bob"), ["ada", "bob"]);
}

#[test]
fn a_copy_reads_nothing_that_has_passed_keep_or_follows_a_renewal() {
    let mut world = World::new(6, &["ada", "bob", "cy"]);
    world.say("bob", "old");
    world.say("ada", "own");
    // The first try of this one is recorded, and Ada never takes it: it came in an epoch that ended.
    world.copy("bob", "earlier");
    world.change("bob", Change::Renew);
    world.settle("ada");
    let now = world.now;
    world.room("ada").set_keep(Some(Duration::from_secs(60)), now).unwrap();
    world.copy("ada", "thief");
    world.forge("earlier", |group| group.encrypt(&note("first try")).unwrap());
    assert!(can_read(&mut world, "thief", "first try"));

    world.pass(61);
    let now = world.now;
    world.room("ada").erase_expired(now).unwrap();
    world.copy("ada", "thief");
    assert!(world.history("thief").is_empty());
    assert!(["old", "own", "first try"].iter().all(|text| !can_read(&mut world, "thief", text)));

    world.say("bob", "stolen");
    assert_eq!(world.change("ada", Change::Renew), Fate::Done);
    world.say("bob", "safe");
    assert!(can_read(&mut world, "thief", "stolen") && !can_read(&mut world, "thief", "safe"));
    world.forge("thief", |group| group.encrypt(&note("as ada")).unwrap());
    world.settle("cy");
    assert!(!world.texts("cy").contains(&"ada: as ada".to_owned()));
}

#[test]
fn keys_are_renewed_after_a_day_and_a_leaver_is_removed_before_the_next_text() {
    let mut world = World::new(7, &["ada", "bob", "cy"]);
    world.say("ada", "today");
    assert_eq!(world.epoch("ada"), 2);
    world.pass(DAY);
    world.say("ada", "tomorrow");
    assert_eq!(world.epoch("ada"), 3);

    world.read("cy");
    world.copy("cy", "kept");
    assert_eq!(world.change("cy", Change::Leave), Fate::Done);
    world.say("bob", "without cy");
    assert!(world.members("bob") == ["ada", "bob"] && !can_read(&mut world, "kept", "without cy"));
    assert!(world.has("bob", |it| matches!(it, What::Left { name } if name == "cy")));
}

#[test]
fn a_late_text_fills_its_gap_and_receipts_say_who_has_what() {
    let mut world = World::new(8, &["ada", "bob", "cy"]);
    let now = world.now;
    world.room("cy").set_receipts(false, now).unwrap();
    let late = world.room("ada").say("late", now).unwrap();
    world.room("ada").next_post(&[], now).unwrap();
    world.room("ada").park(late, true, now).unwrap();
    (0..20).for_each(|number| drop(world.say("ada", &format!("number {number}"))));
    world.settle_all();
    assert!(world.has("bob", |it| matches!(it, What::Gap(gap) if gap.missing == 1)));

    world.room("ada").park(late, false, now).unwrap();
    world.settle("ada");
    let delivered = |world: &mut World| {
        let (summary, last) = (world.summary("ada"), world.history("ada").pop().unwrap());
        let What::Text(text) = last.what else { panic!() };
        summary.delivered_to(&text).unwrap().join(" ")
    };
    assert_eq!(delivered(&mut world), "");
    world.settle_all();
    assert_eq!(delivered(&mut world), "bob");
    assert!(world.texts("bob").len() == 21 && !world.has("bob", |it| matches!(it, What::Gap(_))));
}

#[test]
fn an_invitation_that_fails_leaves_nobody_and_names_and_places_are_limited() {
    let mut world = World::new(9, &["ada", "bob"]);
    let admit = |world: &mut World, name: &str| {
        let now = world.now;
        world.room("ada").admit(Applicant::new(name).unwrap().request(), now)
    };
    assert!(matches!(admit(&mut world, "Bob"), Err(Error::Refused(Refusal::Taken(_)))));
    world.processes.remove("bob");
    for number in 2..MAX_MEMBERS {
        admit(&mut world, &format!("guest {number}")).unwrap();
    }
    world.settle("ada");
    assert!(matches!(admit(&mut world, "cy"), Err(Error::Refused(Refusal::RoomFull))));
    world.pass(600);
    world.settle("ada");
    assert_eq!(world.members("ada"), ["ada", "bob"]);
}

#[test]
fn a_lookalike_is_refused_by_the_inviter_alone() {
    let mut world = World::new(12, &["ada", "bob"]);
    let now = world.now;
    let request = |name| Newcomer::new(name).unwrap().key_package(false).unwrap();
    for (name, refusal) in [
        ("bob\u{2800}", Refusal::Taken("bob".into())),
        ("b\u{43e}b", Refusal::Taken("bob".into())),
        ("\u{2800}", Refusal::BadName),
    ] {
        let outcome = world.room("ada").admit(&request(name), now);
        assert!(matches!(outcome, Err(Error::Refused(it)) if it == refusal), "{name}");
    }
    // As the first release would.
    world.forge("bob", |group| group.add_anyone(&request("b\u{43e}b")));
    world.settle("ada");
    assert_eq!(world.members("ada").len(), 3);
}

#[test]
fn an_invitation_that_was_cut_off_frees_its_name_for_the_next() {
    for posts in [0, 2, 100] {
        let mut world = World::new(13, &["ada"]);
        let (applicant, now) = (world.applicant("bob"), world.now);
        world.room("ada").admit(applicant.request(), now).unwrap();
        for _ in 0..posts {
            world.processes.get_mut("ada").unwrap().step(&mut world.relay, 256, now);
        }
        world.restart("ada");
        world.invite("ada", "bob");
        world.pass(700);
        world.all_talk();
    }
}
