//! The arguments of the sound commands.

use std::time::Duration;

use clap::{Args, Subcommand, ValueEnum, ValueHint};
use tamlink_modem::Band;

use super::flags::{FrameFiles, Source, copies};
use crate::place::Place;

#[derive(Subcommand)]
pub(crate) enum Sound {
    /// Play a message as sound, or write that to a WAV file
    #[command(after_help = "Examples:\n  tamlink say 'Meet me at the north gate.'\n  \
        tamlink say --quick 'On my way.'\n  \
        tamlink say --band voice --copies 4 -o call.wav < note.txt\n\n\
        A message may have about 240 tokens, or 1,000 letters of English: 72 s of sound.")]
    Say {
        #[command(flatten)]
        source: Source,
        /// Play each message this many times; copies that are heard add up
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = copies)]
        copies: u16,
        #[command(flatten)]
        signal: Signal,
        #[command(flatten)]
        airtime: Airtime,
        /// Write a WAV file, and play nothing; - is standard output
        #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
        output: Option<Place>,
    },
    /// Print the messages that the microphone hears, or that recordings hold
    #[command(after_help = format!(
        "Examples:\n  tamlink listen\n  tamlink listen --json memo.m4a\n\n{RECORDINGS}"
    ))]
    Listen {
        /// Print a line of JSON a message
        #[arg(long)]
        json: bool,
        /// Recordings; - is standard input [default: what is piped in, or else the microphone]
        #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
        files: Vec<Place>,
    },
    /// Turn frames into sound, as WAV; needs no key
    #[command(after_help = "Example:\n  tamlink encode hello | tamlink modulate -o hello.wav")]
    Modulate {
        #[command(flatten)]
        frames: FrameFiles,
        #[command(flatten)]
        signal: Signal,
        #[command(flatten)]
        airtime: Airtime,
        /// Where to write it; - is standard output
        #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
        #[arg(default_value = "-")]
        output: Place,
    },
    /// Turn sound into frames, one a line; needs no key
    #[command(after_help = format!(
        "Example:\n  tamlink demodulate hello.wav | tamlink decode\n\n{RECORDINGS}"
    ))]
    Demodulate {
        /// Recordings; - is standard input [default: -]
        #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
        files: Vec<Place>,
    },
}

const RECORDINGS: &str = "A recording may be WAV, AIFF, FLAC, MP3, Ogg Vorbis or M4A. With FFmpeg \
    installed, it may also be Opus, WebM, AMR and most else. The exit status is 1 if it holds no frame.";

#[derive(Args, Clone, Copy)]
pub(crate) struct Signal {
    /// The frequencies to use
    #[arg(long, default_value = "air")]
    pub(crate) band: BandName,
    /// Samples a second: from 16000 for air, or 8000 for voice, to 384000
    #[arg(long, value_name = "HZ", default_value_t = 48_000)]
    pub(crate) rate: u32,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Airtime {
    /// Play only what a quiet room needs: 1.1 s, or about a tenth of the whole if that is more
    #[arg(long, conflicts_with = "seconds")]
    pub(crate) quick: bool,
    /// Play at most this much of each sound; a longer one stands more noise
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    pub(crate) seconds: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    let length = |number| Duration::try_from_secs_f64(number).unwrap_or(Duration::MAX);
    number.map(length).ok_or("give a number of seconds, such as 1.5")
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum BandName {
    /// 3.5 to 6.5 kHz, above most of the noise of a room
    Air,
    /// 0.3 to 3.4 kHz, which a telephone passes
    Voice,
}

impl From<BandName> for Band {
    fn from(name: BandName) -> Self {
        match name {
            BandName::Air => Self::Air,
            BandName::Voice => Self::Voice,
        }
    }
}
