//! Finding the decoder for one track: Symphonia if it gives sound, and otherwise FFmpeg.

use std::{
    io,
    ops::RangeInclusive,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use super::{
    decoder::{Decoder, MOST_CHANNELS, Shape, Source},
    error::ReadError,
    ffmpeg::Ffmpeg,
    input::Gauges,
    marks::Format,
    native::Native,
    part::Part,
};

/// The modem's. FFmpeg brings other rates within them.
const RATES: RangeInclusive<u32> = 8_000..=384_000;

/// A part, and which of its tracks of sound is meant.
pub(super) struct Track {
    pub(super) part: Part,
    pub(super) number: usize,
    source: Source,
    gauges: Arc<Gauges>,
}

/// A decoder, and the shape of the first piece that it gave.
pub(super) type Begun = (Box<dyn Decoder>, Option<Shape>);

impl Track {
    pub(super) fn first_of(mut part: Part, gauges: Arc<Gauges>) -> Result<Self, ReadError> {
        let source = match part.seeks() {
            true => Source::File(part.as_file()?),
            false => Source::InOrder(part.clone()),
        };
        Ok(Self { part, number: 0, source, gauges })
    }

    /// Decodes the first piece into `samples`.
    pub(super) fn begin(&self, ffmpeg: bool, samples: &mut Vec<f32>) -> Result<Begun, ReadError> {
        if !self.rewind()? {
            return Err(ReadError::Piped);
        }
        let native = self.natively(samples);
        let is_final = match &native {
            Ok((_, Some((rate, channels)))) => RATES.contains(rate) && *channels <= MOST_CHANNELS,
            Ok((decoder, None)) => !decoder.is_damaged(),
            Err(error) => matches!(error, ReadError::Io(_) | ReadError::NoTrack),
        };
        if is_final || !ffmpeg || !self.rewind()? {
            return native;
        }
        let begun = match self.through_ffmpeg(false, samples) {
            Err(ReadError::Channels(_)) if self.rewind()? => self.through_ffmpeg(true, samples),
            begun => begun,
        };
        // Where FFmpeg is not installed, the first try stands, but it has lost its place.
        begun?.map_or_else(|| native.and_then(|_| self.natively(samples)), Ok)
    }

    pub(super) fn is_in_order(&self) -> bool {
        matches!(self.source, Source::InOrder(_))
    }

    fn rewind(&self) -> io::Result<bool> {
        self.gauges.gap.store(false, Relaxed);
        Ok(!self.is_in_order() || self.part.rewind()?)
    }

    fn natively(&self, samples: &mut Vec<f32>) -> Result<Begun, ReadError> {
        self.part.obstacle().map_or(Ok(()), Err)?;
        let (source, gauges) = (self.source.clone(), self.gauges.clone());
        let mut decoder = Native::open(source, self.part.format, self.number, gauges)?;
        let shape = decoder.next(samples)?;
        Ok((Box::new(decoder), shape))
    }

    fn through_ffmpeg(
        &self,
        mix: bool,
        samples: &mut Vec<f32>,
    ) -> Result<Option<Begun>, ReadError> {
        let (source, format) = (self.source.clone(), self.part.format);
        let Some(mut decoder) = Ffmpeg::open(source, format, self.number, mix)? else {
            return Ok(None);
        };
        match decoder.next(samples) {
            Ok(None) | Err(ReadError::Ffmpeg(_)) if format == Format::Unknown => {
                Err(ReadError::Unknown)
            }
            shape => Ok(Some((Box::new(decoder), shape?))),
        }
    }
}
