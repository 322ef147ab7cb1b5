//! Finds the JSON objects in a stream, however they are laid out: one a line, indented, run together,
//! in arrays, in a relay's reply, coloured, among comments, or wrapped by an editor.
//!
//! A JSON parser stops at the first fault, and holds a whole array in memory. This only finds where
//! each object ends, so a bad one costs no other, and leaves the parsing to serde.

use std::mem;

pub(super) const NOT_AN_OBJECT: &str = "it is not a JSON object";
const CUT_SHORT: &str = "it is cut short";
const TOO_LONG: &str = "it is longer than any frame";

/// The longest message's frame takes 11 MB with erasures, and more from tools that escape `/`.
const MAX_OBJECT: usize = 32 << 20;

/// An object's JSON or what is wrong with it, and the line on which it starts.
pub(super) struct Found {
    pub(super) line: usize,
    pub(super) json: Result<Vec<u8>, &'static str>,
}

#[derive(Default)]
pub(super) struct Objects {
    found: Vec<Found>,
    open: Option<Open>,
    /// Whether the objects are those in the `frames` of a relay's reply.
    in_reply: bool,
    skip: Skip,
    line_ends: usize,
    after_return: bool,
    /// Whether the line so far holds anything at all, and anything but blanks.
    indented: bool,
    begun: bool,
}

/// An object whose end has not come yet, or a string that may hold one.
#[derive(Default)]
struct Open {
    line: usize,
    json: Vec<u8>,
    depth: usize,
    in_string: bool,
    escaped: bool,
    /// What follows the frames of a relay's reply is of no interest.
    unwanted: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Skip {
    #[default]
    Nothing,
    ColourCode,
    Line,
}

impl Objects {
    /// Takes the next bytes, and gives the objects that end within them.
    pub(super) fn feed(&mut self, mut bytes: &[u8]) -> Vec<Found> {
        while let [byte, rest @ ..] = bytes {
            self.take(*byte);
            bytes = rest;
            // Nearly all of a frame is one string, which is copied at a stroke.
            if let Some(open @ Open { in_string: true, escaped: false, .. }) = &mut self.open
                && self.begun
                && self.skip == Skip::Nothing
            {
                let plain;
                (plain, bytes) = bytes.split_at(plain_length(bytes));
                open.keep(plain);
            }
        }
        mem::take(&mut self.found)
    }

    /// Ends the stream.
    pub(super) fn finish(&mut self) -> Vec<Found> {
        self.close(Some(CUT_SHORT));
        mem::take(&mut self.found)
    }

    fn take(&mut self, byte: u8) {
        let in_string = self.open.as_ref().is_some_and(|open| open.in_string);
        match byte {
            0 => return, // UTF-16 with no byte-order mark
            b'\n' if self.after_return => {}
            b'\n' | b'\r' => {
                self.line_ends += 1;
                (self.skip, self.indented, self.begun) = (Skip::Nothing, false, false);
                if self.open.as_ref().is_some_and(|open| open.depth == 0) {
                    self.close(Some(CUT_SHORT));
                }
            }
            b'A'..=b'Z' | b'a'..=b'z' if self.skip == Skip::ColourCode => self.skip = Skip::Nothing,
            _ if self.skip != Skip::Nothing => {}
            0x1b => self.skip = Skip::ColourCode,
            _ if is_blank(byte) && !(in_string && self.begun) => self.indented = true,
            _ => {
                self.take_visible(byte);
                self.begun = true;
            }
        }
        self.after_return = byte == b'\r';
    }

    fn take_visible(&mut self, byte: u8) {
        if !self.begun
            && self.open.as_ref().is_some_and(|open| open.ends_before(byte, self.indented))
        {
            self.close(Some(CUT_SHORT));
        }
        let line = self.line_ends + 1;
        let open = match (&mut self.open, byte) {
            (Some(open), _) => open,
            (None, b'{' | b'"') => self.open.insert(Open { line, ..Open::default() }),
            (None, b']') if mem::take(&mut self.in_reply) => {
                self.open = Some(Open { line, depth: 1, unwanted: true, ..Open::default() });
                return;
            }
            (None, b'[' | b',' | b']') => return,
            (None, b'#' | b'/' | b'`') if !self.begun => return self.skip = Skip::Line,
            (None, _) => {
                self.skip = Skip::Line;
                return self.found.push(Found { line, json: Err(NOT_AN_OBJECT) });
            }
        };
        open.take(byte);
        if open.depth == 0 && !open.in_string {
            self.close(None);
        } else if open.depth == 2 && open.json.ends_with(br#""frames":["#) {
            (self.open, self.in_reply) = (None, true);
        }
    }

    fn close(&mut self, fault: Option<&'static str>) {
        if let Some(Open { line, json, unwanted: false, .. }) = self.open.take() {
            let fault = (json.len() > MAX_OBJECT).then_some(TOO_LONG).or(fault);
            self.found.push(Found { line, json: fault.map_or(Ok(json), Err) });
        }
    }
}

impl Open {
    fn take(&mut self, byte: u8) {
        if byte == b'}' && !self.in_string {
            self.json.pop_if(|last| *last == b',');
        }
        self.keep(&[byte]);
        match (self.in_string, byte) {
            (true, _) if mem::take(&mut self.escaped) => {}
            (true, b'\\') => self.escaped = true,
            (_, b'"') => self.in_string = !self.in_string,
            (false, b'{' | b'[') => self.depth += 1,
            (false, b'}' | b']') => self.depth -= 1,
            _ => {}
        }
    }

    fn keep(&mut self, bytes: &[u8]) {
        if self.json.len() <= MAX_OBJECT {
            self.json.extend_from_slice(bytes);
        }
    }

    /// Whether a line that starts with `first` begins something new, so that this was cut short.
    fn ends_before(&self, first: u8, indented: bool) -> bool {
        let expects_value = !self.in_string && matches!(self.json.last(), Some(b':' | b'[' | b','));
        match first {
            b'{' => !expects_value || !indented,
            b'[' => !expects_value,
            _ => false,
        }
    }
}

/// How many bytes of a string need no attention. Whole runs are tested at once, as vectors.
fn plain_length(bytes: &[u8]) -> usize {
    let is_special = |byte: &u8| (*byte < b' ') | (*byte == b'"') | (*byte == b'\\');
    let is_plain = |run: &&[u8; 32]| !run.iter().fold(false, |any, byte| any | is_special(byte));
    let sure = 32 * bytes.as_chunks().0.iter().take_while(is_plain).count();
    bytes[sure..].iter().position(is_special).map_or(bytes.len(), |more| sure + more)
}

/// Blanks and control codes, and the bytes of a byte-order mark, a no-break and a zero-width space.
fn is_blank(byte: u8) -> bool {
    byte <= b' ' || "\u{feff}\u{a0}\u{200b}".as_bytes().contains(&byte)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each find as `line:json`, which must not depend on how the stream is cut into reads.
    fn finds(stream: &str) -> Vec<String> {
        let by = |size: usize| -> Vec<String> {
            let mut objects = Objects::default();
            let mut found: Vec<_> =
                stream.as_bytes().chunks(size).flat_map(|bytes| objects.feed(bytes)).collect();
            found.extend(objects.finish());
            let text = |json: Result<_, &str>| {
                json.map_or_else(str::to_owned, |json| String::from_utf8(json).unwrap())
            };
            found.into_iter().map(|found| format!("{}:{}", found.line, text(found.json))).collect()
        };
        (1..8).for_each(|size| assert_eq!(by(size), by(usize::MAX), "in reads of {size}"));
        by(1)
    }

    #[test]
    fn strings_and_nested_values_do_not_end_an_object() {
        let object = r#"{"id":"} \" {é\\","more":[{"a":{}},[]]}"#;
        assert_eq!(finds(&object.repeat(2)), vec![format!("1:{object}"); 2]);
    }

    #[test]
    fn an_object_cut_anywhere_costs_no_other() {
        let whole = r#"{"v":1,"id":"a\/b","bits":"AAAA"}"#;
        for end in 1..whole.len() {
            let stream = format!("{}\r\n{whole}\r{}", &whole[..end], &whole[..end]);
            let expected =
                [format!("1:{CUT_SHORT}"), format!("2:{whole}"), format!("3:{CUT_SHORT}")];
            assert_eq!(finds(&stream), expected);
        }
    }

    #[test]
    fn other_text_is_refused_once_a_line() {
        let refused = format!("1:{NOT_AN_OBJECT}");
        assert_eq!(finds("hello {there}\n\n[\n  {}\n]"), [&refused, "4:{}"]);
    }
}
