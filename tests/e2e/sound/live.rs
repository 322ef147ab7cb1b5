//! Players, recorders and terminals.

use std::{
    fs,
    io::Write,
    os::unix::fs::PermissionsExt,
    process::{Command, Stdio},
    thread,
};

use harness::{Finished, Process, User};

use super::{HEADER, assert_fails, vector};
use crate::pty::Terminal;

/// `tamlink`, on a machine whose only programs are these scripts.
pub(super) fn among(user: &User, scripts: &[(&str, &str)], arguments: &[&str]) -> Command {
    for (name, script) in scripts {
        // A child writes it: a file that this process had open could be busy in another test's fork.
        let write = "printf '#!/bin/sh\\nPATH=/usr/bin:/bin\\n%s\\n' \"$1\" > \"$0\"";
        Command::new("sh").args(["-c", write]).arg(user.path(name)).arg(script).status().unwrap();
        fs::set_permissions(user.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let mut command = user.command(arguments);
    command.env("PATH", user.path(""));
    command
}

/// Runs it to its end, with this and no pipe on its standard input.
fn run_on(mut command: Command, input: impl Into<Stdio>) -> Finished {
    let output = command.stdin(input).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    Finished { status: output.status.code().unwrap(), stdout, stderr }
}

/// A recorder that hears nothing, for as long as it is read.
pub(super) const SILENCE: &str = "while head -c 9600 /dev/zero; do sleep 0.1; done";
pub(super) const NO_SERVER: &str = "echo 'Connection refused' >&2; exit 1";

#[test]
fn with_no_program_or_no_device_the_way_out_is_given() {
    for (command, program) in [(&["say", "hi"][..], "paplay"), (&["listen"], "parec")] {
        let user = User::with_test_key();
        let run = |scripts| run_on(among(&user, scripts, command), Stdio::null());
        assert_fails(&run(&[]), 2, &["install pulseaudio-utils", "-o FILE"]);
        assert_fails(&run(&[(program, NO_SERVER)]), 2, &[program, "Connection refused", "-o FILE"]);
    }
}

#[test]
fn say_falls_back_on_a_player_that_works() {
    let user = User::with_test_key();
    let scripts = [("paplay", NO_SERVER), ("aplay", "cat > played.wav")];
    let said = Process::spawn(&mut among(&user, &scripts, &["say", "hello"])).finish();
    assert!(said.status == 0 && said.stderr.contains("playing 4."), "{said:?}");
    let piped = Process::spawn(&mut among(&user, &[], &["listen"]));
    assert_eq!(piped.finish_with(&fs::read(user.path("played.wav")).unwrap()).ok(), "hello\n");
}

#[test]
fn an_error_on_standard_output_is_no_sound_and_the_next_recorder_is_tried() {
    let user = User::with_test_key();
    let broken = "echo 'stream node 32 error: no target node available'";
    for (command, program) in [(&["listen"][..], "pw-record"), (&["say", "hi"], "pw-play")] {
        let ended = run_on(among(&user, &[(program, broken)], command), Stdio::null());
        assert_fails(&ended, 2, &[program, "no target node available"]);
        assert!(!ended.stderr.contains("listening to"), "{ended:?}");
    }
    user.run(&["say", "-o", "m.wav", "hello"], "").ok();
    let recorder = format!("tail -c +{} m.wav", HEADER + 1);
    let ended = run_on(among(&user, &[("arecord", &recorder)], &["listen"]), Stdio::null());
    assert_eq!(ended.stdout, "hello\n");
}

#[test]
fn an_empty_pipe_or_file_is_an_error_and_an_idle_pipe_is_the_microphone() {
    let user = User::with_test_key();
    let listen = || among(&user, &[("parec", SILENCE)], &["listen"]);
    let (pipe, file) = (std::io::pipe().unwrap().0, tempfile::tempfile().unwrap());
    for ended in [run_on(listen(), pipe), run_on(listen(), file)] {
        assert_fails(&ended, 2, &["standard input is empty"]);
        assert!(!ended.stderr.contains("microphone"), "{ended:?}");
    }
    let idle = Process::spawn(&mut listen());
    idle.wait_for("listening to the microphone");
    assert_fails(&idle.finish(), 2, &["standard input is empty"]);
}

#[test]
fn a_file_on_standard_input_is_no_stream_and_its_text_stays_exact() {
    let user = User::with_test_key();
    for arguments in [&["listen"][..], &["listen", "-"]] {
        let file = fs::File::open(vector("voice.wav")).unwrap();
        assert_eq!(run_on(user.command(arguments), file).ok(), "sum");
    }
}

#[test]
fn listen_shows_a_frame_while_it_lasts_and_then_its_message() {
    let user = User::with_test_key();
    user.run(&["say", "-o", "m.wav", "one two three four five six seven eight nine ten"], "").ok();
    let (start, middle) = (HEADER + 1, 5 * 96_000);
    let recorder = format!(
        "tail -c +{start} m.wav | head -c {middle}; until [ -e go ]; do sleep 0.1; done; \
         tail -c +{} m.wav; {SILENCE}",
        start + middle
    );
    let mut terminal = Terminal::run(among(&user, &[("arecord", &recorder)], &["listen"]));
    terminal.wait_for("s in the air band");
    fs::write(user.path("go"), "").unwrap();
    terminal.wait_for("nine ten");
    terminal.press("\x03");
    assert_eq!(terminal.exit_status(), 0);
}

#[test]
fn a_message_is_printed_while_its_pipe_stays_open() {
    let user = User::with_test_key();
    Command::new("mkfifo").arg(user.path("pipe")).status().unwrap();
    let (listener, pipe) =
        (Process::spawn(&mut user.command(&["listen", "pipe"])), user.path("pipe"));
    let writer = thread::spawn(move || {
        let mut pipe = fs::File::create(pipe).unwrap();
        pipe.write_all(&fs::read(vector("voice.wav")).unwrap()).unwrap();
        pipe
    });
    listener.wait_for("sum\n");
    drop(writer.join().unwrap());
    assert_eq!(listener.finish().ok(), "sum\n");
}

#[test]
fn sound_neither_goes_to_a_terminal_nor_comes_from_one() {
    let user = User::with_test_key();
    for (arguments, refusal) in [
        (&["modulate"][..], "sound is not written to a terminal"),
        (&["say", "-o", "-", "hi"], "sound is not written to a terminal"),
        (&["say", "-o", "/dev/tty", "hi"], "sound is not written to a terminal"),
        (&["demodulate"], "standard input is a terminal"),
    ] {
        let mut terminal = Terminal::run(user.command(arguments));
        terminal.wait_for(refusal);
        assert_eq!(terminal.exit_status(), 2);
        assert!(!terminal.output().contains("RIFF"));
    }
}

#[test]
#[ignore = "needs the PulseAudio server that .ci/sound starts"]
fn a_message_crosses_a_pulseaudio_null_sink() {
    assert!(
        std::env::var_os("TEST_NULL_SINK").is_some(),
        "run .ci/sound, or this would play aloud"
    );
    let user = User::with_test_key();
    let listener = Process::spawn(&mut user.command(&["listen"]));
    listener.wait_for("listening to the microphone");
    for (band, text) in [("air", "meet at the gate"), ("voice", "at noon")] {
        user.run(&["say", "--band", band, text], "").ok();
        listener.wait_for(&format!("{text}\n"));
    }
    listener.signal("INT");
    assert_eq!(listener.finish().ok(), "meet at the gate\nat noon\n");
}
