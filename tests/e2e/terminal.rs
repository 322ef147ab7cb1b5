//! The programs on a real pseudo-terminal, read through a terminal emulator.

use std::{
    io::{Read, Write},
    process::Command,
    sync::{Arc, Mutex},
    thread,
};

use harness::{Relay, User, eventually};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

struct Terminal {
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    child: Box<dyn Child + Send + Sync>,
    emulator: Arc<Mutex<vt100::Parser>>,
}

impl Terminal {
    fn run(user: &User, relay: &Relay, arguments: &[&str]) -> Self {
        let pair = native_pty_system()
            .openpty(PtySize { rows: 24, cols: 80, ..PtySize::default() })
            .unwrap();
        let mut command = CommandBuilder::new(harness::program("tamlink"));
        command.args([arguments, &["--relay", &relay.url(), "--key", "keys/room.key"]].concat());
        command.cwd(user.path(""));
        command.env("TERM", "xterm-256color");
        let child = pair.slave.spawn_command(command).unwrap();

        let emulator = Arc::new(Mutex::new(vt100::Parser::new(
            24.try_into().unwrap(),
            80.try_into().unwrap(),
            0,
        )));
        let (mut output, sink) = (pair.master.try_clone_reader().unwrap(), Arc::clone(&emulator));
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(read @ 1..) = output.read(&mut buffer) {
                sink.lock().unwrap().process(&buffer[..read]);
            }
        });
        Self { keyboard: pair.master.take_writer().unwrap(), master: pair.master, child, emulator }
    }

    fn screen(&self) -> vt100::Screen {
        self.emulator.lock().unwrap().screen().clone()
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    fn wait_for(&self, text: &str) {
        eventually(
            || self.screen().contents().contains(text),
            || format!("{text:?} on:\n{}", self.screen().contents()),
        );
    }

    fn assert_restored_on_exit(&mut self) {
        eventually(|| self.child.try_wait().unwrap().is_some(), || "the chat to end".into());
        assert!(self.child.wait().unwrap().success());
        let plain = |screen: vt100::Screen| {
            !screen.alternate_screen() && !screen.bracketed_paste() && !screen.hide_cursor()
        };
        eventually(|| plain(self.screen()), || "the screen to be restored".into());
        let flags = format!("{:?}", self.master.get_termios().unwrap().local_flags);
        assert!(flags.contains("ICANON"), "{flags}");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}

#[test]
fn a_chat_on_the_full_screen() {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--flip", "0.2", "--seed", "1"]));
    user.start(&relay, &["send", "--name", "bob", "from before you came"]).finish().ok();
    let mut chat = Terminal::run(&user, &relay, &["chat", "--name", "ada"]);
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
        chat.master.resize(PtySize { rows, cols, ..PtySize::default() }).unwrap();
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
    let mut chat = Terminal::run(&user, &relay, &["chat"]);
    chat.wait_for("online");

    // A paste on a terminal that does not bracket it.
    chat.press(&format!("{}the end", "so on ".repeat(600)));
    chat.wait_for("the end");
    for round in 0..20 {
        chat.master
            .resize(PtySize { rows: 23 + round % 2, cols: 80, ..PtySize::default() })
            .unwrap();
        chat.press(&format!("\x15resized{round}!"));
        chat.wait_for(&format!("resized{round}!"));
    }
}

#[test]
fn every_way_out_restores_the_terminal() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    for way in ["\x03", "\x04", "TERM", "INT", "HUP", "QUIT"] {
        let mut chat = Terminal::run(&user, &relay, &["chat"]);
        chat.wait_for("online");
        if way.len() == 1 {
            chat.press(way);
        } else {
            Command::new("sh")
                .args(["-c", &format!("kill -{way} {}", chat.child.process_id().unwrap())])
                .status()
                .unwrap();
        }
        chat.assert_restored_on_exit();
    }
}

#[test]
fn a_message_cannot_drive_the_terminal_or_pass_for_another() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    user.start(&relay, &["send", "--name", "bob", "still here"]).finish().ok();
    let text = "\x1b[2J\r\u{202e}\n2026-01-01 00:00:00 bob: forged";
    user.start(&relay, &["send", "--name", "eve\x1b[2J\n", text]).finish().ok();

    for arguments in [&["recv"][..], &["chat", "--plain"], &["chat"]] {
        let terminal = Terminal::run(&user, &relay, arguments);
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
