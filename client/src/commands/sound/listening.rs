//! `listen` and `demodulate`: sound to messages, or to frames.

use std::{
    sync::{Arc, mpsc::RecvTimeoutError},
    time::Duration,
};

use tamlink_core::{Codec, Decoder, Event, Inbox, Status, wire::Frame};
use tamlink_modem::Demodulator;

use super::{
    ear::{self, Heard},
    origin::Origin,
};
use crate::{
    console::{
        self, Setbacks, progress,
        style::Style,
        transcript::{Release, Transcript},
        wording,
    },
    failure::Failure,
    place::Place,
};

/// A stream that brings nothing for this long has paused.
const PAUSE: Duration = Duration::from_secs(1);
/// In live sound, an unverified message is printed once no frame has been heard for this long.
const QUIET: Duration = Duration::from_secs(20);

pub(super) fn demodulate(files: &[Place]) -> Result<(), Failure> {
    progress::start_reading("demodulating", files);
    let print = |frame: &Frame| {
        console::print(
            &(serde_json::to_string(frame).expect("a frame has only plain fields") + "\n"),
        )
    };
    hear(Place::or_standard(files), |frames, _| frames.iter().try_for_each(print))?.finish()
}

pub(super) fn listen(files: Vec<Place>, codec: Arc<Codec>, json: bool) -> Result<(), Failure> {
    if !files.is_empty() {
        progress::start_reading("listening", &files);
    }
    let mut inbox = Inbox::new(codec, Decoder::Full);
    let style = if json { Style::Json } else { Style::Text };
    let mut transcript = Transcript::new(style, None);
    let mut setbacks = hear(files, |frames, track| {
        if track.origin.is_live() {
            transcript.end_lines();
        }
        let events = if frames.is_empty() { Vec::new() } else { inbox.receive(frames) };
        let verified = events.iter().any(
            |event| matches!(event, Event::Read { reading, .. } if reading.status == Status::Verified),
        );
        transcript.record(events, None);
        transcript.print(match verified {
            _ if !track.origin.is_live() => Release::Complete,
            // Whoever listens live must not wait behind a message that may never be read.
            true => Release::QuietFor(Duration::ZERO),
            false if track.is_hearing() => Release::Verified,
            false => Release::QuietFor(QUIET),
        })
    })?;
    setbacks.take(transcript.finish());
    setbacks.finish()
}

/// Calls `take` with the frames as they are heard, and now and then with none.
fn hear(
    files: Vec<Place>,
    mut take: impl FnMut(&[Frame], &Track) -> Result<(), Failure>,
) -> Result<Setbacks, Failure> {
    let mut setbacks = Setbacks::default();
    // Each file has an ear of its own, so that one that is refused is read no further.
    let inputs = if files.is_empty() { vec![None] } else { files.into_iter().map(Some).collect() };
    for input in inputs {
        let is_named = input.is_some();
        let (ear, mut track) = (ear::open(input), None::<Track>);
        let outcome = loop {
            let frames = match (ear.recv_timeout(PAUSE), &mut track) {
                (Ok(Heard::Start(origin)), _) => {
                    announce(&origin, is_named || track.is_some());
                    track = Some(Track { origin, tuned: None, frames: 0, level: 0.0, peak: 0.0 });
                    continue;
                }
                (Ok(Heard::Sound { rate, channels, samples }), Some(track)) => {
                    match track.push(rate, channels, &samples) {
                        Ok(frames) => frames,
                        Err(failure) => break Err(failure),
                    }
                }
                (Ok(Heard::End(outcome)), _) => break outcome,
                (Err(RecvTimeoutError::Timeout), Some(track)) => track.pause(),
                (Err(RecvTimeoutError::Disconnected), _) => break Err(Failure::Reported(2)),
                _ => continue,
            };
            if let Some(track) = &mut track {
                track.count(&frames);
                take(&frames, track)?;
            }
        };
        if let Some(mut track) = track {
            let frames = track.finish();
            track.count(&frames);
            take(&frames, &track)?;
            if outcome.is_ok() && track.frames == 0 {
                setbacks.add(track.origin.frameless(track.peak));
            }
        }
        setbacks.take(outcome);
    }
    Ok(setbacks)
}

fn announce(origin: &Origin, has_bar: bool) {
    if *origin == Origin::Microphone {
        console::note("listening to the microphone; Ctrl-C ends it");
    }
    if !has_bar {
        progress::start("listening", *origin != Origin::Microphone);
    }
}

/// One input's way through the modem.
struct Track {
    origin: Origin,
    /// The demodulator, with the rate and the number of channels that it is for.
    tuned: Option<(u32, usize, Demodulator)>,
    frames: usize,
    /// The peak of the last piece, and of them all.
    level: f32,
    peak: f32,
}

impl Track {
    fn push(&mut self, rate: u32, channels: usize, samples: &[f32]) -> Result<Vec<Frame>, Failure> {
        self.level = samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        self.peak = self.peak.max(self.level);
        if let Some((old_rate, old_channels, demodulator)) = &mut self.tuned
            && (*old_rate, *old_channels) == (rate, channels)
        {
            return Ok(demodulator.push(samples));
        }
        let mut next =
            Demodulator::new(rate, channels).map_err(|error| self.origin.out_of_range(&error))?;
        let mut frames = self.finish();
        frames.extend(next.push(samples));
        self.tuned = Some((rate, channels, next));
        Ok(frames)
    }

    fn pause(&mut self) -> Vec<Frame> {
        match (&self.origin, &mut self.tuned) {
            (Origin::Stream(_), Some((.., demodulator))) => demodulator.pause(),
            _ => Vec::new(),
        }
    }

    fn finish(&mut self) -> Vec<Frame> {
        self.tuned.take().map_or_else(Vec::new, |(.., demodulator)| demodulator.finish())
    }

    fn is_hearing(&self) -> bool {
        self.tuned.as_ref().is_some_and(|(.., demodulator)| demodulator.hearing().is_some())
    }

    /// Counts the frames, and shows beside the progress bar what is being heard.
    fn count(&mut self, frames: &[Frame]) {
        self.frames += frames.len();
        let heard = match self.frames {
            1 => "1 frame heard".to_owned(),
            count => format!("{count} frames heard"),
        };
        if self.origin != Origin::Microphone {
            return progress::describe(format!("({heard})"));
        }
        let meter = "|".repeat(wording::bars(self.level));
        let hearing = self.tuned.as_ref().and_then(|(.., demodulator)| demodulator.hearing());
        progress::describe(match hearing {
            Some((band, length)) => {
                format!("[{meter:12}] hearing a frame of {length:.1?} in the {band} band")
            }
            None => format!("[{meter:12}] {heard}"),
        });
    }
}
