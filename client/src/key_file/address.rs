//! The relay's address in a key file. It is a comment, so any release can still read the key.

use super::text;

const LABEL: &str = "tamlink-relay-address-v1";

/// The lines that save this address.
pub(super) fn comment(relay: &str) -> String {
    let relay = relay.trim().replace(char::is_control, "");
    let warning = "# The next line holds your login. Delete it from any copy that you pass on.\n";
    format!("{}# {LABEL}: {relay}\n", if relay.contains('@') { warning } else { "" })
}

/// The first address saved in the file, however an editor has saved that since.
pub(super) fn find(contents: &[u8]) -> Option<String> {
    text::lines(&text::decode(contents)).find_map(|(start, comment)| {
        let (label, relay) = comment.filter(|_| start.is_empty())?.split_once(':')?;
        text::trim(label).eq_ignore_ascii_case(LABEL).then(|| text::trim(relay).to_owned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Users have such files, so this one may never change.
    const SAVED: &str = include_str!("../../tests/pairing/saved-v1.key");
    const RELAY: &str = "https://ada:pass#:word@relay.example.org/tamlink,localhost:7500";

    #[test]
    fn version_1_is_written_and_read_as_pinned() {
        assert!(SAVED.starts_with(&comment(RELAY)));
        let windows = format!("\u{feff}{}", SAVED.replace('\n', " \r\n"));
        for contents in [
            SAVED.as_bytes().to_vec(),
            SAVED.replace('\n', "\x1b[0m\r\x1b[2m").into(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            SAVED.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(find(&contents).as_deref(), Some(RELAY));
            assert_eq!(
                tamlink_core::Key::from_file_contents(&contents).unwrap().fingerprint(),
                "9fb6-b7f5-7fda"
            );
        }
    }

    #[test]
    fn other_comments_are_no_address() {
        assert_eq!(find(b"# relay: example.org\n# tamlink-relay-address-v2: example.org\n"), None);
    }
}
