//! The room file on a disk.

use std::fs;

use harness::{Relay, User};

use super::{pair, run, texts};

#[test]
fn only_its_owner_reads_it_and_it_holds_no_plain_text() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    run(&ada, &["send", "a plain secret"]).ok();
    assert_eq!(texts(&bob), ["ada: a plain secret"]);
    for file in [ada.room_file(), bob.room_file()] {
        assert_eq!(fs::read_dir(file.parent().unwrap()).unwrap().count(), 1);
        assert!(!String::from_utf8_lossy(&fs::read(&file).unwrap()).contains("plain secret"));
        #[cfg(unix)]
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777, 0o600);
    }
}

#[test]
fn a_damaged_foreign_or_newer_one_is_refused_untouched() {
    let relay = Relay::start(&[]);
    let ada = User::founding(&relay, "ada");
    let whole = fs::read(ada.room_file()).unwrap();
    let with = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    for (bytes, cause) in [
        (whole[..whole.len() / 2].to_vec(), "damaged"),
        (with(63, 3), "upgrade tamlink"),
        (with(71, 0), "not a tamlink room file"),
    ] {
        fs::write(ada.room_file(), &bytes).unwrap();
        for arguments in [&["recv"][..], &["send", "hello"], &["room", "renew"], &["passphrase"]] {
            run(&ada, arguments).fails(2, cause);
        }
        assert!(fs::read(ada.room_file()).unwrap() == bytes);
    }
    ada.run(&["recv", "--key", "-"], &whole[..4096]).fails(2, "through a pipe");
}

#[test]
fn the_configuration_folder_holds_a_key_or_a_room_and_never_both() {
    let relay = Relay::start(&[]);
    let (ada, bob) = (User::founding(&relay, "ada"), User::without_key());
    run(&ada, &["join", "000001-act-act-act"]).fails(2, "room.db exists");
    let key = ada.room_file().with_extension("key");
    run(&bob, &["keygen", bob.room_file().with_extension("key").to_str().unwrap()]).ok();
    run(&bob, &["room", "new"]).fails(2, "room.key exists");
    fs::write(key, include_bytes!("../../vectors/v2/room.key")).unwrap();
    run(&ada, &["recv"]).fails(2, "move one away");
}
