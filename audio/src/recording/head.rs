//! The header of a WAV or an AIFF, mended to say that the samples run to the end.
//!
//! Programs that write to a pipe, or that were stopped, leave any length there: 0, 2 GiB or a stale
//! one. So a WAV's length serves only to find the tags after its samples. An AIFF's are heard as a
//! click, which is harmless.

use std::io;

use super::{
    error::ReadError,
    input::Input,
    marks::{self, Format},
};

/// The samples are sought this far in.
const LONGEST: usize = 16 << 20;
const UNKNOWN_LENGTH: [u8; 4] = [0xff; 4];
/// The chunks that editors and recorders put after a WAV's samples.
const TRAILING: [&[u8; 4]; 9] =
    [b"LIST", b"id3 ", b"ID3 ", b"cue ", b"smpl", b"bext", b"iXML", b"_PMX", b"JUNK"];

#[derive(Default)]
pub(super) struct Head {
    /// Up to the samples.
    pub(super) bytes: Vec<u8>,
    /// Whether the samples come before their description, so that their length must be believed.
    pub(super) seeks: bool,
    pub(super) trailer: Option<Trailer>,
    /// If it is a WAV: the codec's number, the channels, two rates, and the bytes in a block.
    wav_format: Option<[u16; 7]>,
}

/// Where a WAV's header says that its samples end. A decoder would take what follows for damage.
#[derive(Clone, Copy)]
pub(super) struct Trailer {
    pub(super) start: u64,
    /// The byte that makes their length even, if there is one.
    padding: usize,
}

impl Head {
    /// Takes it from the input.
    pub(super) fn read(input: &mut Input, format: Format) -> io::Result<Self> {
        let number = if format == Format::Wav { u32::from_le_bytes } else { u32::from_be_bytes };
        let (mut head, mut at, mut is_described) = (Self::default(), 12, format == Format::Wav);
        let (start, mut mends) = (input.position(), vec![(4, UNKNOWN_LENGTH)]);
        while at < LONGEST
            && let [name, len, body @ ..] =
                input.peek(at + 24)?.get(at..).unwrap_or_default().as_chunks().0
        {
            match name {
                b"data" | b"SSND" => {
                    // AIFF has no unknown length, so it gets the longest that fits in its file's.
                    let longest = (u32::MAX - 1 - at as u32).to_be_bytes();
                    mends.push((at + 4, if name == b"data" { UNKNOWN_LENGTH } else { longest }));
                    (head.seeks, at) = (!is_described, at + 8);
                    let (len, block) = (number(*len), head.wav_format.map(|fields| fields[6]));
                    head.trailer = block.map(|block| Trailer::of(start + at as u64, len, block));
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

        let bytes = input.peek(12)?;
        head.bytes = bytes[..at.min(bytes.len())].to_vec();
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
        matches!(self.wav_format, Some([0x55, ..]))
    }

    /// Whether they are frames of MP2, AAC or AC-3.
    pub(super) fn wraps_other_frames(&self) -> bool {
        matches!(self.wav_format, Some([0x50 | 0xff | 0x1600 | 0x2000, ..]))
    }

    /// Why Symphonia need not try.
    pub(super) fn obstacle(&self) -> Option<ReadError> {
        match self.wav_format? {
            [0x31, ..] => Some(ReadError::Codec("GSM")),
            [_, channels @ 9..=u16::MAX, ..] => Some(ReadError::Channels(channels.into())),
            _ => None,
        }
    }
}

impl Trailer {
    fn of(samples: u64, len: u32, block: u16) -> Self {
        // Some programs count the padding in the length.
        let is_counted = len.is_multiple_of(2) && len.checked_rem(block.into()) == Some(1);
        let padding = usize::from(is_counted || len % 2 == 1);
        Self { start: samples + u64::from(len) - u64::from(is_counted), padding }
    }

    /// How many of the next bytes are padding and a chunk. `None` if they are further samples.
    pub(super) fn len(self, input: &mut Input) -> io::Result<Option<usize>> {
        let rest = &input.peek(self.padding + marks::LONGEST)?[self.padding..];
        Ok(match rest.as_chunks::<4>().0 {
            _ if rest.is_empty() || marks::starts_file(rest, Format::Wav) => {
                Some(self.padding).filter(|&len| len > 0)
            }
            [name, len @ [.., 0], ..] if TRAILING.contains(&name) => {
                Some(self.padding + 8 + u32::from_le_bytes(*len) as usize)
            }
            _ => None,
        })
    }

    /// The place for the next chunk, once so many bytes have passed.
    pub(super) fn after(self, len: usize) -> Self {
        let padding = usize::from(len > self.padding && (len - self.padding) % 2 == 1);
        Self { start: self.start + len as u64, padding }
    }
}
