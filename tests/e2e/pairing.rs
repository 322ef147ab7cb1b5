//! `invite`, `join`, and the chat that needs no key file.

use std::{
    fs,
    path::{Path, PathBuf},
};

use harness::{Process, Relay, User};

use crate::without_times;

const SAVED: &str = if cfg!(windows) { "tamlink/room.key" } else { ".config/tamlink/room.key" };

/// Starts an invitation, and gives its code.
fn invite(user: &User, relay: &Relay, arguments: &[&str]) -> (Process, String) {
    let inviter = user.start(relay, arguments);
    inviter.wait_for("waiting");
    let code = inviter.code();
    (inviter, code)
}

/// The arguments of the line that the inviter shows for the friend to type.
fn line_to_type(inviter: &Process) -> Vec<String> {
    let shown = inviter.stderr();
    let line = shown.lines().find_map(|line| line.strip_prefix("    tamlink ")).unwrap();
    line.split(' ').map(str::to_owned).collect()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn a_friend_joins_through_noise_and_then_needs_no_flags() {
    for format in ["1", "2"] {
        let relay = Relay::start(&["--flip", "0.4", "--drop", "0.1", "--seed", "1"]);
        let (ada, bob) = (User::without_key(), User::without_key());
        ada.run(&["keygen", "--format", format], "").ok();
        ada.start(&relay, &["send", "before you came"]).finish().ok();
        let (inviter, code) = invite(&ada, &relay, &["invite"]);
        assert!(inviter.stderr().contains("a friend on another machine cannot reach it"));

        let joined = Process::spawn(bob.command(&[]).args(line_to_type(&inviter))).finish();
        let invited = inviter.finish();
        let key = fs::read_to_string(ada.path("keys/room.key")).unwrap();
        let fingerprint =
            key.lines().find_map(|line| line.strip_prefix("# fingerprint: ")).unwrap();
        assert!(
            [&joined, &invited]
                .iter()
                .all(|side| side.status == 0 && side.stderr.contains(fingerprint)),
            "{joined:?} {invited:?}"
        );
        assert_eq!(invited.stdout, format!("{code}\n"));

        let saved = fs::read_to_string(bob.path(SAVED)).unwrap();
        assert_eq!(saved, format!("# tamlink-relay-address-v1: {}\n{key}", relay.url()));
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&fs::metadata(bob.path(SAVED)).unwrap()) & 0o777,
            0o600
        );
        fs::create_dir(bob.path("elsewhere")).unwrap();
        let history =
            Process::spawn(bob.command(&["recv"]).current_dir(bob.path("elsewhere"))).finish();
        assert_eq!(without_times(&history.ok()), ["ada: before you came"]);

        let second = User::without_key();
        second.start(&relay, &["join", &code]).finish().fails(1, "someone else has answered");
        assert!(entries(&second.path("")).is_empty());

        let kept = (String::from_utf8_lossy(&relay.stored_bytes()).into_owned()
            + &relay.process().stderr())
            .to_lowercase();
        let line = key.lines().last().unwrap().to_lowercase();
        assert!(!kept.contains(&code["000000-".len()..]) && !kept.contains(&line[30..50]));
    }
}

#[test]
fn a_wrong_word_ends_both_sides_and_the_invitation() {
    let (relay, ada, bob) = (Relay::start(&[]), User::with_test_key(), User::without_key());
    let (inviter, code) = invite(&ada, &relay, &["invite"]);
    let (start, last) = code.rsplit_once('-').unwrap();
    let wrong = format!("{start}-{}", if last == "zoo" { "act" } else { "zoo" });
    bob.start(&relay, &["join", &wrong]).finish().fails(1, "the words are wrong");
    inviter.finish().fails(1, "wrong words");
    bob.start(&relay, &["join", &code]).finish().fails(1, "ask for a new code");
    assert!(entries(&bob.path("")).is_empty());
}

#[test]
fn a_slip_that_can_be_seen_does_not_spend_the_guess() {
    let (relay, ada, bob) = (Relay::start(&[]), User::with_test_key(), User::with_key(b"mine"));
    let (inviter, code) = invite(&ada, &relay, &["invite"]);
    for (arguments, cause) in [
        (&["join", &format!("{code}qq")][..], "is not a code word, and the nearest is"),
        (&["join", &code[1..]], "six digits"),
        (&["join", &code, "--key", "keys/room.key"], "a key is never overwritten"),
        (&["join", &code, "--key", "keys/room.key/new.key"], "cannot write"),
        (&["join", &code, "--key", "new/"], "cannot write"),
        (&["chat", "--join", &code, "--name", &"x".repeat(65)], "over 64 bytes"),
    ] {
        bob.start(&relay, arguments).finish().fails(2, cause);
    }
    assert_eq!(entries(&bob.path("")), [bob.path("keys")]);
    assert_eq!(fs::read(bob.path("keys/room.key")).unwrap(), b"mine");

    let short: Vec<&str> =
        code.split('-').skip(1).map(|word| word.get(..4).unwrap_or(word)).collect();
    let typed = format!("  {} {} {} \r\n", &code[..3], &code[3..6], short.join(" ").to_uppercase());
    let joined = bob.start(&relay, &["join"]).finish_with(typed.as_bytes());
    assert!(
        joined.status == 0 && joined.stderr.contains("keys/room.key comes first"),
        "{joined:?}"
    );
    inviter.finish().ok();
    bob.start(&relay, &["join", &code]).finish().fails(2, "a key is never overwritten");
}

#[test]
fn of_two_joiners_at_once_one_gets_the_key() {
    let (relay, ada) = (Relay::start(&[]), User::with_test_key());
    let (inviter, code) = invite(&ada, &relay, &["invite"]);
    let friends = [User::without_key(), User::without_key()];
    let joiners = friends.each_ref().map(|friend| friend.start(&relay, &["join", &code]));
    let statuses = joiners.map(|joiner| joiner.finish().status);
    assert!(statuses == [0, 1] || statuses == [1, 0], "{statuses:?}");
    assert_eq!(
        friends.map(|friend| friend.path(SAVED).exists()),
        statuses.map(|status| status == 0)
    );
    inviter.finish().ok();
}

#[cfg(unix)]
#[test]
fn an_invitation_that_is_withdrawn_or_was_never_made_is_refused() {
    let (relay, ada, bob) = (Relay::start(&[]), User::with_test_key(), User::without_key());
    let (inviter, code) = invite(&ada, &relay, &["invite"]);
    inviter.signal("INT");
    inviter.finish().fails(1, "withdrawn");
    bob.start(&relay, &["join", &code]).finish().fails(1, "withdrawn");
    let another = Relay::start(&[]);
    bob.start(&another, &["join", &code]).finish().fails(1, "no invitation under");
    assert!(entries(&bob.path("")).is_empty());
}

#[test]
fn two_chats_talk_on_a_key_that_is_never_saved() {
    let relay = Relay::start(&["--flip", "0.3", "--seed", "1"]);
    let (ada, bob) = (User::without_key(), User::without_key());
    let (mut inviter, code) = invite(&ada, &relay, &["chat", "--invite"]);
    assert_eq!(line_to_type(&inviter), ["chat", "--relay", &relay.url(), "--join", &code]);
    bob.start(&relay, &["join", &code]).finish().fails(2, "tamlink chat --join");

    let mut joiner = bob.start(&relay, &["chat", "--name", "bob", "--join"]);
    joiner.type_line(&format!("{code}\nAre you there?"));
    inviter.wait_for("bob: Are you there?");
    inviter.type_line("I am.");
    joiner.wait_for("ada: I am.");
    joiner.finish().ok();
    #[cfg(unix)]
    {
        inviter.signal("INT");
        assert_eq!(inviter.finish_unaided().status, 130);
    }
    assert!(entries(&ada.path("")).is_empty() && entries(&bob.path("")).is_empty());
}

#[cfg(unix)]
#[test]
fn on_a_terminal_the_code_is_asked_for_and_the_screen_follows() {
    use crate::pty::Terminal;
    let (relay, ada, bob) = (Relay::start(&[]), User::without_key(), User::without_key());
    let mut inviter = Terminal::on(&relay, &ada, &["chat", "--invite"]);
    inviter.wait_for("waiting");
    let code = inviter.screen().contents().lines().next().unwrap().to_owned();
    let mut joiner = Terminal::on(&relay, &bob, &["chat", "--join"]);
    joiner.wait_for("code:");
    joiner.press(&format!("{code}\r"));
    joiner.wait_for("online");
    joiner.press("hello there\r");
    inviter.wait_for("hello there");
    inviter.signal("INT");
    inviter.assert_restored_on_exit();
}

#[test]
fn a_login_is_saved_for_its_owner_and_never_shown() {
    let (relay, ada, bob) = (Relay::start(&[]), User::with_test_key(), User::without_key());
    let as_user = |login: &str| relay.url().replace("://", &format!("://{login}@"));
    let (inviter, code) = invite(&ada, &relay, &["invite", "--relay", &as_user("ada:hunter2")]);
    assert_eq!(line_to_type(&inviter), ["join", "--relay", &relay.url(), &code]);
    let joined = bob.run(&["join", &code, "--relay", &as_user("bob:hunter3")], "");
    let said = format!("{joined:?} {:?} {:?}", inviter.finish(), bob.run(&["recv"], ""));
    assert!(
        said.matches("status: 0").count() == 3
            && said.contains("login")
            && !said.contains("hunter"),
        "{said}"
    );
    let saved = fs::read_to_string(bob.path(SAVED)).unwrap();
    assert!(saved.contains("bob:hunter3@") && !saved.contains("hunter2"));
}

#[test]
fn the_key_and_the_relay_are_the_first_that_are_given() {
    let (user, relays) =
        (User::without_key(), ["0.1", "0.2", "0.3"].map(|flip| Relay::start(&["--flip", flip])));
    user.run(&["recv"], "").fails(2, "tamlink join");
    let mut flags = Vec::new();
    let mut variables = Vec::new();
    for place in [SAVED, "xdg/tamlink/room.key", "keys/room.key", "variable.key", "flag.key"] {
        match place {
            "xdg/tamlink/room.key" if cfg!(windows) => continue,
            "xdg/tamlink/room.key" => variables.push(("XDG_CONFIG_HOME", user.path("xdg"))),
            "variable.key" => variables.push(("TAMLINK_KEY_FILE", place.into())),
            "flag.key" => flags.extend(["--key", place]),
            _ => {}
        }
        user.run(&["keygen", place], "").ok();
        let mut encode = user.command(&["encode", place]);
        let frame = Process::spawn(encode.args(&flags).envs(variables.clone())).finish().ok();
        assert_eq!(user.run(&["decode", "--key", place], frame).ok(), place);
    }

    let key = fs::read_to_string(user.path("keys/room.key")).unwrap();
    let save = |relay: &str| {
        fs::write(user.path("keys/room.key"), format!("{key}# tamlink-relay-address-v1: {relay}\n"))
    };
    save(&relays[0].url()).unwrap();
    assert_eq!(user.run(&["noise"], "").ok(), "flip 10%\n");
    assert_eq!(user.start(&relays[1], &["noise"]).finish().ok(), "flip 20%\n");
    assert_eq!(
        user.start(&relays[1], &["noise", "--relay", &relays[2].url()]).finish().ok(),
        "flip 30%\n"
    );
    save("ftp://localhost").unwrap();
    user.run(&["noise"], "").fails(2, "the relay's address in keys/room.key");
}
