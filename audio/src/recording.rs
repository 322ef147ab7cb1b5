//! Reading sound by its content and never by its name. All of it is heard, or else reported.
//!
//! | step | modules |
//! |---|---|
//! | Cut the input into the files that were joined to make it. | `input`, `part`, `framing` |
//! | Know each one's format, and where it ends. | `marks`, `head`, `mp4`, `mpeg`, `ogg` |
//! | Decode each of its tracks in turn. | `track`, `decoder`, `native`, `ffmpeg` |
//! | Report what could not be decoded. | `losses` |

mod containment;
mod decoder;
mod error;
mod ffmpeg;
mod framing;
mod head;
mod input;
mod losses;
mod marks;
mod mp4;
mod mpeg;
mod native;
mod ogg;
mod part;
mod track;

use std::{
    fs::File,
    io::{Read, Seek},
    sync::{Arc, Mutex, atomic::Ordering::Relaxed},
};

pub use self::containment::is_panic_contained;
pub use self::error::ReadError;
use self::{
    decoder::{Decoder, Shape},
    input::{Gauges, Input},
    losses::Losses,
    part::{Part, SEARCH, TRIFLE, lock},
    track::Track,
};
use crate::piece::Piece;

/// A sound file or stream, read piece by piece in bounded memory.
///
/// Files that were joined end to end are read one after another, and so are the tracks of each.
pub struct Recording {
    input: Arc<Mutex<Input>>,
    gauges: Arc<Gauges>,
    file: Option<Arc<File>>,
    uses_ffmpeg: bool,
    /// The track that is being decoded, and whether it has its decoder yet.
    track: Option<(Track, Option<Box<dyn Decoder>>)>,
    /// How many tracks its part is known to have.
    tracks: usize,
    samples: Vec<f32>,
    /// The shape of the samples, if they are yet to be given.
    waiting: Option<Shape>,
    bytes_read: u64,
    /// Whether any track could be decoded.
    started: bool,
    damaged: bool,
    losses: Losses,
}

impl Recording {
    /// Reads a regular file from its start.
    pub fn from_file(file: File) -> Result<Self, ReadError> {
        Self::open(Input::of_file(file)?, false)
    }

    /// Reads a stream as it comes. An M4A has its index at the end, so it goes to a temporary file.
    pub fn from_stream(stream: impl Read + Send + Sync + 'static) -> Result<Self, ReadError> {
        Self::open(Input::of_stream(stream), false)
    }

    /// Like [`Self::from_file`], but runs `ffmpeg`, if it is installed, on what cannot be read
    /// otherwise. That also mixes more than 8 channels, and resamples outside 8 to 384 kHz.
    pub fn from_file_or_ffmpeg(file: File) -> Result<Self, ReadError> {
        Self::open(Input::of_file(file)?, true)
    }

    /// The same for a stream.
    pub fn from_stream_or_ffmpeg(
        stream: impl Read + Send + Sync + 'static,
    ) -> Result<Self, ReadError> {
        Self::open(Input::of_stream(stream), true)
    }

    fn open(mut input: Input, uses_ffmpeg: bool) -> Result<Self, ReadError> {
        if input.peek(1)?.is_empty() {
            return Err(ReadError::Empty);
        }
        let mut recording = Self {
            gauges: input.gauges.clone(),
            file: input.file.clone(),
            input: Arc::new(Mutex::new(input)),
            uses_ffmpeg,
            track: None,
            tracks: 0,
            samples: Vec::new(),
            waiting: None,
            bytes_read: 0,
            started: false,
            damaged: false,
            losses: Losses::default(),
        };
        recording.waiting = recording.advance()?;
        Ok(recording)
    }

    /// The next piece, or `None` at the end. What is damaged is skipped, or given as silence.
    /// If a whole file or track among others was unreadable, the end is [`ReadError::Unheard`].
    pub fn next_piece(&mut self) -> Result<Option<Piece<'_>>, ReadError> {
        let shape = self.waiting.take().map_or_else(|| self.advance(), |shape| Ok(Some(shape)))?;
        let position = self.file.as_mut().and_then(|file| file.stream_position().ok());
        let position = position.unwrap_or_else(|| self.gauges.bytes_read.load(Relaxed));
        self.bytes_read = self.bytes_read.max(position);
        Ok(shape.map(|(rate, channels)| Piece { rate, channels, samples: &self.samples }))
    }

    /// How many bytes of the input have been read.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// Whether some of the sound so far could not be read.
    pub fn is_damaged(&self) -> bool {
        self.damaged || self.gauges.damaged.load(Relaxed)
    }

    /// Fills `samples`, from whichever track has more.
    fn advance(&mut self) -> Result<Option<Shape>, ReadError> {
        loop {
            let Some((track, decoder)) = &mut self.track else {
                let Some(part) = Part::next(&self.input)? else {
                    return self.losses.settle(self.started).map(|()| None);
                };
                self.track = Some((Track::first_of(part, self.gauges.clone())?, None));
                self.tracks = 1;
                continue;
            };
            let outcome = match decoder {
                Some(decoder) => decoder.next(&mut self.samples),
                None => track.begin(self.uses_ffmpeg, &mut self.samples).map(|(begun, shape)| {
                    (*decoder, self.started) = (Some(begun), true);
                    self.gauges.keeps.store(false, Relaxed);
                    shape
                }),
            };
            if let Some(decoder) = decoder {
                self.damaged |= decoder.is_damaged();
                self.tracks = self.tracks.max(decoder.tracks());
            }
            match outcome {
                Ok(Some(shape)) => return Ok(Some(shape)),
                Err(ReadError::Io(error)) => return Err(error.into()),
                outcome => self.leave_track(outcome.err())?,
            }
        }
    }

    /// Goes on to the part's next track, or else past the part.
    fn leave_track(&mut self, fault: Option<ReadError>) -> Result<(), ReadError> {
        let Some((mut track, _)) = self.track.take() else { return Ok(()) };
        let (start, is_first) = (track.part.start, track.number == 0);
        // A stream may never end, so a fault in it is not kept waiting for long.
        let patience = match fault {
            Some(ReadError::Codec(_)) if self.file.is_none() && track.is_in_order() => 0,
            Some(_) if self.file.is_none() && is_first => SEARCH as u64,
            _ => u64::MAX,
        };
        let rest = if track.is_in_order() { track.part.skip(patience)? } else { Some(0) };
        let end = lock(&self.input).position();
        match (fault, rest) {
            (None, rest) => self.damaged |= rest > Some(TRIFLE),
            (Some(fault), None) => {
                self.losses.add(format!("all from byte {start} on"), fault);
                self.input = Arc::new(Mutex::new(Input::of_stream(std::io::empty())));
            }
            (Some(fault), _) if !is_first => {
                self.losses.add(format!("track {}", track.number + 1), fault)
            }
            (Some(fault @ (ReadError::NotSound | ReadError::Unknown)), _) => {
                self.damaged |= end - start > TRIFLE;
                self.losses.junk = Some(fault);
            }
            (Some(fault), _) => self.losses.add(format!("bytes {start} to {end}"), fault),
        }
        track.number += 1;
        self.track = (track.number < self.tracks && rest.is_some()).then_some((track, None));
        Ok(())
    }
}
