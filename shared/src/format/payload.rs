//! A message as symbols: two for the time, the name's tokens, a separator, the text's tokens.

use super::tokens;
use crate::{Message, codebook::Symbol};

pub(crate) const TIME_SYMBOLS: usize = 2;
/// The first symbol that is no token.
pub(crate) const SEPARATOR: Symbol = Symbol::reduce(tokens::COUNT as u64);
pub(crate) const MIN_LEN: usize = TIME_SYMBOLS + 1;
pub(crate) const MAX_LEN: usize = MIN_LEN + Message::MAX_NAME + Message::MAX_TEXT;

const BASE: u64 = Symbol::COUNT as u64;

pub(crate) fn write(message: &Message) -> Vec<Symbol> {
    let spell = |text: &str| tokens::encode(text).into_iter().map(|id| Symbol::reduce(id.into()));
    let time = [message.time / BASE, message.time].map(Symbol::reduce);
    time.into_iter()
        .chain(spell(&message.from))
        .chain([SEPARATOR])
        .chain(spell(&message.text))
        .collect()
}

/// `None` for symbols that no message gives. Only a key holder can get those past the tag.
pub(crate) fn read(payload: &[Symbol]) -> Option<Message> {
    let (&[high, low], rest) = payload.split_first_chunk()?;
    let separator = rest.iter().position(|&symbol| symbol == SEPARATOR)?;
    let spell = |symbols: &[Symbol]| {
        let spellings = symbols.iter().map(|symbol| tokens::spelling(symbol.get()));
        String::from_utf8(spellings.collect::<Option<Vec<_>>>()?.concat()).ok()
    };
    Message::new(&spell(&rest[..separator])?, time(high, low), &spell(&rest[separator + 1..])?).ok()
}

pub(crate) fn time(high: Symbol, low: Symbol) -> u64 {
    u64::from(high.get()) * BASE + u64::from(low.get())
}
