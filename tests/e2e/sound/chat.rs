//! `chat --sound`, and pairing by sound.

use std::{fs, process::Command};

use harness::{Process, Relay, User, eventually};

use super::live::{NO_SERVER, SILENCE, among};
use crate::{pty::Terminal, without_times};

const PLAYER: (&str, &str) = ("paplay", "cat > /dev/null");

#[test]
fn what_is_missing_is_said_before_the_screen_opens() {
    for arguments in [
        &["chat", "--sound"][..],
        &["invite", "--sound"],
        &["join", "--sound", "000001-act-act-act"],
    ] {
        for (scripts, cause) in [
            (
                &[][..],
                "cannot record sound: no program for it is installed; install pulseaudio-utils",
            ),
            (&[("parec", SILENCE)], "cannot play sound: no program for it is installed; install"),
            (&[("parec", SILENCE), ("paplay", NO_SERVER)], "Connection refused"),
        ] {
            let user = User::with_test_key();
            Process::spawn(&mut among(&user, scripts, arguments)).finish().fails(2, cause);
        }
    }
    let member = User::founding(&Relay::start(&[]), "ada");
    member.run(&["chat", "--sound"], "").fails(2, "needs a shared key");
}

#[test]
fn a_message_that_nobody_acknowledges_fails_and_can_be_retried() {
    let user = User::with_test_key();
    let scripts = [("parec", "while head -c 96000 /dev/zero; do sleep 0.1; done"), PLAYER];
    let mut chat =
        Process::spawn(&mut among(&user, &scripts, &["chat", "--sound", "--max-copies", "2"]));
    chat.type_line(&format!("anyone?\n{}", "too long ".repeat(200)));
    chat.wait_for("message 1 failed: nobody acknowledged 2 sounds");
    chat.wait_for("message 2 failed: the message is too long for sound");
    chat.type_line("/copies 1\n/retry");
    chat.finish().fails(1, "message 1 failed: nobody acknowledged 1 sound,");
}

#[test]
fn a_microphone_that_goes_away_is_reported_and_no_text_is_lost() {
    let user = User::with_test_key();
    let recorder = "while [ ! -e gone ] && head -c 9600 /dev/zero; do sleep 0.1; done; echo 'No such entity' >&2";
    let mut chat =
        Terminal::run(among(&user, &[("parec", recorder), PLAYER], &["chat", "--sound"]));
    chat.wait_for("air: free");
    chat.press("still here?\r");
    chat.wait_for("copy 1");
    fs::write(user.path("gone"), "").unwrap();
    ["○ retrying", "✗ failed", "entity"].iter().for_each(|text| chat.wait_for(text));
    fs::remove_file(user.path("gone")).unwrap();
    chat.wait_for("sound works again");
    chat.press("/quit\r");
    assert_eq!(chat.exit_status(), 1);
    chat.wait_for("not delivered: still here?");
}

/// A null sink that only this test's programs play to and hear.
fn room(name: &'static str) -> impl Fn(&User, &[&str]) -> Command {
    assert!(
        std::env::var_os("TEST_NULL_SINK").is_some(),
        "run .ci/sound, or this would play aloud"
    );
    let sink = ["load-module", "module-null-sink", &format!("sink_name={name}")];
    assert!(Command::new("pactl").args(sink).output().unwrap().status.success());
    move |user, arguments| {
        let mut command = user.command(arguments);
        command.env("PULSE_SINK", name).env("PULSE_SOURCE", format!("{name}.monitor"));
        command
    }
}

#[test]
#[ignore = "needs the PulseAudio server that .ci/sound starts"]
fn two_chats_pair_and_talk_through_pulseaudio() {
    let (command, ada, bob) = (room("chats"), User::without_key(), User::without_key());
    let mut inviter = Process::spawn(&mut command(&ada, &["chat", "--sound", "--invite"]));
    let join = ["chat", "--sound", "--name", "bob", "--join", &inviter.code()];
    let mut joiner = Process::spawn(&mut command(&bob, &join));
    [&inviter, &joiner].iter().for_each(|chat| chat.wait_for("by sound; /help"));

    joiner.type_line("Meet me at the north gate at ten past six.");
    inviter.wait_for("bob: Meet me");
    joiner.wait_for("message 1: heard after");
    inviter.type_line("both of us");
    joiner.type_line("speak at once");
    inviter.wait_for("message 1: heard after");
    joiner.wait_for("message 2: heard after");
    let [inviter, joiner] = [inviter, joiner].map(|chat| chat.finish().ok());
    let (_code, shown) = inviter.split_once('\n').unwrap();
    assert_eq!(
        without_times(shown),
        ["bob: Meet me at the north gate at ten past six.", "bob: speak at once"]
    );
    assert_eq!(without_times(&joiner), ["ada: both of us"]);
}

#[test]
#[ignore = "needs the PulseAudio server that .ci/sound starts"]
fn a_key_is_handed_over_through_pulseaudio_and_the_screen_shows_what_was_heard() {
    let (command, ada, bob) = (room("keys"), User::without_key(), User::without_key());
    ada.run(&["keygen"], "").ok();
    let inviter = Process::spawn(&mut command(&ada, &["invite", "--sound"]));
    Process::spawn(&mut command(&bob, &["join", "--sound", &inviter.code()])).finish().ok();
    inviter.finish().ok();

    let plain = Process::spawn(&mut command(&bob, &["chat", "--sound"]));
    let mut screen = Terminal::run(command(&ada, &["chat", "--sound"]));
    plain.wait_for("by sound; /help");
    screen.wait_for("● listening");
    screen.press("hello\r");
    screen.wait_for("✓ heard");
    eventually(|| plain.stdout().ends_with("ada: hello\n"), || plain.stdout());
}
