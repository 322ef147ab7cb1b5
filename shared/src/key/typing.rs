//! A key's line, as people type and paste it.

use zeroize::Zeroizing;

/// A line in lower case, without its comment and without anything invisible.
pub(super) fn essence(line: &str) -> Zeroizing<String> {
    let mut essence = Zeroizing::new(String::with_capacity(line.len()));
    let mut rest = line;
    while let Some(first) = rest.chars().next().filter(|&first| first != '#') {
        rest = after_terminal_code(rest).unwrap_or_else(|| {
            if !(first.is_whitespace() || first.is_control() || "\u{200b}\u{feff}".contains(first))
            {
                essence.push(first.to_ascii_lowercase());
            }
            &rest[first.len_utf8()..]
        });
    }
    essence
}

/// What follows the colour or paste code at the start of `text`, if there is one. Editors drop a
/// code's escape character or spell it out, and no key holds a bracket, so those forms count too.
fn after_terminal_code(text: &str) -> Option<&str> {
    if let Some(rest) = text.strip_prefix("\x1b(B") {
        return Some(rest);
    }
    let escapes = ["\x1b", "^[", "␛", "\\e", "\\033", "\\x1b", "\\u001b", ""];
    let body = escapes.iter().find_map(|escape| text.strip_prefix(escape)?.strip_prefix('['))?;
    let rest = body.trim_start_matches(|c: char| c.is_ascii_digit() || ";:?".contains(c));
    rest.strip_prefix(['m', 'K', '~'])
}
