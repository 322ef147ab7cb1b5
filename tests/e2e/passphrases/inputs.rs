//! A passphrase or a key in an input that could serve something else too.

use std::fs;

use harness::{Finished, Process, Relay, User};

use super::sealed_user;
use crate::pty;

/// Runs a line of shell, where `$T` is the program and `$V` the variable for the passphrase's file.
fn shell(user: &User, relay: &Relay, line: &str) -> Finished {
    let line = line.replace("$T", "\"$TAMLINK\"").replace("$V", "TAMLINK_PASSPHRASE_FILE");
    Process::spawn(pty::shell(user, &["-c", &line]).env("TAMLINK_RELAY", relay.url())).finish()
}

#[test]
fn the_passphrases_input_serves_nothing_else_under_any_name() {
    let (user, relay) = (sealed_user(), Relay::start(&[]));
    fs::write(user.path("in"), "plum tree\nthe report\n").unwrap();
    shell(&user, &relay, "ln in linked; mkfifo fifo").ok();
    let mut lines = Vec::new();
    for name in ["/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"] {
        lines.extend([format!("$V={name} $T send < in"), format!("cat in | $V={name} $T send")]);
    }
    for command in ["send --lines", "chat", "encode", "decode", "say -o out.wav", "listen -"] {
        lines.push(format!("$V=in $T {command} < in"));
    }
    lines.extend(
        [
            "$V=linked $T send < in",
            "$V=/dev/fd/3 $T send 3< in < in",
            "$V=in $T decode ./in",
            "$V=in $T listen linked",
            "cat in | $V=/dev/stdin $T decode /dev/fd/0",
            "cat in > fifo & $V=fifo $T decode fifo",
            "exec 3<> fifo; cat in >&3; $V=fifo $T send < fifo",
            "cat in | $V=/dev/stdin $T chat --join",
            "cat in | $V=/dev/stdin $T passphrase --new-file -",
            "$V=/dev/stdin $T passphrase --new-file /dev/fd/0 < in",
            // This key needs no passphrase.
            "$T keygen bare; $V=/dev/stdin $T send --key bare < in",
        ]
        .map(str::to_owned),
    );
    let sealed = fs::read(user.path("keys/room.key")).unwrap();
    for line in lines {
        let ended = shell(&user, &relay, &line);
        let is_refused = ended.status == 2 && ended.stderr.contains("the passphrase took");
        assert!(is_refused && ended.stdout.is_empty(), "{line}: {ended:?}");
        assert!(!ended.stderr.contains("plum"), "{line}");
    }
    assert!(fs::read(user.path("keys/room.key")).unwrap() == sealed);
    assert_eq!(shell(&user, &relay, "$V=right $T recv; $T recv --key bare").ok(), "");
}

#[test]
fn nor_does_the_keys() {
    let (user, relay) = (sealed_user(), Relay::start(&[]));
    for line in [
        "$V=right $T send --key /dev/stdin < keys/room.key",
        "cat keys/room.key | $V=right $T send --key /dev/fd/0",
        "$V=right $T send < keys/room.key",
        "cat keys/room.key | $V=/dev/stdin $T send --key /dev/stdin hello",
        "$V=right $T passphrase --new-file keys/room.key",
    ] {
        shell(&user, &relay, line).fails(2, "the key took");
    }
    assert_eq!(shell(&user, &relay, "$V=right $T recv").ok(), "");
}

#[test]
fn one_use_of_each_input_works() {
    let (user, relay) = (sealed_user(), Relay::start(&[]));
    let line = "export $V=/dev/stdin; cat right | $T encode hello | $T corrupt > frames; \
                $V=right $T passphrase --new-file right; $T decode frames < right";
    assert_eq!(shell(&user, &relay, line).ok(), "hello");

    let mut command = user.command(&["encode", "hello"]);
    let mut kept_open = Process::spawn(command.env("TAMLINK_PASSPHRASE_FILE", "/dev/stdin"));
    kept_open.type_line("plum tree");
    kept_open.finish_unaided().ok();
}

#[test]
fn a_pipe_that_gives_nothing_is_no_empty_passphrase() {
    let (user, relay) = (sealed_user(), Relay::start(&[]));
    let sealed = fs::read(user.path("keys/room.key")).unwrap();
    for line in [
        "false | $V=right $T passphrase --new-file -",
        "false | $V=right $T passphrase --new-file /dev/fd/3 3<&0 < /dev/null",
        "mkfifo fifo; : > fifo & $V=right $T passphrase --new-file fifo",
        "false | $V=/dev/stdin $T encode hello",
    ] {
        shell(&user, &relay, line).fails(2, "pipe gave nothing");
        assert!(fs::read(user.path("keys/room.key")).unwrap() == sealed);
    }
    for line in [
        ": > empty; $V=right $T passphrase --new-file empty",
        "$V=right $T passphrase --new-file - < empty",
        "$V=right $T passphrase --new-file /dev/null",
        "echo | $V=right $T passphrase --new-file -",
    ] {
        fs::write(user.path("keys/room.key"), &sealed).unwrap();
        shell(&user, &relay, line).ok();
        user.run(&["encode", "hello"], "").ok();
    }
}
