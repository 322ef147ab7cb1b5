//! What chats say about a message: one of two words, in the shortest parcel there is.

use sha2::{Digest, Sha256};
use tamlink_core::{Parcel, Reading, wire::Frame};

/// A message's name: 56 bits of the hash of its time, sender and text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Name([u8; 7]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Word {
    /// It has been read.
    Heard(Name),
    /// Someone else has read it, and this chat has not.
    Again(Name),
}

impl Name {
    /// Of a verified message.
    pub(crate) fn of(message: &Reading) -> Self {
        let from = message.from.as_deref().unwrap_or_default();
        let hash = Sha256::new()
            .chain_update(message.time.unwrap_or_default().to_be_bytes())
            .chain_update([from.len() as u8])
            .chain_update(from)
            .chain_update(&message.text)
            .finalize();
        Self(*hash.first_chunk().expect("SHA-256 gives 32 bytes"))
    }
}

impl Word {
    pub(crate) fn to_parcel(self) -> Parcel {
        let (kind, Name(name)) = match self {
            Self::Heard(name) => (1, name),
            Self::Again(name) => (2, name),
        };
        Parcel::new(&[&[kind][..], &name].concat()).expect("eight bytes fit a parcel")
    }

    pub(crate) fn from_parcel(parcel: &Parcel) -> Option<Self> {
        let (kind, name) = parcel.bytes().split_first()?;
        let name = Name(name.try_into().ok()?);
        match kind {
            1 => Some(Self::Heard(name)),
            2 => Some(Self::Again(name)),
            _ => None,
        }
    }
}

/// Whether a frame has the 22 rows of a chat's acknowledgement. A message has them only if its name
/// and its text are both empty.
pub fn has_a_words_length(frame: &Frame) -> bool {
    frame.symbols().len() == 22 * 500
}

#[cfg(test)]
mod tests {
    use tamlink_core::{Codec, Decoder, Key, ParcelCodec};

    use super::*;

    #[test]
    fn a_word_is_as_the_docs_give_it() {
        let key =
            Key::from_file_contents(include_bytes!("../../tests/vectors/v2/room.key")).unwrap();
        let first = include_str!("../../tests/vectors/v2/clean.frames").lines().next().unwrap();
        let message =
            Codec::new(&key).decode(&[serde_json::from_str(first).unwrap()], Decoder::Full);
        let word = Word::Heard(Name::of(&message));
        assert_eq!(word.to_parcel().bytes(), b"\x01\x4d\x8c\x39\xdb\x2c\x1a\x31");
        assert_eq!(Word::from_parcel(&word.to_parcel()), Some(word));
        assert!(has_a_words_length(&ParcelCodec::new(&key).encode(&word.to_parcel())));
    }
}
