//! Making other people's text safe to show.

use std::fmt::Write;

/// Whether a character could drive a terminal, break a line or reorder the text around it.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text on one line, with each active character replaced by a visible stand-in.
pub(crate) fn line(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\t' => safe.push_str("    "),
            '\0'..='\x1f' => safe.extend(char::from_u32(0x2400 + u32::from(c))), // ␀ to ␟
            _ if is_active(c) => {
                write!(safe, "<U+{:04X}>", u32::from(c)).expect("a string takes any text")
            }
            _ => safe.push(c),
        }
    }
    safe
}

/// The text's lines, each as [`line`] gives it, with `separator` between them.
pub(crate) fn lines(text: &str, separator: &str) -> String {
    text.lines().map(line).collect::<Vec<_>>().join(separator)
}

/// The same JSON value, with the active characters that JSON allows raw written as escapes.
pub(crate) fn json(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if is_active(c) {
            write!(safe, "\\u{:04x}", u32::from(c)).expect("a string takes any text");
        } else {
            safe.push(c);
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_active_survives_and_json_keeps_its_value() {
        let all: String = ('\0'..='\u{3000}').collect();
        assert!(!line(&all).contains(is_active));
        let escaped = json(&serde_json::to_string(&all).unwrap());
        assert!(!escaped.contains(is_active));
        assert_eq!(serde_json::from_str::<String>(&escaped).unwrap(), all);
    }

    #[test]
    fn stand_ins_are_readable_and_ordinary_text_is_untouched() {
        assert_eq!(line("\x1b[2J\u{9b}\u{202e}\n"), "␛[2J<U+009B><U+202E>␊");
        assert_eq!(line("ã 你好 👩‍👩‍👧 שלום"), "ã 你好 👩‍👩‍👧 שלום");
    }
}
