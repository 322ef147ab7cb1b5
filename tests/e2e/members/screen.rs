//! A members' room on the full screen.

use std::fs;

use harness::{Relay, User};

use super::{names, pair, run};
use crate::pty::Terminal;

#[test]
fn the_screen_shows_receipts_and_members_and_can_invite_and_remove() {
    let relay = Relay::start(&["--flip", "0.2", "--seed", "1"]);
    let (ada, bob) = pair(&relay);
    let mut chat = Terminal::on(&relay, &ada, &["chat"]);
    chat.wait_for("bob joined, invited by ada");
    chat.press("anyone?\r");
    chat.wait_for("✓ readable");
    run(&bob, &["send", "yes"]).ok();
    chat.wait_for("✓✓");
    chat.wait_for("dynamics");

    chat.press("/invite\r");
    chat.wait_for("waiting");
    let shown: String = chat.screen().rows(1, 49).map(|row| row.trim().to_owned()).collect();
    let after_address = shown.split_once(&relay.url()).unwrap().1;
    let code = after_address.split_once("they join").unwrap().0.trim_end_matches(['*', '·', ' ']);
    let cy = User::without_key();
    cy.start(&relay, &["join", "--name", "cy", code]).finish().ok();
    chat.wait_for("cy joined, invited by ada");

    chat.press("/remove b\t\r");
    chat.wait_for("ada removed bob");
    chat.press("/members\r");
    chat.wait_for("ada (you)");
    assert_eq!(names(&cy), ["ada", "cy"]);
    run(&cy, &["room", "remove", "ada"]).ok();
    chat.wait_for("cy removed you");
    chat.wait_for("✗ removed");
    chat.press("/quit\r");
    chat.assert_restored_on_exit();
}

#[test]
fn what_has_passed_keep_leaves_the_screen_and_cannot_be_recalled() {
    let relay = Relay::start(&[]);
    let (ada, bob) = pair(&relay);
    let mut chat = Terminal::on(&relay, &ada, &["chat"]);
    chat.press("my secret\r");
    run(&bob, &["room", "renew"]).ok();
    run(&bob, &["send", "his secret"]).ok();
    chat.wait_for("his secret");
    chat.wait_for("✓✓");
    assert!(!chat.screen().contents().contains("renewed"));

    run(&ada, &["room", "keep", "1s"]).ok();
    chat.wait_until("an empty screen", |screen| !screen.contents().contains("secret"));
    chat.press("\x1b[Atyped next");
    chat.wait_for("typed next");
    assert!(!chat.screen().contents().contains("secret"));
}

#[test]
fn the_screen_says_which_file_it_uses_and_ends_if_that_is_replaced() {
    let relay = Relay::start(&[]);
    let ada = User::founding(&relay, "ada");
    let mut chat = Terminal::on(&relay, &ada, &["chat"]);
    chat.wait_for("made the room");
    fs::copy(ada.room_file(), ada.path("synced")).unwrap();
    fs::rename(ada.path("synced"), ada.room_file()).unwrap();
    assert_eq!(chat.exit_status(), 2);
    chat.wait_for("replaced");

    run(&ada, &["keygen"]).ok();
    let chat = Terminal::on(&relay, &ada, &["chat"]);
    chat.wait_until("the remark", |it| {
        it.alternate_screen() && it.contents().contains("using keys/")
    });
}
