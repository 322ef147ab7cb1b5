//! UTF-16 as UTF-8, with no damage passed off as text.

use std::io::{self, BufRead, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding};

/// Stands for each fault. It is never UTF-8, so the line or frame that holds it is refused, and no
/// other. U+FFFD would pass for the user's own.
const FAULT: u8 = 0xff;

pub(super) struct Utf16<R> {
    input: R,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl<R: BufRead> Utf16<R> {
    pub(super) fn new(input: R, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        Self { input, decoder, decoded: Cursor::default() }
    }
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let bytes = self.input.fill_buf()?;
            let is_end = bytes.is_empty();
            let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
            let mut decoded = vec![0; room.expect("a buffer is far from the largest size")];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(bytes, &mut decoded, is_end);
            self.input.consume(read);
            decoded.truncate(written);
            match result {
                DecoderResult::Malformed(..) => decoded.push(FAULT),
                _ if is_end => self.decoder = None,
                _ => {}
            }
            self.decoded = Cursor::new(decoded);
        }
        self.decoded.read(buffer)
    }
}

/// Whether this start of a text is UTF-16 that lacks its mark. In the scripts whose UTF-16 can pass
/// for UTF-8, nearly every other byte is a control code below the tab.
pub(super) fn is_unmarked(start: &[u8]) -> bool {
    let units = start.as_chunks::<2>().0;
    let is_high = |half: usize| {
        let fits = |unit: &&[u8; 2]| unit[half] < b'\t' && unit[1 - half] != 0;
        4 * units.iter().filter(fits).count() >= 3 * units.len()
    };
    units.len() >= 2 && (is_high(0) || is_high(1))
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;

    #[test]
    fn each_fault_is_marked_however_the_input_is_cut_into_reads() {
        let cases: [(&[u8], &[u8]); 5] = [
            (b"a\0\x3d\xd8\x00\xde\xfd\xff", "a😀\u{fffd}".as_bytes()),
            (b"a\0b", b"a\xff"),
            (b"a\0\x3d\xd8", b"a\xff"),
            (b"\x3d\xd8\n\0b\0", b"\xff\nb"),
            (b"\x00\xdeb\0", b"\xffb"),
        ];
        for ((input, expected), size) in cases.iter().flat_map(|it| (1..9).map(move |n| (it, n))) {
            let mut text =
                Utf16::new(BufReader::with_capacity(size, *input), encoding_rs::UTF_16LE);
            let mut decoded = Vec::new();
            text.read_to_end(&mut decoded).unwrap();
            assert_eq!(decoded, *expected, "in reads of {size}");
        }
    }
}
