//! A frame, and its JSON form.

use std::borrow::Cow;

use base64::{Engine, engine::general_purpose};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::bits;

const VERSION: u64 = 1;
const MAX_ID_CHARS: usize = 64;

/// A run of +1/-1 symbols, some of which may be erased, under an id that its copies share.
///
/// It serialises as `{"v":1,"id":"…","len":22500,"bits":"…","erased":"…"}`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub(crate) id: String,
    pub(crate) len: usize,
    /// Set for +1. Clear for -1, for an erased symbol, and from `len` on.
    pub(crate) bits: Vec<u64>,
    /// Set for an erased symbol. `None` when there is none.
    pub(crate) erased: Option<Vec<u64>>,
}

impl Frame {
    /// Builds a frame from symbols: positive for +1, negative for -1, 0 for erased.
    pub fn from_symbols(id: &str, symbols: &[i8]) -> Result<Self, FrameError> {
        let pack = |test: fn(i8) -> bool| -> Vec<u64> {
            let push = |word: u64, symbol: &i8| word << 1 | u64::from(test(*symbol));
            let word = |chunk: &[i8]| chunk.iter().rev().fold(0, push);
            symbols.chunks(64).map(word).collect()
        };
        let (ones, erased) = (pack(|symbol| symbol > 0), pack(|symbol| symbol == 0));
        Self::checked(id, symbols.len(), ones, Some(erased))
    }

    /// The id. It only groups copies: a frame decodes under any id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The symbols in order: 1, -1, or 0 for an erased one.
    pub fn symbols(&self) -> impl ExactSizeIterator<Item = i8> + '_ {
        (0..self.len).map(|index| match &self.erased {
            Some(erased) if bits::get(erased, index) => 0,
            _ => 2 * i8::from(bits::get(&self.bits, index)) - 1,
        })
    }

    /// How many of this copy's known symbols agree with those that were `sent`, and how many do
    /// not. `None` if the two differ in length.
    pub fn compare(&self, sent: &Self) -> Option<(usize, usize)> {
        let erased = |frame: &Self, word: usize| frame.erased.as_ref().map_or(0, |it| it[word]);
        (self.len == sent.len).then(|| {
            let (mut unknown, mut wrong) = (0, 0);
            for (word, (got, was)) in self.bits.iter().zip(&sent.bits).enumerate() {
                let gone = erased(self, word) | erased(sent, word);
                unknown += gone.count_ones() as usize;
                wrong += ((got ^ was) & !gone).count_ones() as usize;
            }
            (self.len - unknown - wrong, wrong)
        })
    }

    fn checked(
        id: &str,
        len: usize,
        bits: Vec<u64>,
        erased: Option<Vec<u64>>,
    ) -> Result<Self, FrameError> {
        if !(1..=MAX_ID_CHARS).contains(&id.chars().count()) {
            return Err(FrameError::Id);
        }
        if len == 0 {
            return Err(FrameError::Empty);
        }
        let id = id.to_owned();
        let mut frame = Self { id, len, bits, erased };
        frame.normalize();
        Ok(frame)
    }

    /// Restores the invariants of `bits` and `erased`.
    pub(crate) fn normalize(&mut self) {
        bits::trim(&mut self.bits, self.len);
        if let Some(erased) = &mut self.erased {
            bits::trim(erased, self.len);
            for (word, gone) in self.bits.iter_mut().zip(erased) {
                *word &= !*gone;
            }
        }
        self.erased.take_if(|erased| erased.iter().all(|&word| word == 0));
    }
}

/// Why a frame was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// `v` is not 1: most likely a newer program wrote the frame.
    #[error("frame format {0} is unknown; this program reads format 1")]
    Version(u64),
    /// `id` is empty or too long.
    #[error("`id` must have 1 to 64 characters")]
    Id,
    /// `len` is 0.
    #[error("`len` must be at least 1")]
    Empty,
    /// The named field is not base64: most likely it was cut short, or uses the URL alphabet.
    #[error("`{0}` is not standard padded base64")]
    Base64(&'static str),
    /// The named field is longer or shorter than `len` says.
    #[error("`{0}` does not hold the number of symbols that `len` gives")]
    Length(&'static str),
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a frame object")]
struct Json<'a> {
    v: u64,
    #[serde(borrow)]
    id: Cow<'a, str>,
    len: usize,
    #[serde(borrow)]
    bits: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    erased: Option<String>,
}

impl Json<'_> {
    fn parse(&self) -> Result<Frame, FrameError> {
        if self.v != VERSION {
            return Err(FrameError::Version(self.v));
        }
        let bits = from_base64("bits", &self.bits, self.len)?;
        let erased = self.erased.as_ref().map(|text| from_base64("erased", text, self.len));
        Frame::checked(&self.id, self.len, bits, erased.transpose()?)
    }
}

impl Serialize for Frame {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Json {
            v: VERSION,
            id: Cow::Borrowed(&self.id),
            len: self.len,
            bits: Cow::Owned(to_base64(&self.bits, self.len)),
            erased: self.erased.as_ref().map(|words| to_base64(words, self.len)),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Frame {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Json::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

/// Standard padded base64, in vector code on the processors for which the crate has any.
fn base64() -> impl Engine {
    cfg_select! {
        any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")) => {
            base64::engine::Simd::standard(general_purpose::PAD)
        }
        _ => general_purpose::STANDARD,
    }
}

fn to_base64(words: &[u64], len: usize) -> String {
    let bytes: Vec<[u8; 8]> = words.iter().map(|word| word.to_le_bytes()).collect();
    base64().encode(&bytes.as_flattened()[..len.div_ceil(8)])
}

fn from_base64(field: &'static str, text: &str, len: usize) -> Result<Vec<u64>, FrameError> {
    let mut bytes = base64().decode(text).map_err(|_| FrameError::Base64(field))?;
    if bytes.len() != len.div_ceil(8) {
        return Err(FrameError::Length(field));
    }
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    Ok(bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).collect())
}
