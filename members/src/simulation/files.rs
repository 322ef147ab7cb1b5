//! The room file as bytes on a disk.

use std::{fs, time::Duration};

use rusqlite::Connection;
use tamlink_vault::Passphrase;

use super::World;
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
