//! Names, texts and times as symbols.

mod tokens;

use crate::{Message, codebook::Symbol};

/// Symbols below this are tokens.
pub(crate) const TOKENS: u32 = tokens::COUNT;
pub(crate) const TIME_SYMBOLS: usize = 2;
/// Stands for the tokens that a partial text lacks.
pub(crate) const GAP: char = char::REPLACEMENT_CHARACTER;

const BASE: u64 = Symbol::COUNT as u64;

pub(crate) fn symbols(text: &str) -> impl Iterator<Item = Symbol> {
    tokens::encode(text).into_iter().map(|id| Symbol::reduce(id.into()))
}

pub(crate) fn time_symbols(time: u64) -> [Symbol; TIME_SYMBOLS] {
    [time / BASE, time].map(Symbol::reduce)
}

pub(crate) fn time(high: Symbol, low: Symbol) -> u64 {
    u64::from(high.get()) * BASE + u64::from(low.get())
}

/// The bytes of a token, which need not be whole characters.
pub(crate) fn spelling(symbol: Symbol) -> Option<&'static [u8]> {
    tokens::spelling(symbol.get())
}

/// `None` for symbols that no message gives. Only a key holder can get those past the tag.
pub(crate) fn message(time: u64, name: &[Symbol], text: &[Symbol]) -> Option<Message> {
    let spell = |symbols: &[Symbol]| {
        let spellings = symbols.iter().map(|&symbol| spelling(symbol));
        String::from_utf8(spellings.collect::<Option<Vec<_>>>()?.concat()).ok()
    };
    Message::new(&spell(name)?, time, &spell(text)?).ok()
}

/// Joins tokens, with one [`GAP`] for each run of missing tokens and broken characters.
pub(crate) fn with_gaps(symbols: &[Option<Symbol>]) -> String {
    let spellings = symbols.iter().map(|symbol| symbol.and_then(spelling));
    let bytes: Vec<u8> =
        spellings.flat_map(|spelling| spelling.unwrap_or(b"\xff")).copied().collect();
    let mut chars: Vec<char> = String::from_utf8_lossy(&bytes).chars().collect();
    chars.dedup_by(|next, previous| *next == GAP && *previous == GAP);
    chars.into_iter().collect()
}
