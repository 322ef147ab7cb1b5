//! What chats say about a message: one of three words, in the shortest parcel there is.

use std::{ops::BitXor, time::Duration};

use sha2::{Digest, Sha256};
use tamlink_core::{Parcel, Reading, wire::Frame};

const NAME_BITS: u32 = 30;

/// A message's name: 30 bits of the hash of its time, sender and text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Name(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Word {
    /// It has been read.
    Heard {
        name: Name,
        /// Whether a quick sound was enough, or would have been.
        was_quick: bool,
        /// The last other message that got through, for whoever was speaking over all news of it.
        before: Option<Name>,
    },
    /// Someone else has read it, and this chat has not.
    Again(Name),
    /// The sum of the names that this chat has had within a span, of whole seconds, up to now.
    Tally { span: Duration, sum: Name },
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
        let start = u32::from_be_bytes(*hash.first_chunk().expect("SHA-256 gives 32 bytes"));
        Self(start >> (u32::BITS - NAME_BITS))
    }
}

impl BitXor for Name {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Word {
    pub(crate) fn to_parcel(self) -> Parcel {
        let (kind, Name(name), Name(before)) = match self {
            Self::Heard { name, was_quick, before } => {
                (1 + u64::from(was_quick), name, before.unwrap_or(name))
            }
            Self::Again(name) => (3, name, name),
            Self::Tally { span, sum } => (4, sum, Name(span.as_secs() as u32)),
        };
        let bits = (kind << NAME_BITS | u64::from(name)) << NAME_BITS | u64::from(before);
        Parcel::new(&bits.to_be_bytes()).expect("eight bytes fit a parcel")
    }

    pub(crate) fn from_parcel(parcel: &Parcel) -> Option<Self> {
        let bits = u64::from_be_bytes(parcel.bytes().try_into().ok()?);
        let [name, before] =
            [bits >> NAME_BITS, bits].map(|it| Name((it % (1 << NAME_BITS)) as u32));
        match bits >> (2 * NAME_BITS) {
            kind @ (1 | 2) => Some(Self::Heard {
                name,
                was_quick: kind == 2,
                before: (before != name).then_some(before),
            }),
            3 => Some(Self::Again(name)),
            4 => Some(Self::Tally { span: Duration::from_secs(before.0.into()), sum: name }),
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
        let word = Word::Heard { name: Name::of(&message), was_quick: true, before: Some(Name(5)) };
        assert_eq!(word.to_parcel().bytes(), b"\x24\xd8\xc3\x9d\x80\x00\x00\x05");
        assert_eq!(Word::from_parcel(&word.to_parcel()), Some(word));
        let tally = Word::Tally { span: Duration::from_secs(300), sum: Name(1) ^ Name(3) };
        assert_eq!(tally.to_parcel().bytes(), b"\x40\x00\x00\x00\x80\x00\x01\x2c");
        assert_eq!(Word::from_parcel(&tally.to_parcel()), Some(tally));
        assert!(has_a_words_length(&ParcelCodec::new(&key).encode(&word.to_parcel())));
    }
}
