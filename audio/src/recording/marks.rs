//! The bytes that formats start with. They name a file's format, and show where files were joined.

use std::sync::LazyLock;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Wav,
    Aiff,
    Flac,
    Ogg,
    Mp4,
    /// MP3, or bare AAC.
    Mpeg,
    /// An ID3 tag, which any format may follow.
    Tag,
    Foreign(&'static Foreign),
    Unknown,
}

/// A format that only FFmpeg reads.
#[derive(PartialEq)]
pub(super) struct Foreign {
    pub(super) name: &'static str,
    /// Its header ends here, and may hold another format's mark until then.
    pub(super) opening: &'static [u8],
    /// Whether it may have to be read out of order.
    pub(super) seeks: bool,
}

macro_rules! foreign {
    ($name:literal) => {
        foreign!($name, b"", false)
    };
    ($name:literal, $opening:literal, $seeks:literal) => {
        Format::Foreign(&Foreign { name: $name, opening: $opening, seeks: $seeks })
    };
}

pub(super) const MATROSKA: Format = foreign!("WebM or Matroska", b"\x1f\x43\xb6\x75", false);
const MONKEY: Format = foreign!("Monkey's Audio", b"", true);
const WAVPACK: Format = foreign!("WavPack", b"", true);
const TRANSPORT_STREAM: Format = foreign!("MPEG-TS");
const PROGRAM_STREAM: Format = foreign!("MPEG-PS");

/// These have their marks all through, and not only at the start.
const RECURRING: [Format; 3] = [WAVPACK, TRANSPORT_STREAM, PROGRAM_STREAM];

/// `?` is any byte. Each is long enough not to occur in years of sound by chance.
const STARTS: [(&[u8], Format); 34] = [
    (b"RIFF????WAVE", Format::Wav),
    (b"RF64????WAVE", Format::Wav),
    (b"BW64????WAVE", Format::Wav),
    (b"FORM????AIF", Format::Aiff),
    (b"fLaC?\0\0\x22", Format::Flac),
    (b"OggS\0\x02\0", Format::Ogg),
    (b"\0\0\0?ftyp", Format::Mp4),
    (b"ID3\x02\0\0\0", Format::Tag),
    (b"ID3\x03\0\0\0", Format::Tag),
    (b"ID3\x04\0\0\0", Format::Tag),
    (b"\x1a\x45\xdf\xa3?\x42\x86\x81", MATROSKA),
    (b"\x1a\x45\xdf\xa3\x01\0\0\0", MATROSKA),
    (b"#!AMR\n", foreign!("AMR")),
    (b"#!AMR-WB\n", foreign!("AMR")),
    (b"\x30\x26\xb2\x75\x8e\x66\xcf\x11", foreign!("Windows Media")),
    (b"caff\0\x01\0\0", foreign!("CAF", b"data", true)),
    (b".snd\0\0\0", foreign!("Sun AU")),
    (b"RIFX????WAVE", foreign!("big-endian WAV")),
    (b"riff\x2e\x91\xcf\x11", foreign!("Wave64")),
    (b"RIFF????AVI ", foreign!("AVI", b"movi", true)),
    (b"FLV\x01?\0\0\0\x09", foreign!("FLV")),
    (b"TTA1\x01\0?\0", foreign!("True Audio")),
    (b"Creative Voi", foreign!("Creative Voice")),
    (b"nut/multimed", foreign!("NUT")),
    (b".SoX??\0\0", foreign!("SoX's own format")),
    (b"NIST_1A\n", foreign!("NIST SPHERE")),
    (b"d\xa3?\0????\x01\0\0\0", foreign!("IRCAM")),
    (b".RMF\0\0\0", foreign!("RealMedia", b"", true)),
    (b"MAC ????\x34\0\0\0", MONKEY),
    (b"wvpk???\0?\x04\0\0", WAVPACK),
    (b"G@\0?\0\0\xb0?\0", TRANSPORT_STREAM),
    (b"G@\x11\x10\0B\xf0", TRANSPORT_STREAM),
    (b"\0\0\x01\xba!\0\x01\0", PROGRAM_STREAM),
    (b"\0\0\x01\xbaD\0\x04\0", PROGRAM_STREAM),
];

/// These count only where a file is known to start.
const WEAK_STARTS: [(&[u8], Format); 12] = [
    (b"fLaC", Format::Flac),
    (b"OggS", Format::Ogg),
    (b"ID3", Format::Tag),
    (b"????ftyp", Format::Mp4),
    (b"????moov", Format::Mp4),
    (b"????mdat", Format::Mp4),
    (b"????wide", Format::Mp4),
    (b"\x1a\x45\xdf\xa3", MATROSKA),
    (b"?#!SILK", foreign!("SILK")),
    (b"wvpk", WAVPACK),
    (b"MAC ", MONKEY),
    (b"G@??\0", TRANSPORT_STREAM),
];

/// A tag in a chunk of a WAV or an AIFF starts nothing.
const TAG_CHUNKS: [&[u8]; 2] = [b"id3 ????ID3", b"ID3 ????ID3"];

/// No mark is longer.
pub(super) const LONGEST: usize = 12;

/// The format of a file that starts with these bytes.
pub(super) fn format_of(bytes: &[u8]) -> Option<Format> {
    let mut starts = STARTS.iter().chain(&WEAK_STARTS);
    starts.find(|(mark, _)| bytes.len() >= mark.len() && agrees(bytes, mark)).map(|start| start.1)
}

/// Whether another file starts with these bytes, which stand within one of this format.
pub(super) fn starts_file(bytes: &[u8], within: Format) -> bool {
    others(bytes, within).any(|mark| bytes.len() >= mark.len())
}

/// How many bytes come before the next file, or before an end that could be the start of its mark.
pub(super) fn before_next_file(bytes: &[u8], within: Format) -> usize {
    static IS_FIRST: LazyLock<[bool; 256]> = LazyLock::new(|| {
        let marks = || STARTS.iter().map(|start| start.0).chain(TAG_CHUNKS);
        std::array::from_fn(|byte| marks().any(|mark| usize::from(mark[0]) == byte))
    });
    let (is_first, mut at) = (&*IS_FIRST, 0);
    while let Some(step) = bytes[at..].iter().position(|&byte| is_first[usize::from(byte)]) {
        at += step;
        let rest = &bytes[at..];
        match TAG_CHUNKS.iter().find(|chunk| agrees(rest, chunk)) {
            Some(chunk) if rest.len() >= chunk.len() => at += chunk.len(),
            None if others(rest, within).next().is_none() => at += 1,
            _ => return at,
        }
    }
    bytes.len()
}

/// Whether the frames of MP3 or the like may follow one another in a file that starts so.
pub(super) fn may_hold_frames(start: &[u8]) -> bool {
    let codec = start.get(28..32).filter(|_| start.starts_with(b"caff"));
    agrees(start, b"RIFF????AVI ")
        || matches!(codec, Some([b'.', b'm', b'p', _] | [b'a' | b'e', b'c', b'-', b'3']))
}

/// The marks of other files that agree with these bytes, as far as both go.
fn others(bytes: &[u8], within: Format) -> impl Iterator<Item = &'static [u8]> {
    let is_own = move |format| match format {
        // A transport stream carries ID3 tags among its sound.
        Format::Tag => within == TRANSPORT_STREAM,
        _ => RECURRING.contains(&format) && [format, Format::Unknown].contains(&within),
    };
    STARTS
        .iter()
        .filter(move |start| agrees(bytes, start.0) && !is_own(start.1))
        .map(|start| start.0)
}

/// Whether they are the same as far as both go.
fn agrees(bytes: &[u8], mark: &[u8]) -> bool {
    bytes.iter().zip(mark).all(|(byte, wanted)| byte == wanted || *wanted == b'?')
}
