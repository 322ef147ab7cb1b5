//! `encode`, `corrupt` and `decode`: the pipeline without a relay.

use std::{
    ffi::OsString,
    sync::Arc,
    time::{Duration, Instant},
};

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use rayon::prelude::*;
use tamlink_core::{
    Codec, Decoder, Inbox,
    wire::{Channel, Frame},
};

use crate::{
    console::{
        self, Setbacks, progress,
        style::Style,
        transcript::{Release, Transcript},
    },
    failure::Failure,
    input,
    place::Place,
    sender::{self, Sender},
};

/// After this long without input, no further copies are taken to be on their way.
const IDLE: Duration = Duration::from_millis(300);

pub(super) fn encode(
    sender: &Sender,
    arguments: &[OsString],
    by_line: bool,
    copies: u16,
) -> Result<(), Failure> {
    progress::start("encoding", input::reads_stdin(arguments));
    let mut setbacks = Setbacks::default();
    for batch in input::texts(arguments, by_line) {
        let lines: Vec<_> =
            batch.into_par_iter().map(|text| Ok(line(&sender.frame(&text?)?))).collect();
        for line in lines.into_iter().filter_map(|line| setbacks.take(line)) {
            (0..copies).try_for_each(|_| console::print(&line))?;
        }
    }
    setbacks.finish()
}

pub(super) fn corrupt(files: &[Place], channel: Channel, seed: Option<u64>) -> Result<(), Failure> {
    progress::start_reading("corrupting", files);
    let mut rng =
        seed.map_or_else(sender::fresh_rng, |seed| Ok(ChaCha20Rng::seed_from_u64(seed)))?;
    let mut setbacks = Setbacks::default();
    for frame in input::frames(files).flatten().filter_map(|frame| setbacks.take(frame)) {
        if let Some((damaged, _)) = channel.transmit(frame, &mut rng) {
            console::print(&line(&damaged))?;
        }
    }
    setbacks.finish()
}

pub(super) fn decode(
    files: &[Place],
    codec: Arc<Codec>,
    decoder: Decoder,
    json: bool,
) -> Result<(), Failure> {
    progress::start_reading("decoding", files);
    let mut inbox = Inbox::new(codec, decoder);
    let mut transcript = Transcript::new(if json { Style::Json } else { Style::Text }, None);
    let (mut input, mut setbacks) = (input::frames(files), Setbacks::default());
    let mut pace = Pace::default();
    while let Some(batch) = pace.wait(|| input.next_within(IDLE)) {
        let release = if batch.is_empty() { Release::Verified } else { Release::Complete };
        let frames: Vec<Frame> =
            batch.into_iter().filter_map(|frame| setbacks.take(frame)).collect();
        transcript.record(inbox.receive_promptly(&frames), None);
        transcript.record(inbox.catch_up(pace.recent(frames.len())), None);
        transcript.print(release)?;
    }
    transcript.record(inbox.catch_up(0), None);
    setbacks.take(transcript.finish());
    setbacks.finish()
}

/// Counts the frames that further copies may yet follow. Only the time spent waiting for input ages
/// them, so a file is searched at its end, and a live pipe as it goes.
#[derive(Default)]
struct Pace {
    waited: Duration,
    /// The frames of the last whole [`IDLE`] of waiting, and those since.
    earlier: usize,
    later: usize,
}

impl Pace {
    fn wait<T>(&mut self, input: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let batch = input();
        self.waited += began.elapsed();
        if began.elapsed() >= IDLE {
            *self = Self::default();
        } else if self.waited >= IDLE {
            *self = Self { earlier: self.later, ..Self::default() };
        }
        batch
    }

    fn recent(&mut self, new_frames: usize) -> usize {
        self.later += new_frames;
        self.earlier + self.later
    }
}

fn line(frame: &Frame) -> String {
    serde_json::to_string(frame).expect("a frame has only plain fields") + "\n"
}
