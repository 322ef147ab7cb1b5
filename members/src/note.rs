//! What a member says inside an MLS application message, in postcard's wire format.

use serde::{Deserialize, Serialize};
use tamlink_core::Message;

use crate::numbers::Run;

/// Random bytes that a text keeps when it is encrypted again.
pub(crate) type Mark = [u8; 8];

#[derive(Serialize, Deserialize)]
pub(crate) struct Note {
    pub(crate) stance: Stance,
    /// A text's own number. In any other note, the number of the sender's last text.
    pub(crate) number: u32,
    /// The number of the sender's last text before this epoch, where a newcomer starts counting.
    pub(crate) before: u32,
    /// Texts that the sender has stored: their author's leaf, and their numbers.
    pub(crate) receipts: Vec<(u32, Run)>,
    pub(crate) body: Body,
}

/// Whether the sender knows that it has missed no commit.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Stance {
    Sure,
    Unsure,
    /// Unsure, and everyone is asked to answer.
    Calling,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Body {
    Nothing,
    Text { mark: Mark, time: u64, text: String },
    Leaving,
}

impl Note {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("a note has only plain fields")
    }

    /// Further bytes are ignored, so that a later release may add fields.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let fits = |note: &Self| match &note.body {
            Body::Text { text, .. } => text.len() <= Message::MAX_TEXT,
            Body::Nothing | Body::Leaving => true,
        };
        postcard::from_bytes(bytes).ok().filter(fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_are_those_of_the_protocol_page() {
        let body = Body::Text { mark: *b"01234567", time: 300, text: "hi".into() };
        let note = Note {
            stance: Stance::Calling,
            number: 5,
            before: 3,
            receipts: vec![(1, (2, 4))],
            body,
        };
        let bytes = b"\x02\x05\x03\x01\x01\x02\x04\x0101234567\xac\x02\x02hi";
        assert_eq!(note.to_bytes(), bytes);
        assert_eq!(Note::parse(&[&bytes[..], b"later"].concat()).unwrap().to_bytes(), bytes);
        assert!((0..bytes.len()).all(|end| Note::parse(&bytes[..end]).is_none()));
    }
}
