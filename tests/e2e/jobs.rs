//! The chat screen as a shell's job: stopped, continued, ended, and left without a terminal.

use std::{fs, io::Read, process::Command};

use harness::{Relay, User, eventually};

use crate::pty::{self, Terminal};

fn shell(relay: &Relay, user: &User, arguments: &[&str]) -> Command {
    let mut shell = pty::shell(user, arguments);
    shell.env("TAMLINK_RELAY", relay.url());
    shell
}

/// An interactive shell with a chat in the foreground and a draft in it, and the chat's process.
fn chat_in_a_shell(relay: &Relay, user: &User) -> (Terminal, u32) {
    let mut terminal = Terminal::run(shell(relay, user, &["-i"]));
    terminal.wait_for("prompt>");
    terminal.press("sh -c 'echo $$ > pid; exec \"$TAMLINK\" chat'\n");
    terminal.wait_for("online");
    terminal.press("draft");
    terminal.wait_for("│ draft");
    (terminal, fs::read_to_string(user.path("pid")).unwrap().trim().parse().unwrap())
}

#[test]
fn fg_brings_the_screen_back_whole_however_it_was_stopped() {
    for way in ["\x1a", "TSTP", "STOP"] {
        let (user, relay) = (User::with_test_key(), Relay::start(&[]));
        let (mut terminal, chat) = chat_in_a_shell(&relay, &user);
        if way.len() == 1 {
            terminal.press(way)
        } else {
            pty::signal(way, chat)
        }
        terminal.wait_until("a prompt", |screen| {
            screen.contents().trim_end().ends_with("prompt>")
                || way == "STOP" && screen.contents().contains("prompt>")
        });
        if way != "STOP" {
            terminal.wait_until_restored();
        }
        user.start(&relay, &["send", "while you were away"]).finish().ok();

        terminal.press("stty sane; fg\n");
        terminal.wait_for("while you were away");
        terminal.press(" goes on");
        terminal.wait_for("│ draft goes on");
        let screen = terminal.screen();
        assert!(screen.alternate_screen() && screen.bracketed_paste());
        assert!(
            screen.contents().starts_with("╭ tamlink") && !screen.contents().contains("prompt>")
        );

        terminal.press("\x03\x03");
        terminal.wait_until_restored();
    }
}

#[test]
fn in_the_background_the_chat_leaves_the_terminal_alone() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let (mut terminal, chat) = chat_in_a_shell(&relay, &user);
    terminal.press("\x1a");
    terminal.wait_until("a prompt", |screen| screen.contents().trim_end().ends_with("prompt>"));
    terminal.press("bg; echo con''tinued\n");
    terminal.wait_for("continued");
    user.start(&relay, &["send", "while you were away"]).finish().ok();
    assert!(!terminal.screen().alternate_screen());

    terminal.press("fg\n");
    terminal.wait_for("while you were away");
    terminal.press("\x1a");
    terminal.wait_until("a prompt", |screen| screen.contents().trim_end().ends_with("prompt>"));
    pty::signal("TERM", chat);
    terminal.press("bg; wait %1; echo status $?\n");
    terminal.wait_for("status 0");
}

#[test]
fn ctrl_z_with_no_shell_does_not_strand_the_chat() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let mut chat = Terminal::on(&relay, &user, &["chat"]);
    chat.wait_for("online");
    chat.press("\x1a");
    chat.wait_for("no shell to return to");
}

#[test]
fn every_way_out_restores_the_terminal() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    for way in ["\x03", "\x04", "TERM", "INT", "HUP", "QUIT"] {
        let mut chat = Terminal::on(&relay, &user, &["chat"]);
        chat.wait_for("online");
        if way.len() == 1 {
            chat.press(way)
        } else {
            chat.signal(way)
        }
        chat.assert_restored_on_exit();
    }
}

#[test]
fn the_chat_ends_with_its_terminal_whether_or_not_a_signal_says_so() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    for (script, controlling) in [
        (r#"exec "$TAMLINK" chat"#, true),
        (r#"exec "$TAMLINK" chat"#, false),
        (r#"exec "$TAMLINK" chat --plain"#, false),
        (r#"trap '' HUP; "$TAMLINK" chat; exit"#, true),
        (r#"trap '' HUP; "$TAMLINK" chat --key - < keys/room.key; exit"#, true),
    ] {
        let (master, mut child) = pty::spawn(&shell(&relay, &user, &["-c", script]), controlling);
        let (mut output, mut seen) = (master.try_clone_reader().unwrap(), Vec::new());
        while !String::from_utf8_lossy(&seen).contains("/help") {
            let mut buffer = [0; 4096];
            let read = output.read(&mut buffer).unwrap();
            assert!(read > 0, "{}", String::from_utf8_lossy(&seen));
            seen.extend(&buffer[..read]);
        }
        drop((output, master));
        eventually(|| child.try_wait().unwrap().is_some(), || format!("the end of {script}"));
        let status = child.wait().unwrap();
        assert!(status.exit_code() <= 2, "{script}: {status}");
    }
}
