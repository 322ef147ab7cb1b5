//! The first bytes of a recording: they name its format, and in a WAV they are mended.

use std::io::{self, Read};

use super::ReadError;

/// Enough to name any format here.
const FIRST: u64 = 64;
/// A WAV's samples are sought this far in.
const LONGEST: usize = 16 << 20;

const RARE_CODEC: &str = "a codec other than PCM, FLAC, ALAC, MP3, Vorbis or AAC-LC";

/// Formats that people have and that cannot be read: bytes, where they stand, and a name.
const FOREIGN: [(&[u8], usize, &str); 9] = [
    (b"OpusHead", 28, "Opus"),
    (b"Speex", 28, "Speex"),
    (b"#!AMR", 0, "AMR"),
    (b"#!SILK", 1, "SILK"),
    (b"\x1a\x45\xdf\xa3", 0, "WebM or Matroska"),
    (b"\x30\x26\xb2\x75", 0, "Windows Media"),
    (b"caff", 0, "CAF"),
    (b".snd", 0, "Sun AU"),
    (b"RIFX", 0, "big-endian WAV"),
];

pub(super) struct Head {
    bytes: Vec<u8>,
    /// The codec's number and the number of channels, if it is a WAV.
    wav_format: Option<[u16; 2]>,
}

impl Head {
    pub(super) fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut head = Self { bytes: Vec::new(), wav_format: None };
        input.take(FIRST).read_to_end(&mut head.bytes)?;
        if head.is_wav() {
            head.forget_lengths(input)?;
        }
        Ok(head)
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        self.bytes.clone()
    }

    pub(super) fn is_wav(&self) -> bool {
        (self.has(b"RIFF", 0) || self.has(b"RF64", 0)) && self.has(b"WAVE", 8)
    }

    pub(super) fn is_mp4(&self) -> bool {
        self.has(b"ftyp", 4)
    }

    /// What to call a codec that has no decoder here.
    pub(super) fn likely_codec(&self) -> &'static str {
        if self.has(b"ftyp3g", 4) { "AMR, or another codec of 3GP" } else { RARE_CODEC }
    }

    /// Whether it starts as a format that can be read does.
    pub(super) fn is_known(&self) -> bool {
        let marks: [&[u8]; 3] = [b"fLaC", b"OggS", b"ID3"];
        let mpeg = matches!(self.bytes[..], [0xff, 0xe0..=0xfd, ..]);
        mpeg || self.is_wav()
            || self.is_mp4()
            || self.has(b"AIF", 8)
            || marks.iter().any(|mark| self.has(mark, 0))
    }

    /// Refuses what is known to be unreadable, by its name.
    pub(super) fn check(&self) -> Result<(), ReadError> {
        let foreign = FOREIGN.iter().find(|(mark, at, _)| self.has(mark, *at));
        match (foreign, self.wav_format) {
            _ if self.bytes.is_empty() => Err(ReadError::Empty),
            (Some((.., name)), _) => Err(ReadError::Codec(name)),
            (_, Some([0x31, _])) => Err(ReadError::Codec("GSM")),
            (_, Some([0x55, _])) => Err(ReadError::Codec("MP3 inside WAV")),
            (_, Some([_, channels @ 9..=u16::MAX])) => Err(ReadError::Channels(channels.into())),
            _ => Ok(()),
        }
    }

    fn has(&self, mark: &[u8], at: usize) -> bool {
        self.bytes.get(at..).is_some_and(|rest| rest.starts_with(mark))
    }

    /// Makes a WAV's header say that its samples run to the end of the input.
    ///
    /// Programs that write to a pipe, or that were stopped, leave any length there: 0, 2 GiB or a
    /// stale one. What follows the samples in a whole file is then heard as a click, which is harmless.
    fn forget_lengths(&mut self, input: &mut impl Read) -> io::Result<()> {
        self.bytes[..8].copy_from_slice(b"RIFF\xff\xff\xff\xff");
        let mut at = 12;
        while at < LONGEST {
            let missing = (at + 12).saturating_sub(self.bytes.len());
            input.take(missing as u64).read_to_end(&mut self.bytes)?;
            let Some((name, rest)) =
                self.bytes.get_mut(at..).and_then(<[u8]>::split_first_chunk_mut::<4>)
            else {
                break;
            };
            let Some((len, body)) = rest.split_first_chunk_mut() else { break };
            match &*name {
                b"data" => {
                    *len = [0xff; 4];
                    break;
                }
                b"fmt " => {
                    let fields = body.as_chunks().0.first_chunk();
                    self.wav_format = fields.map(|fields| fields.map(u16::from_le_bytes));
                }
                // Tags are of no use here, and odd ones would be taken for damage.
                b"LIST" | b"fact" => *name = *b"JUNK",
                _ => {}
            }
            at += 8 + (u32::from_le_bytes(*len) as usize).min(LONGEST).next_multiple_of(2);
        }
        Ok(())
    }
}
