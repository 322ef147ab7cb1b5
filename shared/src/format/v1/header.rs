//! The seven symbols that a receiver needs before it can unmask the rest.

use crate::{Temperature, codebook::Symbol, row::Row};

/// Symbols in one copy of the header.
pub(super) const SYMBOLS: usize = 7;
/// Where the payload's length stands. The nonce comes before it.
pub(super) const LENGTH_AT: usize = 5;
/// Where the version and the encoding temperature stand.
pub(super) const VERSION_AT: usize = 6;

const VERSION: u32 = 1;
const VERSION_STEP: u32 = 1024;

pub(super) type Nonce = [Symbol; LENGTH_AT];

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) nonce: Nonce,
    pub(super) payload_len: usize,
    pub(super) t_enc: Temperature,
}

impl Header {
    pub(super) fn symbols(&self) -> [Symbol; SYMBOLS] {
        let [a, b, c, d, e] = self.nonce;
        let version = VERSION * VERSION_STEP + self.t_enc.hundredths();
        [a, b, c, d, e, length_symbol(self.payload_len), Symbol::reduce(version.into())]
    }
}

/// A symbol's mixture in the first header and in the second. A burst erases the same sites of every
/// row, so the second has its halves swapped.
pub(super) fn rows(mixture: Row) -> [Row; 2] {
    [mixture, mixture.swap_halves()]
}

pub(super) fn length_symbol(payload_len: usize) -> Symbol {
    Symbol::reduce(payload_len as u64)
}

/// The temperature in a version symbol, if it is one of this version.
pub(super) fn temperature(symbol: Symbol) -> Option<Temperature> {
    Temperature::from_hundredths(symbol.get().checked_sub(VERSION * VERSION_STEP)?)
}
