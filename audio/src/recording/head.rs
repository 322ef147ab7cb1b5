//! The header of a WAV or an AIFF, mended to say that the samples run to the end.
//!
//! Programs that write to a pipe, or that were stopped, leave any length there: 0, 2 GiB or a stale
//! one. Tags after the samples are then heard as a click, which is harmless.

use std::io;

use super::{error::ReadError, input::Input, marks::Format};

/// The samples are sought this far in.
const LONGEST: usize = 16 << 20;
const UNKNOWN_LENGTH: [u8; 4] = [0xff; 4];

#[derive(Default)]
pub(super) struct Head {
    /// Up to the samples.
    pub(super) bytes: Vec<u8>,
    /// Where in the input the file claimed to end.
    pub(super) claimed_end: Option<u64>,
    /// Whether the samples come before their description, so that their length must be believed.
    pub(super) seeks: bool,
    /// The codec's number and the number of channels, if it is a WAV.
    wav_format: Option<[u16; 2]>,
}

impl Head {
    /// Takes it from the input.
    pub(super) fn read(input: &mut Input, format: Format) -> io::Result<Self> {
        let number = if format == Format::Wav { u32::from_le_bytes } else { u32::from_be_bytes };
        let (mut head, mut at, mut is_described) = (Self::default(), 12, format == Format::Wav);
        let mut mends = vec![(4, UNKNOWN_LENGTH)];
        while at < LONGEST
            && let [name, len, body @ ..] =
                input.peek(at + 12)?.get(at..).unwrap_or_default().as_chunks().0
        {
            match name {
                b"data" | b"SSND" => {
                    // AIFF has no unknown length, so it gets the longest that fits in its file's.
                    let longest = (u32::MAX - 1 - at as u32).to_be_bytes();
                    mends.push((at + 4, if name == b"data" { UNKNOWN_LENGTH } else { longest }));
                    (head.seeks, at) = (!is_described, at + 8);
                    break;
                }
                b"fmt " => {
                    let fields = body.as_flattened().as_chunks().0.first_chunk();
                    head.wav_format = fields.map(|fields| fields.map(u16::from_le_bytes));
                }
                b"COMM" => is_described = true,
                // Tags are of no use here, and odd ones would be taken for damage.
                b"LIST" | b"fact" => mends.push((at, *b"JUNK")),
                _ => {}
            }
            at += 8 + (number(*len) as usize).min(LONGEST).next_multiple_of(2);
        }

        let start = input.position();
        let bytes = input.peek(12)?;
        head.bytes = bytes[..at.min(bytes.len())].to_vec();
        head.claimed_end = Some(start + 8 + u64::from(number(bytes.as_chunks().0[1])));
        input.consume(head.bytes.len());
        if format == Format::Wav {
            mends.push((0, *b"RIFF"));
        }
        for (at, bytes) in mends.into_iter().filter(|_| !head.seeks) {
            head.bytes[at..at + 4].copy_from_slice(&bytes);
        }
        Ok(head)
    }

    /// Whether the samples are the frames of an MP3, which need no header.
    pub(super) fn wraps_mp3(&self) -> bool {
        matches!(self.wav_format, Some([0x55, _]))
    }

    /// Why Symphonia need not try.
    pub(super) fn obstacle(&self) -> Option<ReadError> {
        match self.wav_format? {
            [0x31, _] => Some(ReadError::Codec("GSM")),
            [_, channels @ 9..=u16::MAX] => Some(ReadError::Channels(channels.into())),
            _ => None,
        }
    }
}
