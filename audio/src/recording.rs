//! Reading sound in any format that Symphonia knows, by its content and never by its name.

mod containment;
mod head;
mod source;

use std::{
    fs::File,
    io::{self, Cursor, ErrorKind, Read, Seek},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use symphonia::core::{
    codecs::audio::{AudioDecoder, AudioDecoderOptions, well_known::CODEC_ID_OPUS},
    errors::Error,
    formats::{FormatOptions, FormatReader, TrackType, probe::Hint},
    io::{MediaSource, MediaSourceStream, ReadOnlySource},
    meta::MetadataOptions,
    packet::Packet,
};

use self::{containment::contained, head::Head, source::Counted};
use crate::piece::Piece;

/// Reading stops after this many faults with no sound between them.
const MOST_FAULTS: usize = 1_000;
/// The longest hole, in seconds, that is filled with silence to keep what follows in time.
const LONGEST_HOLE: i64 = 10;

/// Why a recording cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// It has no bytes at all.
    #[error("it is empty")]
    Empty,
    /// It is not sound, or its format is a rare one.
    #[error("it is not WAV, AIFF, FLAC, MP3, Ogg Vorbis or M4A")]
    NotSound,
    /// It is sound in this codec or container, which cannot be read.
    #[error("it is in {0}, which tamlink cannot read")]
    Codec(&'static str),
    /// It is a WAV with this many channels.
    #[error("it has {0} channels, and must have from 1 to 8")]
    Channels(usize),
    /// It starts as sound does, but none can be had from it. Holds the decoder's reason.
    #[error("it is damaged, or of a rare kind ({0})")]
    Damaged(String),
    /// The system could not read it.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A sound file or stream, read piece by piece in bounded memory.
pub struct Recording {
    head: Head,
    reader: Box<dyn FormatReader>,
    track: Track,
    bytes_read: Arc<AtomicU64>,
    /// Whether it has given any sound.
    started: bool,
    samples: Vec<f32>,
    damaged: bool,
}

struct Track {
    id: u32,
    decoder: Box<dyn AudioDecoder>,
    /// When the next packet should start, in samples. `None` before the first.
    due: Option<i64>,
    /// The rate at which the packets' times count, if they count whole samples.
    clock: Option<u32>,
}

impl Recording {
    /// Reads a regular file from its start.
    pub fn from_file(mut file: File) -> Result<Self, ReadError> {
        let head = Head::read(&mut file)?;
        if head.is_wav() {
            let whole = Cursor::new(head.bytes()).chain(file);
            return Self::open(head, ReadOnlySource::new(whole));
        }
        file.rewind()?;
        Self::open(head, file)
    }

    /// Reads a stream as it comes. An M4A has its index at the end, so it goes to a temporary file.
    pub fn from_stream(mut stream: impl Read + Send + Sync + 'static) -> Result<Self, ReadError> {
        let head = Head::read(&mut stream)?;
        let mut whole = Cursor::new(head.bytes()).chain(stream);
        if !head.is_mp4() {
            return Self::open(head, ReadOnlySource::new(whole));
        }
        let mut file = tempfile::tempfile()?;
        io::copy(&mut whole, &mut file)?;
        file.rewind()?;
        Self::open(head, file)
    }

    fn open(head: Head, source: impl MediaSource + 'static) -> Result<Self, ReadError> {
        head.check()?;
        let (source, bytes_read) = Counted::new(source);
        let stream = MediaSourceStream::new(Box::new(source), Default::default());
        let (format, metadata) = (FormatOptions::default(), MetadataOptions::default());
        let probe =
            || symphonia::default::get_probe().probe(&Hint::new(), stream, format, metadata);
        let reader = contained(probe).map_err(|error| match error {
            Error::IoError(error) if error.kind() != ErrorKind::UnexpectedEof => error.into(),
            _ if !head.is_known() => ReadError::NotSound,
            error => damage(&error),
        })?;
        let track = Track::of(reader.as_ref(), &head)?;
        Ok(Self {
            head,
            reader,
            track,
            bytes_read,
            started: false,
            samples: Vec::new(),
            damaged: false,
        })
    }

    /// The next piece, or `None` at the end. What is damaged is skipped, or given as silence.
    pub fn next_piece(&mut self) -> Result<Option<Piece<'_>>, ReadError> {
        let mut fault = None;
        for _ in 0..MOST_FAULTS {
            match contained(|| self.decode_next()) {
                Ok(Some((rate, channels))) => {
                    self.started = true;
                    return Ok(Some(Piece { rate, channels, samples: &self.samples }));
                }
                Ok(None) => break,
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => break,
                Err(Error::IoError(error)) => return Err(error.into()),
                Err(Error::ResetRequired) => {
                    self.track = Track::of(self.reader.as_ref(), &self.head)?
                }
                Err(error) => (self.damaged, fault) = (true, Some(error)),
            }
        }
        match fault {
            _ if self.started => Ok(None),
            _ if !self.head.is_known() => Err(ReadError::NotSound),
            Some(error) => Err(damage(&error)),
            None => Ok(None),
        }
    }

    /// How many bytes of the input have been read.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Whether some of the sound so far could not be read.
    pub fn is_damaged(&self) -> bool {
        self.damaged
    }

    /// Fills `samples`, and gives their rate and their number of channels.
    fn decode_next(&mut self) -> Result<Option<(u32, usize)>, Error> {
        let packet = loop {
            match self.reader.next_packet()? {
                Some(packet) if packet.track_id == self.track.id => break packet,
                Some(_) => {}
                None => return Ok(None),
            }
        };
        let sound = self.track.decoder.decode(&packet).map_err(|error| match error {
            // A packet that ends too soon is not the end of the input.
            Error::IoError(_) => Error::DecodeError("a packet is cut short"),
            error => error,
        })?;
        let (rate, channels) = (sound.spec().rate(), sound.num_planes());
        sound.copy_to_vec_interleaved(&mut self.samples);
        let hole = self.track.hole_before(&packet, rate);
        if hole > 0 {
            self.damaged = true;
            self.samples.splice(..0, std::iter::repeat_n(0.0, hole * channels));
        }
        Ok(Some((rate, channels)))
    }
}

impl Track {
    fn of(reader: &dyn FormatReader, head: &Head) -> Result<Self, ReadError> {
        // Any long file has bytes that could start an MP3.
        let unknown = || {
            if head.is_known() {
                ReadError::Codec(head.likely_codec())
            } else {
                ReadError::NotSound
            }
        };
        let track = reader.default_track(TrackType::Audio).ok_or_else(unknown)?;
        let parameters =
            track.codec_params.as_ref().and_then(|all| all.audio()).ok_or_else(unknown)?;
        if parameters.codec == CODEC_ID_OPUS {
            return Err(ReadError::Codec("Opus"));
        }
        let options = AudioDecoderOptions::default();
        let make = || symphonia::default::get_codecs().make_audio_decoder(parameters, &options);
        let decoder = contained(make).map_err(|error| match error {
            Error::Unsupported(_) => unknown(),
            error => damage(&error),
        })?;
        let clock =
            track.time_base.filter(|base| base.numer.get() == 1).map(|base| base.denom.get());
        Ok(Self { id: track.id, decoder, due: None, clock })
    }

    /// How many samples were lost between the last packet that was decoded and this one.
    fn hole_before(&mut self, packet: &Packet, rate: u32) -> usize {
        let start = packet.pts.get();
        let len = [packet.trim_start, packet.dur, packet.trim_end].map(|part| part.get());
        let end = len.into_iter().fold(start, i64::saturating_add_unsigned);
        let hole = self.due.replace(end).map_or(0, |due| start.saturating_sub(due));
        let longest = LONGEST_HOLE * i64::from(rate.min(192_000));
        if self.clock == Some(rate) && (0..=longest).contains(&hole) { hole as usize } else { 0 }
    }
}

fn damage(error: &Error) -> ReadError {
    ReadError::Damaged(match error {
        Error::DecodeError(cause) | Error::Unsupported(cause) => (*cause).to_owned(),
        Error::IoError(_) => "it is cut short".to_owned(),
        error => error.to_string(),
    })
}
