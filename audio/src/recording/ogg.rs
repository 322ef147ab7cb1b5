//! The pages of an Ogg. Their numbers show a loss, which their times cannot: a recorder that stamps
//! them by the clock makes those uneven.

use std::{collections::HashMap, io};

use symphonia::core::{checksum::Crc32, io::Monitor};

use super::input::Input;

const HEADER: usize = 27;
const MOST_STREAMS: usize = 256;

pub(super) struct Page {
    pub(super) len: usize,
    /// Whether it begins a stream.
    is_first: bool,
    stream: u32,
    number: u32,
}

impl Page {
    /// The page that comes next, if it is whole.
    pub(super) fn next(input: &mut Input) -> io::Result<Option<Self>> {
        let header = input.peek(HEADER)?.first_chunk::<HEADER>().copied();
        let Some(mut header) = header.filter(|header| header.starts_with(b"OggS")) else {
            return Ok(None);
        };
        let body = HEADER + usize::from(header[26]);
        let Some(lengths) = input.peek(body)?.get(HEADER..body) else { return Ok(None) };
        let len = body + lengths.iter().map(|&len| usize::from(len)).sum::<usize>();
        let Some(rest) = input.peek(len)?.get(HEADER..len) else { return Ok(None) };

        let [stream, number, sum] = [0, 1, 2].map(|field| header[14..].as_chunks().0[field]);
        let [stream, number, sum] = [stream, number, sum].map(u32::from_le_bytes);
        header[22..26].fill(0);
        let mut check = Crc32::new(0);
        check.process_buf_bytes(&header);
        check.process_buf_bytes(rest);
        let is_first = header[5] & 2 != 0;
        Ok((check.crc() == sum).then_some(Self { len, is_first, stream, number }))
    }
}

/// The pages of one file so far.
#[derive(Clone, Default)]
pub(super) struct Pages {
    /// The number of each stream's last page.
    numbers: HashMap<u32, u32>,
    past_first_pages: bool,
}

impl Pages {
    pub(super) fn is_of_next_file(&self, page: &Page) -> bool {
        page.is_first && self.past_first_pages
    }

    /// Says whether pages are missing before this one.
    pub(super) fn add(&mut self, page: &Page) -> bool {
        self.past_first_pages |= !page.is_first;
        self.numbers.len() < MOST_STREAMS
            && match self.numbers.insert(page.stream, page.number) {
                Some(last) => page.number != last.wrapping_add(1),
                None => !page.is_first,
            }
    }
}

/// The name of the codec that an Ogg starts with, if that needs FFmpeg.
pub(super) fn foreign_codec(input: &mut Input) -> io::Result<Option<&'static str>> {
    let packet = input.peek(HEADER + 6)?.get(HEADER + 1..).unwrap_or_default();
    Ok(["Opus", "Speex"].into_iter().find(|name| packet.starts_with(name.as_bytes())))
}

/// The serial numbers of its streams of sound, in the file's order, which is also FFmpeg's.
/// Symphonia sorts them, and leaves out the codecs that it does not know.
pub(super) fn sound_streams(input: &mut Input) -> io::Result<Vec<u32>> {
    const CODECS: [&[u8]; 5] = [b"\x01vorbis", b"OpusHead", b"Speex", b"\x7fFLAC", b"fLaC"];
    let (mut streams, mut at) = (Vec::new(), 0);
    for _ in 0..MOST_STREAMS {
        let header = input.peek(at + HEADER)?.get(at..).and_then(<[u8]>::first_chunk::<HEADER>);
        let Some(&header) = header.filter(|header| header.starts_with(b"OggS\0\x02")) else {
            break;
        };
        let body = at + HEADER + usize::from(header[26]);
        let Some(page) = input.peek(body + 8)?.get(at + HEADER..body + 8) else { break };
        let (lengths, packet) = page.split_at(header[26].into());
        if CODECS.iter().any(|codec| packet.starts_with(codec)) {
            streams.push(u32::from_le_bytes(header[14..].as_chunks().0[0]));
        }
        at = body + lengths.iter().map(|&len| usize::from(len)).sum::<usize>();
    }
    Ok(streams)
}
