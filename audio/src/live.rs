//! The loudspeaker and the microphone, through the first of the system's programs that works.

use std::{
    io::{self, BufRead, BufReader, ErrorKind, Read},
    process::{Child, ChildStdout, Command, Stdio},
    thread::{self, JoinHandle},
};

use crate::{piece::Piece, wav::WavWriter};

/// Each takes a WAV on standard input. Older releases of `pw-play` ignore its header.
const PLAYERS: [&str; 4] = [
    "paplay --client-name=tamlink",
    "pw-play --rate=RATE --channels=1 --format=s16 -",
    "aplay -q -",
    "sox -q -t wav - -d",
];

/// Each gives bare 16-bit samples of one channel. Older releases of `pw-record` lack `--raw`.
const RECORDERS: [&str; 5] = [
    "parec --client-name=tamlink --latency-msec=100 --rate=RATE --channels=1 --format=s16le",
    "pw-record --raw --rate=RATE --channels=1 --format=s16 -",
    "pw-record --rate=RATE --channels=1 --format=s16 -",
    "arecord -q -t raw -r RATE -c 1 -f S16_LE",
    "sox -q -d -t raw -r RATE -c 1 -e signed -b 16 -L -",
];
const RECORDING_RATE: u32 = 48_000;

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
    first_that_works(&PLAYERS, rate, |command| {
        let mut player = Program::start(command.stdin(Stdio::piped()).stdout(Stdio::null()))?;
        let input = player.child.stdin.take().expect("it was piped");
        let written = WavWriter::new(input, rate, samples.len() as u64 * times as u64)
            .and_then(|mut wav| (0..times).try_for_each(|_| wav.write(samples)));
        let played = player.child.wait()?.success() && written.is_ok();
        if played { Ok(()) } else { Err(io::Error::other(player.last_words())) }
    })
}

/// The system's default microphone. It records until it is dropped.
pub struct Microphone {
    recorder: Program,
    output: BufReader<ChildStdout>,
    samples: Vec<f32>,
}

impl Microphone {
    /// Starts recording, and waits for the first sound.
    pub fn open() -> Result<Self, DeviceError> {
        first_that_works(&RECORDERS, RECORDING_RATE, |command| {
            let mut recorder = Program::start(command.stdin(Stdio::null()).stdout(Stdio::piped()))?;
            let mut output = BufReader::new(recorder.child.stdout.take().expect("it was piped"));
            if output.fill_buf()?.is_empty() {
                return Err(io::Error::other(recorder.last_words()));
            }
            Ok(Self { recorder, output, samples: Vec::new() })
        })
    }

    /// Waits for the next tenth of a second. Fails if the recorder has stopped.
    pub fn next_piece(&mut self) -> Result<Piece<'_>, DeviceError> {
        let mut bytes = [[0; 2]; RECORDING_RATE as usize / 10];
        if self.output.read_exact(bytes.as_flattened_mut()).is_err() {
            return Err(DeviceError::Failed(self.recorder.last_words()));
        }
        self.samples = bytes.map(|bytes| f32::from(i16::from_le_bytes(bytes)) / 32_768.0).into();
        Ok(Piece { rate: RECORDING_RATE, channels: 1, samples: &self.samples })
    }
}

fn first_that_works<T>(
    lines: &[&str],
    rate: u32,
    attempt: impl Fn(&mut Command) -> io::Result<T>,
) -> Result<T, DeviceError> {
    let mut complaints: Vec<(&str, String)> = Vec::new();
    for line in lines {
        let (name, arguments) = line.split_once(' ').expect("each has arguments");
        let arguments = arguments.replace("RATE", &rate.to_string());
        match attempt(Command::new(name).args(arguments.split(' '))) {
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

/// A child process that ends with its handle.
struct Program {
    name: String,
    child: Child,
    /// Reads its standard error as it comes, so that it never waits on that, and gives the last line.
    last_line: Option<JoinHandle<Option<String>>>,
}

impl Program {
    fn start(command: &mut Command) -> io::Result<Self> {
        let name = command.get_program().display().to_string();
        let named = |error: io::Error| io::Error::new(error.kind(), format!("{name}: {error}"));
        let mut child = command.stderr(Stdio::piped()).spawn().map_err(named)?;
        let lines = BufReader::new(child.stderr.take().expect("it was piped")).split(b'\n');
        let last_line = thread::spawn(|| {
            let last =
                lines.map_while(Result::ok).filter(|line| !line.trim_ascii().is_empty()).last();
            last.map(|line| String::from_utf8_lossy(line.trim_ascii()).into_owned())
        });
        Ok(Self { name, child, last_line: Some(last_line) })
    }

    fn last_words(&mut self) -> String {
        match self.last_line.take().and_then(|reader| reader.join().ok().flatten()) {
            Some(line) => format!("{} says \"{line}\"", self.name),
            None => format!("{} stopped", self.name),
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill(); // it may have ended already
        let _ = self.child.wait();
    }
}
