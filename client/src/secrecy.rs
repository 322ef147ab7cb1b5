//! Keeping a key or a password that was typed in the wrong place out of the error about it.

use std::path::Path;

use crate::failure::Failure;

pub(crate) const KEY_FOR_PATH: &str =
    "a key was given as an argument; save it in a file, and pass that file's path with --key";

/// Whether an error that quoted `text` would give away a key of any format.
pub(crate) fn holds_a_key(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    text.split("tamlink-secret-key-").skip(1).any(|rest| {
        let version = rest.strip_prefix('v').map(|rest| rest.trim_start_matches(char::is_numeric));
        version.map_or(rest.starts_with('1'), |rest| rest.starts_with("-1"))
    })
}

/// The text, with whatever stands between a URL's scheme and its last `@` hidden.
pub(crate) fn without_login(text: &str) -> String {
    let Some((before, host)) = text.rsplit_once('@') else { return text.to_owned() };
    let start = match (before.find("://"), before.rfind(':')) {
        (Some(scheme), _) => scheme + "://".len(),
        (None, Some(colon)) => before[..colon].rfind([' ', '\'']).map_or(0, |blank| blank + 1),
        (None, None) => return text.to_owned(),
    };
    format!("{}***@{host}", &before[..start])
}

/// The path as an error may quote it.
pub(crate) fn quotable(path: &Path) -> Result<String, Failure> {
    let name = path.display().to_string();
    if holds_a_key(&name) {
        return Err(Failure::Input(KEY_FOR_PATH.to_owned()));
    }
    Ok(if name.contains("://") { without_login(&name) } else { name })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_every_format_are_seen_and_file_names_are_not() {
        for key in ["TAMLINK-SECRET-KEY-1QQ", "'tamlink-secret-key-v2-1qq'"] {
            assert!(holds_a_key(key), "{key}");
        }
        for name in ["tamlink-secret-key-file", "tamlink-secret-key-v2.txt", "room.key"] {
            assert!(!holds_a_key(name), "{name}");
        }
    }

    #[test]
    fn a_login_is_hidden_with_or_without_a_scheme() {
        for (text, shown) in [
            ("found 'https://me:p@ss w@example.org/'", "found 'https://***@example.org/'"),
            ("found 'me:secret@example.org:7500'", "found '***@example.org:7500'"),
            ("found 'me@example.org'", "found 'me@example.org'"),
        ] {
            assert_eq!(without_login(text), shown);
        }
    }
}
