//! A members' room on the full screen.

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
    chat.press("/quit\r");
    chat.assert_restored_on_exit();
}
