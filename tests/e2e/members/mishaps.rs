//! Races, kills, lost stores, backups and full disks.

use std::{fs, thread, time::Duration};

use harness::{Process, Relay, User};

use super::{assert_whole, history, pair, run, texts};

#[test]
fn commands_at_once_on_one_file_and_kills_split_no_room() {
    let relay = Relay::start(&["--flip", "0.2", "--drop", "0.2", "--seed", "1"]);
    let (ada, bob) = pair(&relay);
    let mut sent = Vec::new();
    for round in 0..12 {
        let text = format!("round {round}");
        let commands = [&["send", &text][..], &["room", "renew"], &["chat"]];
        let mut running = commands.map(|arguments| ada.start(&relay, arguments));
        let rival = bob.start(&relay, &["room", "renew"]);
        running[2].type_line(&format!("chat {round}"));
        // The pause only moves the kill about. Any moment must do.
        thread::sleep(Duration::from_millis(25 * round as u64));
        if cfg!(unix) && round % 4 < 3 {
            running[round % 4].signal("KILL");
        }
        let [send, renew, chat] = running.map(Process::finish);
        assert!(
            [&send, &renew, &chat].iter().all(|it| it.status <= 0),
            "{send:?} {renew:?} {chat:?}"
        );
        rival.finish().ok();
        sent.extend(send.stderr.contains("sent in").then(|| format!("ada: {text}")));
        sent.extend(chat.stderr.contains("sent in").then(|| format!("ada: chat {round}")));
    }
    assert_whole(&[&ada, &bob]);
    let got = texts(&bob);
    assert!(sent.iter().all(|text| got.iter().filter(|it| *it == text).count() == 1), "{got:?}");
    assert_eq!(got, texts(&ada));
    assert!(history(&ada).iter().all(|line| line["event"] != "copied"));
}

#[test]
fn a_relay_that_loses_a_change_splits_no_room() {
    let mut relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    run(&ada, &["room", "renew"]).ok();
    run(&ada, &["send", "lost with the store"]).ok();
    relay.kill();
    relay.lose_store();
    relay.revive();

    run(&bob, &["room", "renew"]).fails(1, "nothing has come from ada");
    let [sent, said] = [run(&bob, &["send", "meanwhile"]), bob.run(&["chat"], "and this\n")];
    assert!([sent, said].iter().all(|it| it.status == 0 && it.stderr.contains("not renewed")));
    assert_whole(&[&ada, &bob]);
    assert!(texts(&ada).contains(&"bob: meanwhile".to_owned()));
    let lines = history(&bob);
    assert!(lines.iter().any(|it| it["event"] == "gap" && it["missing"] == 1), "{lines:?}");
    assert!(lines.iter().any(|it| it["event"] == "renewed" && it["by"] == "bob"), "{lines:?}");
}

#[test]
fn a_backup_recovers_or_says_to_be_invited_again() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let backup = fs::read(bob.room_file()).unwrap();
    run(&bob, &["send", "after the backup"]).ok();
    fs::write(bob.room_file(), &backup).unwrap();
    let restored = run(&bob, &["send", "restored"]);
    assert!(restored.status == 0 && restored.stderr.contains("another copy"), "{restored:?}");
    assert_eq!(texts(&ada), ["bob: after the backup", "bob: restored"]);

    // That send renewed Bob's keys, and the backup lacks the new ones.
    fs::write(bob.room_file(), &backup).unwrap();
    run(&bob, &["send", "into the void"]).fails(1, "invite you again");
    run(&bob, &["room", "renew", "--force"]).fails(1, "invite you again");
    run(&ada, &["room", "remove", "bob"]).ok();
    ada.invite(&relay, &bob, "bob").into_iter().for_each(|side| drop(side.ok()));
    assert_whole(&[&ada, &bob]);
}

/// Runs a command whose files cannot grow past the room file's size and this many KiB. The limit
/// stands in for the disk's.
#[cfg(unix)]
fn cramped(user: &User, spare: u64, arguments: &[&str]) -> harness::Finished {
    let blocks = fs::metadata(user.room_file()).unwrap().len() / 512 + 2 * spare;
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"")]);
    limited.arg(user.command(&[]).get_program()).args(arguments).arg("--key").arg(user.room_file());
    Process::spawn(&mut limited).finish()
}

#[cfg(unix)]
#[test]
fn on_a_disk_that_is_nearly_full_send_says_truly_whether_the_text_is_queued() {
    let (relay, text) = (Relay::start(&[]), "x".repeat(6_000));
    let mut outcomes = Vec::new();
    for spare in [0, 12, 24, 200] {
        let (ada, bob) = pair(&relay);
        let ended = cramped(&ada, spare, &["send", &text]);
        outcomes.push((ended.status, ended.stderr.contains("do not send it again")));
        if outcomes.last() == Some(&(2, false)) {
            run(&ada, &["send", &text]).ok();
        }
        assert_eq!((texts(&ada).len(), texts(&bob).len()), (1, 1), "{ended:?}");
    }
    assert!(outcomes.contains(&(2, true)), "{outcomes:?}");
}

#[cfg(unix)]
#[test]
fn a_full_disk_loses_nothing() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    run(&ada, &["send", "stored"]).ok();
    assert_eq!(texts(&bob), ["ada: stored"]);
    ada.run(&["send"], "x".repeat(30_000)).ok();

    let ended = cramped(&bob, 0, &["recv"]);
    ended.fails(2, "space");
    assert!(ended.stdout.ends_with("ada: stored\n"), "{ended:?}");
    assert_eq!(texts(&bob), texts(&ada));
}
