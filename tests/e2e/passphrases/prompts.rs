//! Asking for a passphrase on a real terminal: in pipelines, and when interrupted.

use std::fs;

use harness::{Relay, User, eventually};

use super::sealed_user;
use crate::pty::{self, Terminal};

const PROMPT: &str = "passphrase for keys/room.key: ";

/// A terminal, and the modes that it had before anything asked on it.
struct Session {
    terminal: Terminal,
    modes: String,
    prompts: usize,
}

impl Session {
    /// Types a line into an interactive shell, where `$T` is the program.
    fn start(user: &User, line: &str) -> Self {
        let mut shell = pty::shell(user, &["-i"]);
        shell.env("T", harness::program("tamlink"));
        let mut terminal = Terminal::run(shell);
        terminal.wait_for("prompt>");
        let modes = terminal.modes();
        terminal.press(&format!("{line}\n"));
        Self { terminal, modes, prompts: 0 }
    }

    /// Waits for one more prompt, and types these keys at it.
    fn answer(&mut self, keys: &str) {
        self.prompts += 1;
        let count = || self.terminal.output().matches(PROMPT).count();
        eventually(|| count() >= self.prompts, || self.terminal.output());
        assert_eq!(count(), self.prompts, "{}", self.terminal.output());
        self.terminal.press(keys);
    }

    /// Waits for the shell, and checks that it has the terminal as it was.
    fn assert_back(&self) {
        self.terminal.wait_until("the shell", |it| it.contents().trim_end().ends_with("prompt>"));
        assert_eq!(self.terminal.modes(), self.modes);
        assert!(!self.terminal.output().contains("plum"), "{}", self.terminal.output());
    }

    fn assert_ends_with(&self, text: &str) {
        self.terminal.wait_for(text);
        self.assert_back();
    }
}

fn pid(user: &User) -> u32 {
    fs::read_to_string(user.path("pid")).unwrap().trim().parse().unwrap()
}

const NOTING_PID: &str = "sh -c 'echo $$ > pid; exec $T \"$@\"' -";

#[test]
fn the_processes_of_a_pipeline_ask_in_turn() {
    let user = sealed_user();
    let pipeline = "$T encode hel''lo 2>&1 | $T corrupt | $T decode";
    let mut session = Session::start(&user, pipeline);
    session.answer("plum tree\r");
    session.answer("plum treX\x7fe\r");
    session.assert_ends_with("hello");

    let mut pasted = Session::start(&user, pipeline);
    pasted.answer("plum tree\rplum tree\r");
    pasted.assert_ends_with("hello");
}

#[test]
fn a_process_that_reads_the_terminal_gets_none_of_anothers_passphrase() {
    let user = sealed_user();
    fs::write(user.path("bare"), include_bytes!("../../vectors/v1/room.key")).unwrap();
    let line = "mkfifo go; $T encode --lines --key bare | { read it < go; $T decode --json; }";
    let mut session = Session::start(&user, line);
    session.terminal.wait_for("from the terminal");
    fs::write(user.path("go"), "\n").unwrap();
    session.answer("plum tree\r");
    eventually(|| session.terminal.modes() == session.modes, || session.terminal.modes());
    session.terminal.press("the report\r\x04");
    session.assert_ends_with(r#""text":"the report""#);
    assert_eq!(session.terminal.output().matches("verified").count(), 1);
}

#[test]
fn a_terminal_that_is_named_as_the_file_is_asked_on() {
    let user = sealed_user();
    for name in ["/dev/stdin", "/dev/tty"] {
        let line = format!("TAMLINK_PASSPHRASE_FILE={name} $T encode > frames");
        let mut session = Session::start(&user, &line);
        session.answer("plum tree\r");
        session.terminal.wait_for("from the terminal");
        session.terminal.press("the report\r\x04");
        session.assert_back();
        let decoded = super::run_with(&user, "plum tree", &["decode", "frames"]);
        assert_eq!(decoded.ok(), "the report\n");
    }
}

#[test]
fn every_way_out_of_a_prompt_restores_the_terminal() {
    let user = sealed_user();
    let ways =
        [("\x03", 130), ("\x1c", 131), ("\x15\x04", 2), ("TERM", 143), ("INT", 130), ("HUP", 129)];
    for (way, status) in ways {
        let mut session = Session::start(&user, &format!("ulimit -c 0; {NOTING_PID} encode hello"));
        session.answer("plum");
        if way.starts_with(char::is_control) {
            session.terminal.press(way)
        } else {
            pty::signal(way, pid(&user))
        }
        session.assert_back();
        session.terminal.press("echo status $?\n");
        session.assert_ends_with(&format!("status {status}"));
        assert_eq!(session.terminal.output().contains("(Ctrl-D)"), status == 2);
    }
    let mut pipeline = Session::start(&user, "$T encode hello | $T decode");
    pipeline.answer("\x03");
    pipeline.assert_back();
}

#[test]
fn a_stopped_prompt_holds_up_no_other_and_asks_again_after_fg() {
    let user = sealed_user();
    let mut session = Session::start(&user, "$T encode hel''lo | $T decode");
    session.answer("plum\x1a");
    session.assert_ends_with("Stopped");

    session.terminal.press("$T encode other > frames; echo status $?\n");
    session.answer("plum tree\r");
    session.assert_ends_with("status 0");

    session.terminal.press("bg; fg\n");
    session.answer("plum tree\r");
    session.answer("plum tree\r");
    session.assert_ends_with("hello");
}

#[test]
fn ctrl_z_with_no_shell_does_not_strand_the_prompt() {
    let user = sealed_user();
    let terminal = Terminal::run(user.command(&["encode", "hello"]));
    let mut session = Session { terminal, modes: String::new(), prompts: 0 };
    session.answer("\x1a");
    session.answer("plum tree\r");
    assert_eq!(session.terminal.exit_status(), 0);
}

#[test]
fn after_a_prompt_signals_do_what_they_did_before() {
    let (user, relay) = (sealed_user(), Relay::start(&[]));
    for (command, sign, status) in
        [("chat --plain", "joined as", 143), ("chat", "online", 0), ("invite", "waiting", 1)]
    {
        let line =
            format!("trap '' HUP; {NOTING_PID} {command} --relay {}; echo status $?", relay.url());
        let mut session = Session::start(&user, &line);
        session.answer("plum tree\r");
        session.terminal.wait_for(sign);
        if command != "chat" {
            pty::signal("HUP", pid(&user));
        }
        pty::signal("TERM", pid(&user));
        session.assert_ends_with(&format!("status {status}"));
    }
}
