//! The frames of MP3 and of bare AAC, and the tags around them. Neither has a header for the file.

use std::io;

use super::input::Input;

/// Other bytes look like one header now and then, but not like this many in a row.
const CHAIN: usize = 4;
const HEADER: usize = 6;

/// What a decoder cannot follow a change in: the codec, the rate and the channels.
pub(super) type Kind = [u8; 3];

/// The kind and the length of the frame that is `at` bytes ahead.
pub(super) fn frame(input: &mut Input, at: usize) -> io::Result<Option<(Kind, usize)>> {
    let header = input.peek(at + HEADER)?.get(at..).and_then(<[u8]>::first_chunk);
    Ok(header.and_then(|header| layer_3(*header).or_else(|| adts(*header))))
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

fn layer_3([sync, codec, rates, mode, ..]: [u8; HEADER]) -> Option<(Kind, usize)> {
    const MPEG_1: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
    const MPEG_2: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
    let (kilobits, samples, divisor) = match (sync, codec & 0xfe) {
        (0xff, 0xfa) => (MPEG_1, 1152, 1),
        (0xff, 0xf2) => (MPEG_2, 576, 2),
        (0xff, 0xe2) => (MPEG_2, 576, 4),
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
