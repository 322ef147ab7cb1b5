//! The input box.

use ratatui::crossterm::event::{Event, KeyCode};
use tamlink_core::Message;

use super::Bench;
use crate::conversation::Order;

#[test]
fn the_cursor_follows_wide_and_combining_characters() {
    for (typed, edited, column) in [
        ("ã", "xã", 1),
        ("ba\u{303}", "bxa\u{303}", 2),
        ("🇳🇿🇳🇿", "🇳🇿x🇳🇿", 3),
        ("你好😀", "你好x😀", 5),
        ("a👩‍👩‍👧", "ax👩‍👩‍👧", 2),
    ] {
        let mut bench = Bench::new();
        bench.type_text(typed);
        bench.press(KeyCode::Left);
        bench.type_text("x");
        assert_eq!(bench.input(), (edited.to_owned(), column));
    }
}

#[test]
fn history_keeps_the_draft() {
    let mut bench = Bench::new();
    bench.type_text("one\ntwo\ndraft");
    for (key, text) in [
        (KeyCode::Up, "two"),
        (KeyCode::Up, "one"),
        (KeyCode::Up, "one"),
        (KeyCode::Down, "two"),
        (KeyCode::Down, "draft"),
    ] {
        bench.press(key);
        assert_eq!(bench.input().0, text);
    }
}

#[test]
fn a_paste_is_one_message_and_a_refused_line_is_kept() {
    let mut bench = Bench::new();
    assert!(bench.app.take_event(Event::Paste("/quit\r\nsecond\rthird".into())).is_none());
    assert!(
        matches!(&bench.press(KeyCode::Enter)[..], [Order::Say(message)] if message.text == "/quit\nsecond\nthird")
    );

    bench.app.take_event(Event::Paste("x".repeat(Message::MAX_TEXT + 1)));
    assert!(bench.press(KeyCode::Enter).is_empty() && bench.screen().contains("over 32 KiB"));
    assert_eq!(bench.input().0.len(), Message::MAX_TEXT + 1);
}

#[test]
fn up_and_down_cross_the_draft_before_they_reach_the_history() {
    use KeyCode::{Down, Up};
    for (keys, edited) in [
        (&[Up][..], "first line\n你好x\nlast one"),
        (&[Up, Up], "first lixne\n你好\nlast one"),
        (&[Up, Up, Down, Down, Down], "first line\n你好\nlast onex"),
        (&[Up, Up, Up], "earlierx"),
        (&[Up, Up, Up, Down], "first line\n你好\nlast onex"),
    ] {
        let mut bench = Bench::new();
        bench.type_text("earlier\n");
        bench.app.take_event(Event::Paste("first line\n你好\nlast one".into()));
        keys.iter().for_each(|key| drop(bench.press(*key)));
        bench.type_text("x");
        assert_eq!(bench.input().0, edited, "{keys:?}");
    }
}

#[test]
fn up_crosses_the_rows_of_a_line_that_wraps() {
    let mut bench = Bench::new();
    bench.type_text(&format!("earlier\n{}", "-".repeat(80)));
    bench.screen();
    bench.press(KeyCode::Up);
    bench.type_text("x");
    assert_eq!(bench.input().0.find('x'), Some(4));
}

#[test]
fn tab_completes_commands_and_names() {
    for (typed, completed) in [
        ("/re\t", "/retry "),
        ("/n\t", "/nick "),
        ("/N\t\t", "/noise "),
        ("/no\tfl\t", "/noise flip "),
        ("b\t", "Björn "),
        ("hello @B\t\t", "hello @bob "),
        ("b\t\t\t", "Björn "),
        ("BJÖ\t", "Björn "),
        ("z\t \t", "z "),
    ] {
        let mut bench = Bench::new();
        for name in ["bob", "Björn", "Björn", "b\nad", "cy"] {
            bench.say(name, "hello", "0");
        }
        bench.type_text(typed);
        assert_eq!(bench.input().0, completed, "{typed:?}");
    }
}

#[test]
fn a_new_name_is_for_later_messages_only() {
    let mut bench = Bench::new();
    let orders = bench.type_text("one\n/NICK  Ada Lovelace \ntwo\n");
    assert!(
        matches!(&orders[..], [Order::Say(one), Order::Say(two)] if one.name == "ada" && two.name == "Ada Lovelace")
    );
    assert!(bench.screen().contains("14:00 ada …") && bench.screen().contains("╭ Ada Lovelace ─"));
    bench.type_text(&format!("/nick {}\n", "x".repeat(65)));
    assert!(bench.screen().contains("over 64 bytes") && bench.app.name == "Ada Lovelace");
}
