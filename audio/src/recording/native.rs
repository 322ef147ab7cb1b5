//! Decoding with Symphonia.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    sync::{Arc, atomic::Ordering::Relaxed},
};

use symphonia::core::{
    codecs::audio::{AudioCodecId, AudioDecoder, AudioDecoderOptions, well_known::*},
    errors::Error,
    formats::{FormatReader, Track, probe::Hint},
    io::{MediaSource, MediaSourceStream, ReadOnlySource},
    packet::Packet,
};

use super::{
    containment::contained,
    decoder::{Decoder, Shape, Source},
    error::ReadError,
    input::Gauges,
    marks::Format,
    mp4,
};

/// Reading stops after this many faults with no sound between them.
const MOST_FAULTS: usize = 1_000;
/// The longest hole, in seconds, that is filled with silence to keep what follows in time.
const LONGEST_HOLE: i64 = 10;

const RARE_CODEC: ReadError =
    ReadError::Codec("a codec other than PCM, FLAC, ALAC, MP3, Vorbis or AAC-LC");

pub(super) struct Native {
    format: Format,
    gauges: Arc<Gauges>,
    reader: Box<dyn FormatReader>,
    tracks: usize,
    track: Track,
    decoder: Box<dyn AudioDecoder>,
    /// When the next packet should start, in samples. `None` before the first.
    due: Option<i64>,
    /// Whether the last packet could not be decoded.
    stumbled: bool,
    damaged: bool,
}

impl Native {
    /// Opens the track of sound with this number, counted from 0.
    pub(super) fn open(
        source: Source,
        format: Format,
        number: usize,
        gauges: Arc<Gauges>,
    ) -> Result<Self, ReadError> {
        let mut streams = Arc::default();
        let (source, listed): (Box<dyn MediaSource>, _) = match source {
            Source::InOrder(part) => {
                streams = part.streams.clone();
                (Box::new(ReadOnlySource::new(part)), None)
            }
            Source::File(mut file) => {
                let listed = if format == Format::Mp4 { mp4::sound_tracks(&file)? } else { None };
                file.rewind()?;
                (Box::new(Indexed(file)), listed)
            }
        };
        if listed.as_ref().is_some_and(Vec::is_empty) {
            return Err(ReadError::NoTrack);
        }
        let (stream, formats) =
            (MediaSourceStream::new(source, Default::default()), symphonia::default::get_probe());
        let probe = || formats.probe(&Hint::new(), stream, Default::default(), Default::default());
        let reader = contained(probe).map_err(refusal)?;

        let audio = |track: &Track| track.codec_params.as_ref()?.audio().cloned();
        let (tracks, is_big_endian, track) = match listed {
            Some(listed) => {
                let chosen = listed.get(number).ok_or(RARE_CODEC)?;
                (listed.len(), chosen.is_big_endian, reader.tracks().get(chosen.index))
            }
            None if !streams.is_empty() => {
                let is_meant = |track: &&Track| Some(&track.id) == streams.get(number);
                (streams.len(), false, reader.tracks().iter().find(is_meant))
            }
            None => {
                let mut sound = reader.tracks().iter().filter(|track| audio(track).is_some());
                (sound.clone().count(), false, sound.nth(number))
            }
        };
        let track = track.ok_or(RARE_CODEC)?.clone();
        let mut parameters = audio(&track).ok_or(RARE_CODEC)?;
        if parameters.codec == CODEC_ID_OPUS {
            return Err(ReadError::Codec("Opus"));
        } else if is_big_endian {
            parameters.codec = big_endian(parameters.codec);
        }
        // Gapless trimming cuts at a length that may be a guess, and at every uneven time.
        let mut options = AudioDecoderOptions::default();
        options.gapless = false;
        let make = || symphonia::default::get_codecs().make_audio_decoder(&parameters, &options);
        let decoder = contained(make).map_err(|error| match error {
            Error::Unsupported(_) => RARE_CODEC,
            error => refusal(error),
        })?;
        let (due, stumbled, damaged) = (None, false, false);
        Ok(Self { format, gauges, reader, tracks, track, decoder, due, stumbled, damaged })
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<Option<Shape>, Error> {
        // The Ogg page that follows a gap. The times show the hole only when that page is over.
        let mut late_page = None;
        let mut shape = None;
        samples.clear();
        loop {
            let packet = match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track.id => packet,
                Ok(Some(_)) => continue,
                _ if shape.is_some() => return Ok(shape),
                end => return end.map(|_| None),
            };
            let page = self.gauges.runs.load(Relaxed);
            if self.gauges.gap.swap(false, Relaxed) && late_page.is_none() {
                late_page = Some(page);
            }
            let sound = self.decoder.decode(&packet).map_err(|error| match error {
                // A packet that ends too soon is not the end of the input.
                Error::IoError(_) => Error::DecodeError("a packet is cut short"),
                error => error,
            })?;
            let (rate, channels, old) = (sound.spec().rate(), sound.num_planes(), samples.len());
            samples.resize(old + sound.samples_interleaved(), 0.0);
            sound.copy_to_slice_interleaved(&mut samples[old..]);
            shape = Some((rate, channels));

            // Only FLAC counts samples. Other times may be a clock's, and are believed after a loss.
            let is_lost = std::mem::take(&mut self.stumbled) || late_page.is_some();
            let hole = self.hole_before(&packet, rate);
            if hole > 0 && (is_lost || self.format == Format::Flac) {
                self.damaged = true;
                samples.splice(..0, std::iter::repeat_n(0.0, hole * channels));
            }
            // In an MP4, each sample of PCM is a packet.
            if late_page != Some(page) && (self.format != Format::Mp4 || samples.len() >= 1_024) {
                return Ok(shape);
            }
        }
    }

    /// How many samples the times leave between the last packet that was decoded and this one.
    fn hole_before(&mut self, packet: &Packet, rate: u32) -> usize {
        let start = packet.pts.get();
        let len = [packet.trim_start, packet.dur, packet.trim_end].map(|part| part.get());
        let end = len.into_iter().fold(start, i64::saturating_add_unsigned);
        let hole = self.due.replace(end).map_or(0, |due| start.saturating_sub(due));
        let longest = LONGEST_HOLE * i64::from(rate.min(192_000));
        let clock = self.track.time_base.map(|base| (base.numer.get(), base.denom.get()));
        self.damaged |= self.format == Format::Flac && hole > 0;
        if clock == Some((1, rate)) && (0..=longest).contains(&hole) { hole as usize } else { 0 }
    }
}

impl Decoder for Native {
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<Option<Shape>, ReadError> {
        let mut fault = None;
        for _ in 0..MOST_FAULTS {
            match contained(|| self.decode(samples)) {
                Ok(None) => break,
                Ok(shape) => return Ok(shape),
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.damaged |= self.format == Format::Mp4;
                    break;
                }
                Err(Error::IoError(error)) => return Err(error.into()),
                Err(error) => (self.damaged, self.stumbled, fault) = (true, true, Some(error)),
            }
        }
        let is_short = self.track.num_frames > Some(self.due.unwrap_or(0) as u64);
        self.damaged |= self.format == Format::Flac && is_short;
        fault.filter(|_| self.due.is_none()).map_or(Ok(None), |error| Err(refusal(error)))
    }

    fn is_damaged(&self) -> bool {
        self.damaged
    }

    fn tracks(&self) -> usize {
        self.tracks
    }
}

fn big_endian(codec: AudioCodecId) -> AudioCodecId {
    match codec {
        CODEC_ID_PCM_S24LE => CODEC_ID_PCM_S24BE,
        CODEC_ID_PCM_S32LE => CODEC_ID_PCM_S32BE,
        CODEC_ID_PCM_F32LE => CODEC_ID_PCM_F32BE,
        CODEC_ID_PCM_F64LE => CODEC_ID_PCM_F64BE,
        other => other,
    }
}

fn refusal(error: Error) -> ReadError {
    ReadError::Damaged(match error {
        Error::DecodeError(cause) | Error::Unsupported(cause) => cause.to_owned(),
        Error::IoError(error) if error.kind() != ErrorKind::UnexpectedEof => return error.into(),
        Error::IoError(_) => "it is cut short".to_owned(),
        error => error.to_string(),
    })
}

/// A file that is read by its index.
struct Indexed(Arc<File>);

impl Read for Indexed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for Indexed {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        // Only a damaged index points to a place that no file can have.
        self.0.seek(to).map_err(|error| io::Error::new(ErrorKind::UnexpectedEof, error))
    }
}

impl MediaSource for Indexed {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        self.0.byte_len()
    }
}
