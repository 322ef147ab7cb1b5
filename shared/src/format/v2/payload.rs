//! A message as symbols: the time, a salt, the name's tokens, a separator, the text's tokens. A
//! parcel takes its place under a key for parcels.

use rand_core::CryptoRng;

use crate::{
    Message, Parcel, Reading, Stage,
    codebook::Symbol,
    text::{self, TIME_SYMBOLS},
};

const NAME_START: usize = TIME_SYMBOLS + 1;
pub(super) const MIN_LEN: usize = NAME_START + 1;
pub(super) const MAX_LEN: usize = MIN_LEN + Message::MAX_NAME + Message::MAX_TEXT;

/// What a key's payloads hold.
#[derive(Clone, Copy)]
pub(crate) enum Cargo {
    Messages,
    Parcels,
}

impl Cargo {
    /// The reading of a payload that its tag vouches for, and where its text starts. A parcel's
    /// starts at its end, as it has none.
    pub(super) fn read(self, payload: &[Symbol], stage: Stage) -> Option<(Reading, usize)> {
        match self {
            Self::Messages => {
                read(payload).map(|(it, start)| (Reading::verified(it, stage), start))
            }
            Self::Parcels => Parcel::from_symbols(payload, MIN_LEN)
                .map(|it| (Reading::verified_parcel(it, stage), payload.len())),
        }
    }

    /// What can be shown of a payload with gaps, if anything, and where its text starts.
    pub(super) fn salvage(self, payload: &[Option<Symbol>]) -> (Option<Reading>, usize) {
        match self {
            Self::Messages => salvage(payload),
            Self::Parcels => (None, payload.len()),
        }
    }
}

/// The payload, and where its text starts. Salt and separator are random, and their 31 bits keep
/// equal messages apart.
pub(super) fn write(message: &Message, rng: &mut impl CryptoRng) -> (Vec<Symbol>, usize) {
    let mut payload = text::time_symbols(message.time).to_vec();
    payload.push(Symbol::random(rng));
    payload.extend(text::symbols(&message.from));
    payload.extend(std::iter::repeat_with(|| Symbol::random(rng)).find(is_separator));
    let text_start = payload.len();
    payload.extend(text::symbols(&message.text));
    (payload, text_start)
}

/// The message, and where its text starts.
fn read(payload: &[Symbol]) -> Option<(Message, usize)> {
    let (&[high, low, _salt], rest) = payload.split_first_chunk()?;
    let (name, rest) = rest.split_at(rest.iter().position(is_separator)?);
    Some((text::message(text::time(high, low), name, &rest[1..])?, MIN_LEN + name.len()))
}

fn salvage(payload: &[Option<Symbol>]) -> (Option<Reading>, usize) {
    let head = &payload[NAME_START..payload.len().min(MIN_LEN + Message::MAX_NAME)];
    // A lost separator is most likely the first gap after the name's first token. If that gap was
    // in the name, the text opens with another one.
    let name_len = (head.iter().position(|symbol| symbol.as_ref().is_some_and(is_separator)))
        .or_else(|| Some(1 + head.iter().skip(1).position(Option::is_none)?))
        .unwrap_or(0);
    let time = payload[0].zip(payload[1]).map(|(high, low)| text::time(high, low));
    (Reading::partial(time, &head[..name_len], &payload[MIN_LEN + name_len..]), MIN_LEN + name_len)
}

fn is_separator(symbol: &Symbol) -> bool {
    symbol.get() >= text::TOKENS
}
