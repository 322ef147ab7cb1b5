//! A real pseudo-terminal, read through a terminal emulator.

use std::{
    io::{Read, Write},
    process::Command,
    sync::{Arc, Mutex},
    thread,
};

use harness::{Relay, User, eventually};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

pub(crate) struct Terminal {
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    child: Box<dyn Child + Send + Sync>,
    emulator: Arc<Mutex<(vt100::Parser, Vec<u8>)>>,
}

/// Starts the command on a new terminal of 80 by 24, which is its session's if `controlling`.
pub(crate) fn spawn(
    command: &Command,
    controlling: bool,
) -> (Box<dyn MasterPty + Send>, Box<dyn Child + Send + Sync>) {
    let mut builder = CommandBuilder::new(command.get_program());
    builder.args(command.get_args());
    builder.cwd(command.get_current_dir().unwrap());
    builder.env("TERM", "xterm-256color");
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => builder.env(name, value),
            None => builder.env_remove(name),
        }
    }
    builder.set_controlling_tty(controlling);
    let pair = native_pty_system().openpty(PtySize::default()).unwrap();
    let child = pair.slave.spawn_command(builder).unwrap();
    (pair.master, child)
}

/// `sh` with these arguments, where `$TAMLINK` runs the program as this user.
pub(crate) fn shell(user: &User, arguments: &[&str]) -> Command {
    let (tamlink, mut shell) = (user.command(&[]), Command::new("sh"));
    for (name, value) in tamlink.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }
    shell.env("TAMLINK", tamlink.get_program()).env("PS1", "prompt> ");
    shell.args(arguments).current_dir(user.path(""));
    shell
}

/// Sends a signal, named as `kill` names it.
pub(crate) fn signal(name: &str, process: u32) {
    let kill = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

impl Terminal {
    pub(crate) fn run(command: Command) -> Self {
        let (master, child) = spawn(&command, true);
        let parser = vt100::Parser::new(24.try_into().unwrap(), 80.try_into().unwrap(), 0);
        let emulator = Arc::new(Mutex::new((parser, Vec::new())));
        let (mut output, sink) = (master.try_clone_reader().unwrap(), Arc::clone(&emulator));
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(read @ 1..) = output.read(&mut buffer) {
                let (parser, bytes) = &mut *sink.lock().unwrap();
                parser.process(&buffer[..read]);
                bytes.extend(&buffer[..read]);
            }
        });
        Self { keyboard: master.take_writer().unwrap(), master, child, emulator }
    }

    /// Runs `tamlink` on a relay.
    pub(crate) fn on(relay: &Relay, user: &User, arguments: &[&str]) -> Self {
        let mut command = user.command(arguments);
        command.env("TAMLINK_RELAY", relay.url());
        Self::run(command)
    }

    pub(crate) fn screen(&self) -> vt100::Screen {
        self.emulator.lock().unwrap().0.screen().clone()
    }

    /// All that the program has written, codes included.
    pub(crate) fn output(&self) -> String {
        String::from_utf8_lossy(&self.emulator.lock().unwrap().1).into_owned()
    }

    /// Writes on the screen behind the program's back.
    pub(crate) fn scribble(&self, text: &str) {
        self.emulator.lock().unwrap().0.process(text.as_bytes());
    }

    pub(crate) fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    pub(crate) fn resize(&self, rows: u16, cols: u16) {
        self.master.resize(PtySize { rows, cols, ..PtySize::default() }).unwrap();
    }

    pub(crate) fn signal(&self, name: &str) {
        signal(name, self.child.process_id().unwrap());
    }

    pub(crate) fn wait_until(&self, what: &str, check: impl Fn(&vt100::Screen) -> bool) {
        eventually(
            || check(&self.screen()),
            || format!("{what} on:\n{}", self.screen().contents()),
        );
    }

    pub(crate) fn wait_for(&self, text: &str) {
        self.wait_until(&format!("{text:?}"), |screen| screen.contents().contains(text));
    }

    /// The flags of its line discipline, by name.
    pub(crate) fn modes(&self) -> String {
        format!("{:?}", self.master.get_termios().unwrap().local_flags)
    }

    pub(crate) fn wait_until_unechoed(&self) {
        let flags = || self.modes();
        eventually(|| !flags().split(|c: char| !c.is_alphabetic()).any(|it| it == "ECHO"), flags);
    }

    /// Waits for the program's end.
    pub(crate) fn exit_status(&mut self) -> u32 {
        let contents = || self.emulator.lock().unwrap().0.screen().contents();
        eventually(
            || self.child.try_wait().unwrap().is_some(),
            || format!("an exit after:\n{}", contents()),
        );
        self.child.wait().unwrap().exit_code()
    }

    /// Waits until the screen is as a shell needs it.
    pub(crate) fn wait_until_restored(&self) {
        self.wait_until("the shell's modes", |screen| {
            !screen.alternate_screen()
                && !screen.hide_cursor()
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        });
    }

    pub(crate) fn assert_restored_on_exit(&mut self) {
        assert_eq!(self.exit_status(), 0);
        self.wait_until_restored();
        let flags = self.modes();
        assert!(flags.contains("ICANON") && !self.screen().bracketed_paste(), "{flags}");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}
