//! The boxes of an MP4 or a MOV, for what Symphonia does not tell.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
};

pub(super) const LONGEST_HEADER: usize = 16;
/// More boxes in a row than this are no index.
const MOST_BOXES: usize = 1_000;

pub(super) struct Header {
    name: [u8; 4],
    size: u64,
    /// Of the whole box.
    pub(super) len: u64,
}

impl Header {
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let (len, rest) = bytes.split_first_chunk()?;
        let (&name, rest) = rest.split_first_chunk::<4>()?;
        let (size, len) = match u32::from_be_bytes(*len) {
            0 => (8, u64::MAX),
            1 => (16, u64::from_be_bytes(*rest.first_chunk()?)),
            len => (8, len.into()),
        };
        let is_name = name.iter().all(|byte| matches!(byte, b' '..=b'~' | 0xa9));
        (is_name && len >= size).then_some(Self { name, size, len })
    }
}

pub(super) struct SoundTrack {
    /// Its place among all the tracks.
    pub(super) index: usize,
    /// Whether it is PCM of over 16 bits that Symphonia would read in the wrong order.
    pub(super) is_big_endian: bool,
}

/// The tracks of sound, whatever their codec. `None` if the file has no index.
pub(super) fn sound_tracks(file: &File) -> io::Result<Option<Vec<SoundTrack>>> {
    let tracks = find(file, 0..file.metadata()?.len(), &[b"moov", b"trak"])?;
    let mut sound = Vec::new();
    for (index, track) in tracks.iter().enumerate() {
        let contents = |path| match find(file, track.clone(), path)?.pop() {
            Some(place) => read(file, place.start, (place.end - place.start).min(4_096)),
            None => Ok(Vec::new()),
        };
        if contents(&[b"mdia", b"hdlr"])?.get(8..12) == Some(b"soun") {
            let entry = contents(&[b"mdia", b"minf", b"stbl", b"stsd"])?;
            // These are big-endian unless an `enda` box says otherwise.
            let is_wide = matches!(entry.get(12..16), Some(b"in24" | b"in32" | b"fl32" | b"fl64"));
            let is_big_endian = is_wide && !entry.windows(6).any(|bytes| bytes == b"enda\0\x01");
            sound.push(SoundTrack { index, is_big_endian });
        }
    }
    Ok((!tracks.is_empty()).then_some(sound))
}

/// Where the contents are of each box at the end of `path`.
fn find(file: &File, mut within: Range<u64>, path: &[&[u8; 4]]) -> io::Result<Vec<Range<u64>>> {
    let Some((name, path)) = path.split_first() else { return Ok(vec![within]) };
    let mut found = Vec::new();
    for _ in 0..MOST_BOXES {
        let header = Header::parse(&read(file, within.start, LONGEST_HEADER as u64)?);
        let Some(header) = header.filter(|header| within.start + header.size <= within.end) else {
            break;
        };
        let end = within.start.saturating_add(header.len).min(within.end);
        if header.name == **name {
            found.extend(find(file, within.start + header.size..end, path)?);
        }
        within.start = end;
    }
    Ok(found)
}

fn read(mut file: &File, at: u64, len: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(at))?;
    file.take(len).read_to_end(&mut bytes)?;
    Ok(bytes)
}
