//! The room file as bytes on a disk.

use std::{fs, time::Duration};

use rusqlite::Connection;
use sha2::{Digest, Sha256};
use tamlink_vault::Passphrase;

use super::{World, relay::Stored};
use crate::{Change, Error, Locked};

/// Every sealed record in a file.
fn records(world: &World, name: &str) -> Vec<Vec<u8>> {
    let connection = Connection::open(world.path(name)).unwrap();
    let mut all = connection
        .prepare("SELECT sealed FROM state UNION ALL SELECT sealed FROM history")
        .unwrap();
    all.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

/// Whether a piece of any of them is in any file of the world's.
fn linger(world: &World, records: &[Vec<u8>]) -> bool {
    let files =
        fs::read_dir(world.folder.path()).unwrap().map(|it| fs::read(it.unwrap().path()).unwrap());
    let disk = files.collect::<Vec<_>>().concat();
    let disk: std::collections::HashSet<&[u8]> = disk.windows(16).collect();
    records.iter().flat_map(|record| record.chunks_exact(16)).any(|piece| disk.contains(piece))
}

#[test]
fn erased_texts_and_old_secrets_leave_the_disk() {
    let mut world = World::new(1, &["ada", "bob"]);
    for length in [10, 3_000, 9_000] {
        world.say("ada", &"x".repeat(length));
    }
    let old = records(&world, "ada");
    assert!(linger(&world, &old));
    world.pass(2);
    let now = world.now;
    world.room("ada").set_keep(Some(Duration::from_secs(1)), now).unwrap();
    world.change("ada", Change::Renew);
    assert!(!linger(&world, &old));
}

#[test]
fn a_passphrase_leaves_nothing_under_the_old_key() {
    let mut world = World::new(2, &["ada", "bob"]);
    world.say("ada", "kept");
    let (mut old, mut other) = (records(&world, "ada"), world.open("ada"));
    let connection = Connection::open(world.path("ada")).unwrap();
    old.push(connection.query_one("SELECT data_key FROM lock", [], |row| row.get(0)).unwrap());
    let passphrase = Passphrase::new("correct horse");
    world.room("ada").set_passphrase(passphrase.as_ref()).unwrap();
    assert!(!linger(&world, &old) && matches!(other.room.cursor(), Err(Error::Resealed)));

    let path = world.path("ada");
    let unlock = |passphrase: Option<Passphrase>| Locked::open(&path)?.unlock(passphrase.as_ref());
    assert!(
        matches!(unlock(Passphrase::new("wrong")), Err(Error::Vault(_))) && unlock(None).is_err()
    );
    *world.room("ada") = unlock(passphrase).unwrap();
    assert_eq!(world.texts("ada"), ["ada: kept"]);
}

#[test]
fn a_damaged_foreign_or_newer_file_is_refused_untouched() {
    let mut world = World::new(3, &["ada", "bob"]);
    world.say("ada", "kept");
    let (whole, path) = (fs::read(world.path("ada")).unwrap(), world.path("variant"));
    let fault = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let fault = Locked::open(&path).and_then(|file| file.unlock(None)).err();
        assert_eq!(fs::read(&path).unwrap(), bytes);
        fault
    };
    let with = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    assert!(fault(&whole).is_none());
    assert!(matches!(fault(&with(63, 3)), Some(Error::Newer(3))));
    assert!(matches!(fault(&with(71, 0)), Some(Error::Foreign)));
    for end in [20, 100, 4096, whole.len() - 4096] {
        assert!(matches!(fault(&whole[..end]), Some(Error::Damaged)), "{end}");
    }
    for record in records(&world, "ada") {
        let at = whole.windows(16).position(|it| it == &record[12..28]).unwrap();
        assert!(matches!(fault(&with(at, !whole[at])), Some(Error::Damaged)));
    }
}

/// Ada's file and its journal, as a kill leaves them at the end of a commit that erases "one", and a
/// backup from before "one".
fn killed_while_committing(seed: u64) -> (World, Vec<u8>) {
    let mut world = World::new(seed, &["ada", "bob"]);
    let (path, journal) = (world.path("ada"), world.path("ada-journal"));
    let backup = fs::read(&path).unwrap();
    world.say("ada", "one");
    world.processes.remove("ada");
    let connection = Connection::open(&path).unwrap();
    // This mode leaves the journal whole after the commit, but for the start of its header.
    connection.execute_batch("PRAGMA journal_mode = PERSIST; DELETE FROM history").unwrap();
    let mut left = fs::read(&journal).unwrap();
    drop(connection);
    let (pages, sector) = (fs::metadata(&path).unwrap().len() as u32 / 4096, 512u32);
    let checksum = u32::from_be_bytes(left[512 + 4 + 4096..][..4].try_into().unwrap());
    let sampled = (96..4096).step_by(200).map(|at| u32::from(left[512 + 4 + at])).sum();
    let fields = [u32::MAX, checksum.wrapping_sub(sampled), pages, sector, 4096];
    left[..8].copy_from_slice(&[0xd9, 0xd5, 0x05, 0xf9, 0x20, 0xa1, 0x63, 0xd7]);
    left[8..28].copy_from_slice(&fields.map(u32::to_be_bytes).concat());
    fs::write(journal, left).unwrap();
    (world, backup)
}

#[test]
fn its_own_journal_is_rolled_back_and_a_stale_one_is_refused() {
    let (mut world, _) = killed_while_committing(4);
    world.restart("ada");
    assert_eq!(world.texts("ada"), ["ada: one"]);

    let (mut world, backup) = killed_while_committing(5);
    fs::write(world.path("ada"), &backup).unwrap();
    let fault = Locked::open(&world.path("ada")).err();
    assert!(matches!(fault, Some(Error::StaleJournal(name)) if name.ends_with("ada-journal")));
    assert!(fs::read(world.path("ada")).unwrap() == backup);
    fs::remove_file(world.path("ada-journal")).unwrap();
    world.restart("ada");
    assert!(world.texts("ada").is_empty());
}

#[test]
fn a_write_ahead_log_is_turned_off_again() {
    let mut world = World::new(6, &["ada"]);
    world.processes.clear();
    Connection::open(world.path("ada"))
        .unwrap()
        .execute_batch("PRAGMA journal_mode = WAL")
        .unwrap();
    world.restart("ada");
    world.say("ada", "one");
    assert_eq!(fs::read_dir(world.folder.path()).unwrap().count(), 1);
}

#[test]
fn no_hash_in_a_file_follows_from_the_relays_frames() {
    let pinned = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/vectors/members/ada.db");
    let mut world = World::new(7, &["ada", "bob"]);
    world.say("bob", "one");
    world.settle_all();
    let hash = |it: &Stored| Sha256::digest(it.frame.id())[..12].to_vec();
    let mut hashes = Vec::from_iter(world.relay.frames.iter().map(hash));

    fs::write(world.path("old"), fs::read(pinned).unwrap()).unwrap();
    let connection = Connection::open(world.path("old")).unwrap();
    let mut unkeyed = connection.prepare("SELECT hash FROM seen").unwrap();
    let count = hashes.len();
    hashes.extend(unkeyed.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap));
    assert!(hashes.len() > count);
    world.open("old").room.erase_expired(world.now).unwrap();

    let disk = ["ada", "old"].map(|name| fs::read(world.path(name)).unwrap()).concat();
    assert!(!disk.windows(12).any(|piece| hashes.iter().any(|hash| hash == piece)));
}

#[test]
fn a_first_passphrase_renews_the_keys_before_the_next_note() {
    let mut world = World::new(8, &["ada", "bob"]);
    let epoch = world.epoch("ada");
    for passphrase in ["first", "second"] {
        world.room("ada").set_passphrase(Passphrase::new(passphrase).as_ref()).unwrap();
        world.say("ada", passphrase);
        assert_eq!(world.epoch("ada"), epoch + 1);
    }
}

#[test]
fn a_renewal_that_was_out_before_a_first_passphrase_is_not_enough() {
    let mut world = World::new(9, &["ada", "bob"]);
    world.begin_renewal("ada");
    world.copy("ada", "bare");
    world.room("ada").set_passphrase(Passphrase::new("plum tree").as_ref()).unwrap();
    world.settle("ada");
    world.say("bob", "secret");
    world.read("bare");
    assert!(world.texts("bare").is_empty());
}

#[test]
fn the_journal_of_a_files_first_commit_does_not_empty_a_backup() {
    let (world, backup) = killed_while_committing(10);
    let mut journal = fs::read(world.path("ada-journal")).unwrap();
    journal.truncate(512);
    journal[16..20].fill(0);
    fs::write(world.path("ada-journal"), journal).unwrap();
    fs::write(world.path("ada"), backup).unwrap();
    assert!(matches!(Locked::open(&world.path("ada")), Err(Error::StaleJournal(_))));
}
