//! A message as symbols: two for the time, the name's tokens, a separator, the text's tokens.

use crate::{
    Message,
    codebook::Symbol,
    text::{self, TIME_SYMBOLS},
};

/// The first symbol that is no token.
pub(super) const SEPARATOR: Symbol = Symbol::reduce(text::TOKENS as u64);
pub(super) const MIN_LEN: usize = TIME_SYMBOLS + 1;
pub(super) const MAX_LEN: usize = MIN_LEN + Message::MAX_NAME + Message::MAX_TEXT;

/// The payload, and where its text starts.
pub(super) fn write(message: &Message) -> (Vec<Symbol>, usize) {
    let mut payload = text::time_symbols(message.time).to_vec();
    payload.extend(text::symbols(&message.from).chain([SEPARATOR]));
    let text_start = payload.len();
    payload.extend(text::symbols(&message.text));
    (payload, text_start)
}

/// The message, and where its text starts.
pub(super) fn read(payload: &[Symbol]) -> Option<(Message, usize)> {
    let (&[high, low], rest) = payload.split_first_chunk()?;
    let (name, rest) = rest.split_at(rest.iter().position(|&symbol| symbol == SEPARATOR)?);
    Some((text::message(text::time(high, low), name, &rest[1..])?, MIN_LEN + name.len()))
}
