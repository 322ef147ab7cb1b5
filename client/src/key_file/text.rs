//! A key file's lines, however an editor has saved them.

use zeroize::Zeroizing;

/// The contents as UTF-8, without colour codes.
pub(super) fn decode(contents: &[u8]) -> Zeroizing<String> {
    let decoded = Zeroizing::new(encoding_rs::UTF_8.decode(contents).0.into_owned());
    Zeroizing::new(anstream::adapter::strip_str(&decoded).to_string())
}

/// Each line up to any `#`, trimmed, and what follows the `#`.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    text.split(['\n', '\r']).map(|line| match line.split_once('#') {
        Some((start, comment)) => (trim(start), Some(comment)),
        None => (trim(line), None),
    })
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}
