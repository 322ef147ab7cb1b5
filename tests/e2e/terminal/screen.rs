//! The chat screen's glyphs, mouse, links and bell.

use harness::{Relay, User};
use vt100::{MouseProtocolMode, Screen};

use crate::{pty::Terminal, without_times};

fn join(relay: &Relay, user: &User, flags: &[&str]) -> Terminal {
    let chat = Terminal::on(relay, user, &[&["chat"], flags].concat());
    chat.wait_for("online");
    chat
}

fn row(screen: &Screen, number: usize) -> String {
    screen.rows(0, 80).nth(number).unwrap()
}

/// The emulator draws each part of a joined emoji by itself, so it is wider there than in Unicode's tables.
#[test]
fn joined_emoji_leave_no_stray_cells() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let mut chat = join(&relay, &user, &["--name", "👩‍🔬ada"]);
    let empty = row(&chat.screen(), 21);
    let bordered = |screen: &Screen| {
        let is_border = |row, column| screen.cell(row, column).unwrap().contents() == "│";
        (1..19).all(|row| [0, 50, 51, 79].iter().all(|column| is_border(row, *column)))
            && is_border(21, 79)
    };
    for glyph in ["🇳🇿", "👩‍🔬", "👨‍👩‍👧‍👦", "👍🏽", "❤️"] {
        chat.press(&format!("a{glyph}{glyph}z\x1b[D"));
        chat.wait_until("the draft, with the cursor on its end", |screen| {
            let (y, x) = screen.cursor_position();
            row(screen, 21).replace(' ', "") == format!("│a{glyph}{glyph}z│")
                && screen.cell(y, x).unwrap().contents() == "z"
                && bordered(screen)
        });
        chat.press("\x7f\x7f");
        chat.wait_until("the glyphs deleted", |screen| row(screen, 21).replace(' ', "") == "│az│");
        chat.press("\x03");
        chat.wait_until("an empty box", |screen| row(screen, 21) == empty);
    }

    let text = format!("{}end", "🇳🇿👩‍🔬x".repeat(20));
    user.start(&relay, &["send", "--name", "bob🇳🇿", &text]).finish().ok();
    chat.wait_until("every glyph within the borders", |screen| {
        bordered(screen)
            && screen.contents().matches("🇳🇿").count() == 21
            && screen.contents().matches("🔬").count() == 21
    });
    user.start(&relay, &["send", &".\n".repeat(18)]).finish().ok();
    chat.wait_until("no trace of them", |screen| {
        bordered(screen) && (1..19).all(|y| screen.contents_between(y, 1, y, 50).trim() == ".")
    });
}

#[test]
fn ctrl_l_repaints() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let mut chat = join(&relay, &user, &[]);
    chat.wait_for("key ");
    chat.press("draft");
    chat.wait_for("draft");
    let whole: Vec<String> = chat.screen().rows(0, 80).collect();
    chat.scribble("\x1b[5;40HBroadcast message\r\nfrom root\x1b[J");
    chat.press("\x0c");
    chat.wait_until("the screen as it was", |screen| screen.rows(0, 80).eq(whole.iter().cloned()));
}

#[test]
fn the_wheel_scrolls_and_a_long_link_can_be_opened_or_selected() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let link = format!("https://example.org/{}?end=1", "a-long-path/".repeat(8));
    let lines: String = (1..=20).map(|number| format!("line {number}.\n")).collect();
    user.start(&relay, &["send", &format!("{lines}see {link}, soon")]).finish().ok();
    let mut chat = join(&relay, &user, &[]);
    chat.wait_for("soon");
    assert_eq!(chat.screen().mouse_protocol_mode(), MouseProtocolMode::PressRelease);
    assert_eq!(chat.output().matches(&format!("\x1b]8;id=tamlink;{link}\x1b\\")).count(), 3);

    chat.press("\x1b[<64;10;10M\x1b[<64;10;10M");
    chat.wait_for("6 more lines");
    chat.wait_for("line 1.");
    chat.press("\x1b[<65;10;10M\x1b[<65;10;10M\x1b[<0;10;10M");
    chat.wait_for("To select, hold Shift or press F3");

    chat.press("\x1bOR");
    chat.wait_for("any key goes back");
    let screen = chat.screen();
    assert_eq!(screen.mouse_protocol_mode(), MouseProtocolMode::None);
    assert!(
        screen.contents().contains(&format!("line 20.\n  see {link}, soon")),
        "{}",
        screen.contents()
    );
    chat.press("q");
    chat.wait_for("Type a message");
    assert_eq!(chat.screen().mouse_protocol_mode(), MouseProtocolMode::PressRelease);
}

#[test]
fn the_bell_rings_for_what_others_say_from_now_on() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    let say = |text: &str| user.start(&relay, &["send", "--name", "bob", text]).finish().ok();
    for (flags, round) in [(&[][..], "full"), (&["--plain"], "plain"), (&["--no-bell"], "quiet")] {
        say(&format!("{round} history"));
        let mut chat = Terminal::on(&relay, &user, &[&["chat"], flags].concat());
        chat.wait_for(&format!("{round} history"));
        chat.press("my own\r");
        chat.wait_for(if round == "plain" { "message 1: sent" } else { "✓ readable" });
        say(&format!("{round} news"));
        chat.wait_for(&format!("{round} news"));
        chat.press("/bell off\r");
        chat.wait_for("the bell is off");
        say(&format!("{round} more"));
        chat.wait_for(&format!("{round} more"));
        chat.press("/bell\r");
        chat.wait_for("the bell is on");
        assert_eq!(chat.output().matches('\x07').count(), usize::from(round != "quiet"), "{round}");
    }
}

#[test]
fn retry_sends_what_failed_once_more_under_the_name_it_had() {
    for flags in [&["chat"][..], &["chat", "--plain"]] {
        let (user, relay) =
            (User::with_test_key(), Relay::start(&["--flip", "0.5", "--seed", "1"]));
        let mut chat = Terminal::on(&relay, &user, &[flags, &["--max-copies", "1"]].concat());
        chat.wait_for("/help");
        chat.press("one\r/nick Ada L\rtwo\r");
        chat.wait_until("two failures", |screen| screen.contents().matches("failed").count() == 2);
        chat.press("/noise off\r/retry\r");
        chat.wait_until("two deliveries", |screen| {
            ["✓ readable", "sent in 1 copy"]
                .iter()
                .any(|done| screen.contents().matches(done).count() == 2)
        });
        chat.press("/retry\r");
        chat.wait_for("no message has failed");
        chat.press("/quit\r");
        assert_eq!(chat.exit_status(), 0);
        // The same frames went again, so the ruined copies are no messages of their own.
        assert_eq!(
            without_times(&user.start(&relay, &["recv"]).finish().ok()),
            ["ada: one", "Ada L: two"]
        );
    }
}
