//! The room file on a disk.

use std::fs;

use harness::{Process, Relay, User};

use super::{events, history, pair, run, texts};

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

#[test]
fn a_file_can_be_sealed_from_its_first_byte() {
    let (relay, [ada, bob]) = (Relay::start(&[]), [(); 2].map(|()| User::without_key()));
    let start = |user: &User, arguments: &[&str]| {
        fs::write(user.path("passphrase"), "plum tree\n").unwrap();
        let mut command = user.command(arguments);
        command.env("TAMLINK_PASSPHRASE_FILE", "passphrase").env("TAMLINK_RELAY", relay.url());
        Process::spawn(&mut command)
    };
    start(&ada, &["room", "new", "--passphrase"]).finish().ok();
    let inviter = start(&ada, &["invite"]);
    start(&bob, &["join", "--passphrase", "--name", "bob", &inviter.code()]).finish().ok();
    inviter.finish().ok();
    for user in [&ada, &bob] {
        let locked = tamlink_members::Locked::open(&user.room_file()).unwrap();
        assert!(locked.has_passphrase().unwrap());
        assert!(!start(user, &["recv"]).finish().ok().contains("renewed"));
    }

    let (holder, guest) = (User::with_test_key(), User::without_key());
    let inviter = holder.start(&relay, &["invite"]);
    start(&guest, &["join", "--passphrase", "--key", "sealed.key", &inviter.code()]).finish().ok();
    start(&guest, &["recv", "--key", "sealed.key"]).finish().ok();
    fs::write(guest.path("wrong"), "pear tree").unwrap();
    let mut wrong = guest.command(&["recv", "--key", "sealed.key"]);
    Process::spawn(wrong.env("TAMLINK_PASSPHRASE_FILE", "wrong")).finish().fails(2, "wrong");
}

#[test]
fn a_first_passphrase_renews_the_keys() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let sealed = ada.run(&["passphrase", "--new-file", "-"], "plum tree\n");
    assert!(sealed.status == 0 && sealed.stderr.contains("have been renewed"), "{sealed:?}");
    assert_eq!(events(&bob), ["joined", "renewed"]);
}

#[test]
fn a_cursor_that_this_history_never_gave_starts_over() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    run(&bob, &["room", "receipts", "off"]).ok();
    let backup = fs::read(bob.room_file()).unwrap();
    ada.run(&["send", "--lines"], "one\ntwo\n").ok();
    let cursor = history(&bob).pop().unwrap()["cursor"].as_str().unwrap().to_owned();
    let resume = |user: &User| run(user, &["recv", "--after", &cursor]);
    assert_eq!((resume(&bob).stdout, resume(&bob).stderr), Default::default());

    fs::write(bob.room_file(), backup).unwrap();
    let cy = ada.bringing(&relay, "cy");
    run(&ada, &["send", "three"]).ok();
    for ended in [resume(&bob), resume(&cy)] {
        assert!(ended.stderr.contains("never gave that cursor"), "{ended:?}");
        assert!(ended.ok().contains("ada: three"));
    }
}

#[cfg(unix)]
#[test]
fn one_that_others_can_read_draws_a_warning() {
    use std::os::unix::fs::PermissionsExt;
    let ada = User::founding(&Relay::start(&[]), "ada");
    for (mode, is_open) in [(0o600, false), (0o640, true), (0o604, true)] {
        fs::set_permissions(ada.room_file(), fs::Permissions::from_mode(mode)).unwrap();
        assert_eq!(run(&ada, &["room", "members"]).stderr.contains("chmod 600"), is_open);
    }
}

#[cfg(unix)]
#[test]
fn a_program_whose_file_is_replaced_or_sealed_says_so_and_ends() {
    let relay = Relay::start(&[]);
    for (arguments, cause) in [
        (&["chat"][..], "replaced"),
        (&["recv", "--follow"], "replaced"),
        (&["chat"], "passphrase was changed"),
    ] {
        let ada = User::founding(&relay, "ada");
        let running = ada.start(&relay, arguments);
        running.wait_for("made the room");
        if cause == "replaced" {
            fs::copy(ada.room_file(), ada.path("synced")).unwrap();
            fs::rename(ada.path("synced"), ada.room_file()).unwrap();
        } else {
            ada.run(&["passphrase", "--new-file", "-"], "plum tree\n").ok();
        }
        running.finish_unaided().fails(2, cause);
    }
}

#[test]
fn a_relay_that_is_saved_and_out_of_reach_draws_a_warning() {
    let (mut relay, ada) = (Relay::start(&[]), User::without_key());
    let new = |key| run(&ada, &["room", "new", "--key", key, "--relay", &relay.url()]);
    assert!(!new("a.db").stderr.contains("warning"));
    relay.kill();
    let url = relay.url();
    for arguments in [&["room", "new", "--relay", &url][..], &["room", "relay", &url]] {
        let ended = run(&ada, arguments);
        assert!(ended.status == 0 && ended.stderr.contains("warning: cannot reach"), "{ended:?}");
    }
}
