//! The frames of MP3 and of bare AAC, and the tags around them. Neither has a header for the file.
//! Nor have MP2 and AC-3, of which only the start is sought, as FFmpeg reads them.

use std::io;

use super::input::Input;

/// Other bytes look like one header now and then, but not like this many in a row.
const CHAIN: usize = 4;
/// Samples may look like more.
const CHAIN_AMONG_SAMPLES: usize = 16;
const HEADER: usize = 6;
const LAYER_3: u8 = 2;

/// What a decoder cannot follow a change in: the codec, the rate and the channels.
pub(super) type Kind = [u8; 3];

/// The kind and the length of the frame that is `at` bytes ahead.
pub(super) fn frame(input: &mut Input, at: usize) -> io::Result<Option<(Kind, usize)>> {
    Ok(parse(input.peek(at + HEADER)?, at))
}

/// The kind of the frames that start `at` bytes ahead, if enough follow one another.
pub(super) fn chain(input: &mut Input, mut at: usize) -> io::Result<Option<Kind>> {
    let mut first = None;
    for _ in 0..CHAIN {
        match frame(input, at)? {
            Some((kind, len)) if *first.get_or_insert(kind) == kind => at += len,
            _ => return Ok(None),
        }
    }
    Ok(first)
}

/// Where two frames of a kind first follow one another.
pub(super) fn first_pair(bytes: &[u8]) -> Option<usize> {
    (0..bytes.len()).filter(|&at| matches!(bytes[at], 0xff | 0x0b)).find(|&at| {
        parse_any(bytes, at).is_some_and(|(kind, len)| {
            parse_any(bytes, at + len).is_some_and(|next| next.0 == kind)
        })
    })
}

/// Whether frames come next, where samples were expected.
pub(super) fn ends_samples(input: &mut Input) -> io::Result<bool> {
    let Some((kind, first)) = parse_any(input.peek(HEADER)?, 0) else { return Ok(false) };
    let (mut at, mut varies) = (first, false);
    for _ in 1..CHAIN_AMONG_SAMPLES {
        let next = parse_any(input.peek(at + HEADER)?, at);
        let Some((_, len)) = next.filter(|next| next.0 == kind) else {
            return Ok(false);
        };
        // A steady tone may repeat what looks like a header for ever.
        let bytes = input.peek(at + first)?;
        varies |= bytes.get(at..at + first) != bytes.get(..first);
        at += len;
    }
    Ok(varies)
}

/// The length of the ID3 or APE tag that comes next.
pub(super) fn tag(input: &mut Input) -> io::Result<Option<usize>> {
    Ok(match *input.peek(16)? {
        [b'I', b'D', b'3', _, _, flags, a, b, c, d, ..] => {
            let len = [a, b, c, d].iter().fold(0, |len, byte| len << 7 | usize::from(byte & 0x7f));
            Some(len + if flags & 0x10 == 0 { 10 } else { 20 })
        }
        [b'T', b'A', b'G', ..] => Some(128),
        [b'A', b'P', b'E', b'T', b'A', b'G', b'E', b'X', _, _, _, _, a, b, c, d, ..] => {
            // Its footer starts alike, and has nothing after it.
            let is_header = input.peek(24)?.get(23).is_some_and(|flags| flags & 0x20 != 0);
            Some(32 + if is_header { u32::from_le_bytes([a, b, c, d]) as usize } else { 0 })
        }
        _ => None,
    })
}

fn parse(bytes: &[u8], at: usize) -> Option<(Kind, usize)> {
    let header = *bytes.get(at..)?.first_chunk()?;
    mpeg(header).filter(|_| header[1] & 6 == LAYER_3).or_else(|| adts(header))
}

fn parse_any(bytes: &[u8], at: usize) -> Option<(Kind, usize)> {
    let header = *bytes.get(at..)?.first_chunk()?;
    mpeg(header).or_else(|| adts(header)).or_else(|| ac3(header))
}

fn mpeg([sync, codec, rates, mode, ..]: [u8; HEADER]) -> Option<(Kind, usize)> {
    const MPEG_1: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
    const MPEG_2: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
    const LAYER_2: [usize; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
    let (kilobits, samples, divisor) = match (sync, codec & 0xfe) {
        (0xff, 0xfa) => (MPEG_1, 1152, 1),
        (0xff, 0xf2) => (MPEG_2, 576, 2),
        (0xff, 0xe2) => (MPEG_2, 576, 4),
        (0xff, 0xfc) => (LAYER_2, 1152, 1),
        (0xff, 0xf4) => (MPEG_2, 1152, 2),
        _ => return None,
    };
    let bits = 1000 * kilobits.get(usize::from(rates >> 4).checked_sub(1)?)?;
    let rate = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? / divisor;
    let len = samples / 8 * bits / rate + usize::from(rates >> 1 & 1);
    Some(([codec & 0xfe, rates & 0x0c, u8::from(mode >> 6 == 3)], len))
}

fn adts([sync, codec, rate, a, b, c]: [u8; HEADER]) -> Option<(Kind, usize)> {
    let len = usize::from(a & 3) << 11 | usize::from(b) << 3 | usize::from(c >> 5);
    let is_one = sync == 0xff && codec & 0xf6 == 0xf0 && rate >> 2 & 15 < 13 && len > HEADER;
    is_one.then_some(([0xf0, rate & 0xfd, a >> 6], len))
}

fn ac3([sync, word, a, b, rates, version]: [u8; HEADER]) -> Option<(Kind, usize)> {
    const KILOBITS: [usize; 19] =
        [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
    let words = match (sync, word, version >> 3) {
        (0x0b, 0x77, ..=8) => {
            let rate = *[48_000, 44_100, 32_000].get(usize::from(rates >> 6))?;
            let padding = usize::from(rate == 44_100 && rates & 1 == 1);
            KILOBITS.get(usize::from(rates >> 1 & 31))? * 96_000 / rate + padding
        }
        // The enhanced kind.
        (0x0b, 0x77, 16) => (usize::from(a & 7) << 8 | usize::from(b)) + 1,
        _ => return None,
    };
    (2 * words > HEADER).then_some(([sync, rates >> 6, version >> 3], 2 * words))
}
