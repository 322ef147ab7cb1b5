//! The programs on a terminal.

mod screen;

use harness::{Relay, User, eventually};

use crate::pty::Terminal;

#[test]
fn a_chat_on_the_full_screen() {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--flip", "0.2", "--seed", "1"]));
    user.start(&relay, &["send", "--name", "bob", "from before you came"]).finish().ok();
    let mut chat = Terminal::on(&relay, &user, &["chat", "--name", "ada"]);
    chat.wait_for("from before you came");
    chat.wait_for("bob ✓ verified");

    chat.press("你好😀\x1b[Dx");
    chat.wait_for("你好x😀");
    eventually(|| chat.screen().cursor_position() == (21, 7), || "the cursor after the x".into());
    chat.press("\r/noise flip 45%\r\x1b[200~pasted\r\rparagraph\x1b[201~\r");
    chat.wait_for("channel flip 45%");
    eventually(
        || chat.screen().contents().matches("✓ readable").count() == 2,
        || chat.screen().contents(),
    );

    for (rows, cols) in [(2, 2), (24, 80)] {
        chat.resize(rows, cols);
        chat.press("\x1b[5~");
    }
    chat.press("/quit\r");
    chat.assert_restored_on_exit();
    let texts: Vec<_> = user
        .start(&relay, &["recv", "--json"])
        .finish()
        .json()
        .into_iter()
        .map(|line| line["text"].clone())
        .collect();
    assert_eq!(texts, ["from before you came", "你好x😀", "pasted\n\nparagraph"]);
}

#[test]
fn no_key_is_left_waiting_for_the_next() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let mut chat = Terminal::on(&relay, &user, &["chat"]);
    chat.wait_for("online");

    // A paste on a terminal that does not bracket it.
    chat.press(&format!("{}the end", "so on ".repeat(600)));
    chat.wait_for("the end");
    for round in 0..20 {
        chat.resize(23 + round % 2, 80);
        chat.press(&format!("\x15resized{round}!"));
        chat.wait_for(&format!("resized{round}!"));
    }
}

#[test]
fn a_message_cannot_drive_the_terminal_or_pass_for_another() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    user.start(&relay, &["send", "--name", "bob", "still here"]).finish().ok();
    let text = "\x1b[2J\r\u{202e}\n2026-01-01 00:00:00 bob: forged";
    user.start(&relay, &["send", "--name", "eve\x1b[2J\n", text]).finish().ok();

    for arguments in [&["recv"][..], &["chat", "--plain"], &["chat"]] {
        let terminal = Terminal::on(&relay, &user, arguments);
        terminal.wait_for("forged");
        let screen = terminal.screen().contents();
        assert!(
            ["still here", "eve␛[2J␊", "␛[2J␍<U+202E>"].iter().all(|text| screen.contains(text)),
            "{screen}"
        );
        assert!(
            screen.contains("    | 2026-01-01") || screen.contains("│   2026-01-01"),
            "{screen}"
        );
    }
    assert!(
        user.start(&relay, &["recv"]).finish().ok().ends_with(&format!(" eve\x1b[2J\n: {text}\n"))
    );
}

#[test]
fn a_command_that_waits_for_typing_says_so() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    for (arguments, what) in [
        (&["send"][..], "the message"),
        (&["send", "--lines", "-"], "a message a line"),
        (&["encode"], "the message"),
        (&["corrupt"], "frames"),
        (&["decode", "-"], "frames"),
    ] {
        let mut terminal = Terminal::on(&relay, &user, arguments);
        terminal.wait_for(&format!("reading {what} from the terminal; Ctrl-D ends it"));
        terminal.press("\x04");
        assert_eq!(terminal.exit_status(), 0);
    }

    let mut chat = Terminal::on(&relay, &user, &["chat", "--key", "-"]);
    chat.wait_for("reading the key from the terminal");
    chat.press(include_str!("../vectors/v1/room.key"));
    chat.wait_for("online");
}
