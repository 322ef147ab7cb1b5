//! The loudspeaker and the microphone, through the first of the system's programs that works.

use std::{
    io::{self, ErrorKind, Read},
    process::{ChildStdout, Command, Stdio},
};

use crate::{
    piece::Piece,
    program::{Output, Program},
    wav::WavWriter,
};

/// Each takes a WAV on standard input. Older releases of `pw-play` ignore its header.
const PLAYERS: [&str; 4] = [
    "paplay --client-name=tamlink",
    "pw-play --rate=RATE --channels=1 --format=s16 -",
    "aplay -q -",
    "sox -q -t wav - DEVICE",
];

/// Each gives bare 16-bit samples of one channel. Older releases of `pw-record` lack `--raw`.
const RECORDERS: [&str; 5] = [
    "parec --client-name=tamlink --latency-msec=100 --rate=RATE --channels=1 --format=s16le",
    "pw-record --raw --rate=RATE --channels=1 --format=s16 -",
    "pw-record --rate=RATE --channels=1 --format=s16 -",
    "arecord -q -t raw -r RATE -c 1 -f S16_LE",
    "sox -q DEVICE -t raw -r RATE -c 1 -e signed -b 16 -L -",
];
const RECORDING_RATE: u32 = 48_000;
/// A tenth of a second.
const PIECE_BYTES: usize = 2 * RECORDING_RATE as usize / 10;

/// Why there is no live sound.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// None of the programs is on the path.
    #[error("no program for it is installed")]
    NoProgram,
    /// Each program that is installed failed, most likely for want of a device. Holds what they said.
    #[error("{0}")]
    Failed(String),
}

/// Plays sound of one channel `times` times over, and returns at its end.
pub fn play(rate: u32, samples: &[f32], times: usize) -> Result<(), DeviceError> {
    first_that_works(&PLAYERS, rate, |mut command| {
        command.stdin(Stdio::piped());
        let mut player = Program::start(command, Output::Words, keep_last)?;
        let input = player.child.stdin.take().expect("it was piped");
        let written = WavWriter::new(input, rate, samples.len() as u64 * times as u64)
            .and_then(|mut wav| (0..times).try_for_each(|_| wav.write(samples)));
        let played = player.child.wait()?.success() && written.is_ok();
        if played { Ok(()) } else { Err(io::Error::other(last_words(&mut player, &[]))) }
    })
}

/// The system's default microphone. It records until it is dropped.
pub struct Microphone {
    recorder: Program<String>,
    output: ChildStdout,
    /// What has been read of the next piece.
    bytes: Vec<u8>,
    samples: Vec<f32>,
}

impl Microphone {
    /// Starts recording, and waits for the first sound.
    pub fn open() -> Result<Self, DeviceError> {
        first_that_works(&RECORDERS, RECORDING_RATE, |mut command| {
            command.stdin(Stdio::null());
            let mut recorder = Program::start(command, Output::Sound, keep_last)?;
            let output = recorder.child.stdout.take().expect("it was piped");
            let mut microphone = Self { recorder, output, bytes: Vec::new(), samples: Vec::new() };
            // A few bytes prove nothing: up to PipeWire 1.2, `pw-record` prints its errors there.
            microphone.fill().map_err(io::Error::other)?;
            Ok(microphone)
        })
    }

    /// Waits for the next tenth of a second. Fails if the recorder has stopped.
    pub fn next_piece(&mut self) -> Result<Piece<'_>, DeviceError> {
        self.fill().map_err(DeviceError::Failed)?;
        let samples = self.bytes.as_chunks().0.iter().map(|bytes| i16::from_le_bytes(*bytes));
        self.samples = samples.map(|sample| f32::from(sample) / 32_768.0).collect();
        self.bytes.clear();
        Ok(Piece { rate: RECORDING_RATE, channels: 1, samples: &self.samples })
    }

    /// Reads until a whole piece is at hand. Fails with the recorder's last words.
    fn fill(&mut self) -> Result<(), String> {
        let missing = (PIECE_BYTES - self.bytes.len()) as u64;
        match self.output.by_ref().take(missing).read_to_end(&mut self.bytes) {
            Ok(_) if self.bytes.len() == PIECE_BYTES => Ok(()),
            _ => Err(last_words(&mut self.recorder, &self.bytes)),
        }
    }
}

fn first_that_works<T>(
    lines: &[&str],
    rate: u32,
    attempt: impl Fn(Command) -> io::Result<T>,
) -> Result<T, DeviceError> {
    let mut complaints: Vec<(&str, String)> = Vec::new();
    for line in lines {
        let (name, arguments) = line.split_once(' ').expect("each has arguments");
        let mut command = Command::new(name);
        command.args(filled_in(arguments, rate, std::env::consts::OS).split(' '));
        match attempt(command) {
            Ok(done) => return Ok(done),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => {
                complaints.retain(|(other, _)| *other != name);
                complaints.push((name, error.to_string()));
            }
        }
    }
    let complaints: Vec<_> = complaints.into_iter().map(|(_, complaint)| complaint).collect();
    Err(if complaints.is_empty() {
        DeviceError::NoProgram
    } else {
        DeviceError::Failed(complaints.join(", "))
    })
}

fn filled_in(arguments: &str, rate: u32, system: &str) -> String {
    // On Windows, SoX finds no device unless it is told the driver.
    let device = if system == "windows" { "-t waveaudio -d" } else { "-d" };
    arguments.replace("RATE", &rate.to_string()).replace("DEVICE", device)
}

fn keep_last(last: &mut String, line: &str) {
    line.clone_into(last);
}

/// Why a program stopped: the last line of its errors, or else an error at the end of its `output`.
fn last_words(program: &mut Program<String>, output: &[u8]) -> String {
    let printed = output.trim_ascii_end().rsplit(|byte| !(b' '..=b'~').contains(byte)).next();
    let printed = printed.map(String::from_utf8_lossy).filter(|line| line.contains("error"));
    match Some(program.report()).filter(|line| !line.is_empty()).or(printed.map(String::from)) {
        Some(line) => format!("{} says \"{line}\"", program.name),
        None => format!("{} stopped", program.name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sox_is_told_its_driver_on_windows_alone() {
        let [player, recorder] = [PLAYERS[3], RECORDERS[4]];
        assert_eq!(filled_in(player, 8_000, "windows"), "sox -q -t wav - -t waveaudio -d");
        assert_eq!(filled_in(player, 8_000, "macos"), "sox -q -t wav - -d");
        assert!(filled_in(recorder, 8_000, "windows").starts_with("sox -q -t waveaudio -d -t raw"));
        assert!(filled_in(recorder, 8_000, "linux").starts_with("sox -q -d -t raw -r 8000"));
    }
}
