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
    /// Members for whom `before` is too late, as they joined in an earlier epoch and may have heard
    /// nothing of the sender since: each one's leaf, and the last text before it joined. The first
    /// release's notes end before this.
    #[serde(skip)]
    pub(crate) starts: Option<Vec<(u32, u32)>>,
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
        let bytes = match &self.starts {
            Some(starts) => postcard::to_allocvec(&(self, starts)),
            None => postcard::to_allocvec(self),
        };
        bytes.expect("a note has only plain fields")
    }

    /// Further bytes are ignored, so that a later release may add fields.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let fits = |note: &Self| match &note.body {
            Body::Text { text, .. } => text.len() <= Message::MAX_TEXT,
            Body::Nothing | Body::Leaving => true,
        };
        let (note, rest) = postcard::take_from_bytes(bytes).ok()?;
        Some(Self { starts: postcard::from_bytes(rest).ok(), ..note }).filter(fits)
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
            starts: None,
        };
        let bytes = b"\x02\x05\x03\x01\x01\x02\x04\x0101234567\xac\x02\x02hi";
        assert_eq!(note.to_bytes(), bytes);
        assert_eq!(Note::parse(&[&bytes[..], b"later"].concat()).unwrap().to_bytes(), bytes);
        let longer = [&bytes[..], b"\x01\x02\x01"].concat();
        assert_eq!(Note { starts: Some(vec![(2, 1)]), ..note }.to_bytes(), longer);
        assert_eq!(Note::parse(&[&longer[..], b"later"].concat()).unwrap().to_bytes(), longer);
        assert!((0..bytes.len()).all(|end| Note::parse(&bytes[..end]).is_none()));
    }
}
