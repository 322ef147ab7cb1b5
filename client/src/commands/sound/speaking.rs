//! `say` and `modulate`: frames to the loudspeaker, or to a WAV.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, ErrorKind, IsTerminal, Write},
    time::Duration,
};

use tamlink_audio::{DeviceError, WavWriter};
use tamlink_core::{Codec, wire::Frame};
use tamlink_modem::{Band, Error, Modulator};

use super::airtime;
use crate::{
    air::PACKAGES,
    cli::sound::{Airtime, Signal},
    console::{self, Setbacks, progress, wording},
    failure::Failure,
    input,
    place::Place,
    sender::Sender,
};

/// The samples in the 4 GiB that a WAV's header can count.
const MOST_SAMPLES: u64 = (u32::MAX as u64 - 44) / 2;

/// A frame, and how much of its sound is played.
type Part = (Frame, Duration);

pub(super) struct Voice {
    modulator: Modulator,
    band: Band,
    rate: u32,
    airtime: Airtime,
    /// `None` is the loudspeaker.
    output: Option<Place>,
}

impl Voice {
    pub(super) fn new(
        signal: Signal,
        airtime: Airtime,
        output: Option<Place>,
    ) -> Result<Self, Failure> {
        let (band, rate) = (signal.band.into(), signal.rate);
        let modulator = Modulator::new(band, rate).map_err(refusal)?;
        if output == Some(Place::Standard) && io::stdout().is_terminal() {
            return Err(to_a_terminal());
        }
        Ok(Self { modulator, band, rate, airtime, output })
    }

    pub(super) fn say(
        &self,
        sender: &Sender,
        arguments: &[OsString],
        by_line: bool,
        copies: u16,
    ) -> Result<(), Failure> {
        let activity = if self.output.is_some() { "modulating" } else { "playing" };
        progress::start(activity, input::reads_stdin(arguments));
        let texts = input::texts(arguments, by_line).flatten();
        self.utter(texts.map(|text| sender.frame(&text?)), Some(&sender.codec), copies)
    }

    pub(super) fn modulate(&self, files: &[Place]) -> Result<(), Failure> {
        progress::start("modulating", Place::or_standard(files).contains(&Place::Standard));
        self.utter(input::frames(files).flatten(), None, 1)
    }

    /// The loudspeaker plays each frame as it comes. A WAV starts with its length, so it waits for all.
    fn utter(
        &self,
        frames: impl Iterator<Item = Result<Frame, Failure>>,
        codec: Option<&Codec>,
        copies: u16,
    ) -> Result<(), Failure> {
        let (mut setbacks, mut waiting, mut total) = (Setbacks::default(), Vec::new(), 0);
        let measured = |frame: Frame| {
            let length = self.length(&frame, codec)?;
            let samples = self.modulator.sample_count_for(&frame, length).map_err(refusal)?;
            Ok(((frame, length), samples * u64::from(copies)))
        };
        for (part, samples) in frames.filter_map(|frame| setbacks.take(frame.and_then(measured))) {
            if self.output.is_none() {
                console::note(&format!("playing {}", self.describe(samples)));
                self.play(&part, copies)?;
                continue;
            }
            waiting.push(part);
            total += samples;
            if total > MOST_SAMPLES {
                let cause = "the sound would pass the 4 GiB that a WAV can hold; \
                             give fewer messages or copies, or a lower --rate";
                return Err(Failure::Input(cause.to_owned()));
            }
        }
        let outcome = setbacks.finish();
        // Input that was all refused leaves the output as it was.
        if let Some(output) = self.output.as_ref().filter(|_| outcome.is_ok() || total > 0) {
            self.save(output, &waiting, copies, total)?;
        }
        outcome
    }

    fn length(&self, frame: &Frame, codec: Option<&Codec>) -> Result<Duration, Failure> {
        match self.airtime {
            Airtime { quick: true, .. } => airtime::quick(frame, codec).map_err(refusal),
            Airtime { seconds: None, .. } => Ok(Duration::MAX),
            Airtime { seconds: Some(asked), .. } => {
                match airtime::least_above(asked, frame, codec).map_err(refusal)? {
                    Some(least) => Err(too_short(asked, least)),
                    None => Ok(asked),
                }
            }
        }
    }

    fn sound(&self, (frame, length): &Part) -> Result<Vec<f32>, Failure> {
        self.modulator.modulate_for(frame, *length).map_err(refusal)
    }

    fn play(&self, part: &Part, copies: u16) -> Result<(), Failure> {
        let sound = self.sound(part)?;
        tamlink_audio::play(self.rate, &sound, copies.into()).map_err(|error| {
            let remedy = match error {
                DeviceError::NoProgram => "install",
                _ => "check the loudspeaker, install another of",
            };
            Failure::Input(format!(
                "cannot play sound: {error}; {remedy} {PACKAGES}, or write a file with -o FILE"
            ))
        })
    }

    fn save(&self, output: &Place, parts: &[Part], copies: u16, total: u64) -> Result<(), Failure> {
        let name = if *output == Place::Standard { "the output".into() } else { output.name()? };
        let unwritable = |error: io::Error| match error.kind() {
            ErrorKind::BrokenPipe => Failure::OutputClosed,
            _ => Failure::Input(format!(
                "cannot write {name}: {error}; check the path, and the space where it goes"
            )),
        };
        let stream: Box<dyn Write> = match output {
            Place::Standard => Box::new(io::stdout()),
            Place::File(path) => match File::create(path).map_err(unwritable)? {
                file if file.is_terminal() => return Err(to_a_terminal()),
                file => Box::new(file),
            },
        };
        let mut wav = WavWriter::new(stream, self.rate, total).map_err(unwritable)?;
        for (index, part) in parts.iter().enumerate() {
            progress::describe(format!("(frame {} of {})", index + 1, parts.len()));
            let sound = self.sound(part)?;
            (0..copies).try_for_each(|_| wav.write(&sound)).map_err(unwritable)?;
        }
        if *output != Place::Standard {
            console::note(&format!("wrote {name}: a WAV with {}", self.describe(total)));
        }
        Ok(())
    }

    fn describe(&self, samples: u64) -> String {
        format!("{:.1} s of sound in the {} band", samples as f64 / f64::from(self.rate), self.band)
    }
}

fn refusal(error: Error) -> Failure {
    let remedy = match error {
        Error::TooLong(_) => wording::SPLIT_FOR_SOUND,
        Error::Length(_) => "give frames as `tamlink encode` writes them",
        Error::RateForBand(..) => "give a higher --rate, or --band voice",
        _ => "give another --rate",
    };
    Failure::Input(format!("{error}; {remedy}"))
}

fn too_short(asked: Duration, least: Duration) -> Failure {
    Failure::Input(format!(
        "{} s is too short for any listener to read this message; the least that works is \
         --seconds {}, and a real room needs more",
        asked.as_secs_f32(),
        least.as_secs_f32()
    ))
}

fn to_a_terminal() -> Failure {
    let cause =
        "sound is not written to a terminal; name a file with -o FILE, or pipe it to a player";
    Failure::Input(cause.to_owned())
}
