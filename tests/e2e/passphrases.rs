//! `passphrase`, on key files and room files.

#[cfg(target_os = "linux")]
mod inputs;
#[cfg(target_os = "linux")]
mod prompts;

use std::{fs, path::Path};

use harness::{Finished, Process, Relay, User};

/// Runs a command with this passphrase in the variable's file.
fn run_with(user: &User, passphrase: &str, arguments: &[&str]) -> Finished {
    fs::write(user.path("given"), passphrase).unwrap();
    Process::spawn(user.command(arguments).env("TAMLINK_PASSPHRASE_FILE", "given")).finish()
}

fn change(user: &User, old: &str, new: &str) -> Finished {
    fs::write(user.path("new"), new).unwrap();
    run_with(user, old, &["passphrase", "--new-file", "new"])
}

/// A user whose key has the passphrase `plum tree`, which is in the file `right`.
fn sealed_user() -> User {
    let user = User::with_test_key();
    fs::write(user.path("right"), "plum tree\n").unwrap();
    user.run(&["passphrase", "--new-file", "right"], "").ok();
    user
}

#[test]
fn a_new_one_with_more_in_it_than_shows_is_remarked_on() {
    for new in ["plum tree \n", "\u{feff}\u{feff}plum tree", "plum\u{a0}tree", "plum tree\x1a"] {
        let changed = change(&User::with_test_key(), "", new);
        assert!(changed.status == 0 && changed.stderr.contains("warning"), "{changed:?}");
    }
    assert!(!change(&sealed_user(), "plum tree", "pear tree\r\n").stderr.contains("warning"));
}

#[test]
fn one_is_set_changed_and_removed_on_either_kind_of_file() {
    let relay = Relay::start(&[]);
    let (holder, member) = (User::with_test_key(), User::founding(&relay, "ada"));
    for (user, path) in [(&holder, holder.path("keys/room.key")), (&member, member.room_file())] {
        let recv =
            |passphrase: &str| run_with(user, passphrase, &["recv", "--relay", &relay.url()]);
        user.start(&relay, &["send", "kept"]).finish().ok();
        change(user, "", "caf\u{e9} noir\nthis line is not part of it").ok();
        let sealed = fs::read(&path).unwrap();
        assert!(!String::from_utf8_lossy(&sealed).contains("SECRET-KEY"));
        assert!(recv("\u{feff}cafe\u{301} noir\r\n").ok().ends_with("ada: kept\n"));

        for refused in [recv("cafe noir"), recv(""), change(user, "cafe noir", "other")] {
            refused.fails(2, "the passphrase is wrong");
            assert!(!refused.stderr.contains("noir"));
        }
        assert!(fs::read(&path).unwrap() == sealed);
        change(user, "caf\u{e9} noir", "other").ok();
        recv("caf\u{e9} noir").fails(2, "the passphrase is wrong");
        change(user, "other", "").ok();
        assert!(user.start(&relay, &["recv"]).finish().ok().ends_with("ada: kept\n"));
    }
    assert_eq!(
        fs::read(holder.path("keys/room.key")).unwrap(),
        include_bytes!("../vectors/v1/room.key")
    );
}

#[test]
fn the_pinned_sealed_key_opens_and_a_costly_or_damaged_one_does_not() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("vectors");
    let [sealed, passphrase] = ["members/sealed.key", "members/passphrase"]
        .map(|it| fs::read_to_string(folder.join(it)).unwrap());
    let frames = folder.join("v2/clean.frames");
    let decode = |key: &str| {
        run_with(
            &User::with_key(key.as_bytes()),
            &passphrase,
            &["decode", frames.to_str().unwrap()],
        )
    };
    assert_eq!(decode(&sealed).ok(), decode(include_str!("../vectors/v2/room.key")).ok());
    decode(&sealed.replace("m=65536", "m=65536000")).fails(2, "over 1 GiB");
    decode(&sealed.replace("t=3", "t=2")).fails(2, "damaged");
    decode(&sealed.replace("sealed-v1", "sealed-v2")).fails(2, "upgrade tamlink");
}

#[cfg(unix)]
#[test]
fn on_a_terminal_it_is_asked_for_unechoed_and_with_none_it_is_an_error() {
    use crate::pty::{self, Terminal};
    let user = User::with_test_key();
    let answer = |terminal: &mut Terminal, prompt: &str, typed: &str| {
        terminal.wait_for(prompt);
        terminal.wait_until_unechoed();
        terminal.press(&format!("{typed}\r"));
    };
    for (again, status) in [("hunter3", 2), ("hunter2", 0)] {
        let mut terminal = Terminal::run(user.command(&["passphrase"]));
        answer(&mut terminal, "new passphrase", "hunter2");
        answer(&mut terminal, "the same again", again);
        assert!(terminal.exit_status() == status && !terminal.output().contains("hunter"));
    }
    let mut terminal = Terminal::run(user.command(&["encode", "hello"]));
    answer(&mut terminal, "passphrase for keys/room.key", "hunter2");
    assert_eq!(terminal.exit_status(), 0);

    let (_master, mut detached) = pty::spawn(&user.command(&["encode", "hello"]), false);
    assert_eq!(detached.wait().unwrap().exit_code(), 2);
}
