//! The seven symbols that a receiver needs before it can unmask the rest.

use crate::{Temperature, codebook::Symbol};

/// Symbols in one copy of the header.
pub(crate) const SYMBOLS: usize = 7;
/// The header is sent twice.
pub(crate) const ROWS: usize = 2 * SYMBOLS;
/// Where the payload's length stands. The nonce comes before it.
pub(crate) const LENGTH_AT: usize = 5;
/// Where the version and the encoding temperature stand.
pub(crate) const VERSION_AT: usize = 6;

const VERSION: u32 = 1;
const VERSION_STEP: u32 = 1024;

pub(crate) type Nonce = [Symbol; LENGTH_AT];

#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub(crate) nonce: Nonce,
    pub(crate) payload_len: usize,
    pub(crate) t_enc: Temperature,
}

impl Header {
    pub(crate) fn symbols(&self) -> [Symbol; SYMBOLS] {
        let [a, b, c, d, e] = self.nonce;
        let version = VERSION * VERSION_STEP + self.t_enc.hundredths();
        [a, b, c, d, e, length_symbol(self.payload_len), Symbol::reduce(version.into())]
    }
}

pub(crate) fn length_symbol(payload_len: usize) -> Symbol {
    Symbol::reduce(payload_len as u64)
}

/// The temperature in a version symbol, if it is one of this version.
pub(crate) fn temperature(symbol: Symbol) -> Option<Temperature> {
    Temperature::from_hundredths(symbol.get().checked_sub(VERSION * VERSION_STEP)?)
}
