//! Bytes in place of a message, and the symbols that they travel as.

use std::{fmt, sync::Arc};

use crate::codebook::Symbol;

/// A symbol from here up holds a last byte alone.
const ODD: u32 = 1 << 16;
/// Fills a short parcel up to the shortest payload.
const FILLER: u32 = ODD + 256;

/// Bytes, checked to fit a frame. A parcel has no time, name or partial reading. Its `Debug` form
/// hides it.
#[derive(Clone, PartialEq, Eq)]
pub struct Parcel(Arc<[u8]>);

/// The bytes were more than [`Parcel::MAX`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the parcel is over 64 KiB; split it")]
#[non_exhaustive]
pub struct ParcelError;

impl Parcel {
    /// The most bytes that one holds.
    pub const MAX: usize = 64 * 1024;

    /// A parcel of these bytes.
    pub fn new(bytes: &[u8]) -> Result<Self, ParcelError> {
        if bytes.len() <= Self::MAX { Ok(Self(bytes.into())) } else { Err(ParcelError) }
    }

    /// What it holds.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Two bytes to a symbol, and at least `fewest` symbols.
    pub(crate) fn to_symbols(&self, fewest: usize) -> Vec<Symbol> {
        let (pairs, odd) = self.0.as_chunks();
        let pairs = pairs.iter().map(|&pair| u32::from(u16::from_le_bytes(pair)));
        let mut values: Vec<u32> = pairs.chain(odd.iter().map(|&it| ODD + u32::from(it))).collect();
        values.resize(values.len().max(fewest), FILLER);
        values.into_iter().map(|value| Symbol::reduce(value.into())).collect()
    }

    /// `None` unless [`Self::to_symbols`] gives just these, so that a parcel has one frame.
    pub(crate) fn from_symbols(symbols: &[Symbol], fewest: usize) -> Option<Self> {
        let mut bytes = Vec::with_capacity(2 * symbols.len());
        for value in symbols.iter().map(|symbol| symbol.get()) {
            let held = [ODD, FILLER].iter().filter(|&&bound| value < bound).count();
            bytes.extend(&value.to_le_bytes()[..held]);
        }
        Self::new(&bytes).ok().filter(|parcel| parcel.to_symbols(fewest) == symbols)
    }
}

impl fmt::Debug for Parcel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Parcel({} bytes)", self.0.len())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(256))]

        #[test]
        fn bytes_come_back(bytes in prop::collection::vec(any::<u8>(), 0..20)) {
            let parcel = Parcel::new(&bytes).unwrap();
            prop_assert_eq!(Parcel::from_symbols(&parcel.to_symbols(4), 4), Some(parcel));
        }
    }

    #[test]
    fn no_other_spelling_is_read() {
        for values in [
            &[ODD + 1, 1, 2, 3][..],
            &[1, FILLER, 2, 3],
            &[1, 2, 3, 4, FILLER],
            &[1, 2, 3, FILLER + 1],
        ] {
            let symbols = Vec::from_iter(values.iter().map(|&it| Symbol::reduce(it.into())));
            assert_eq!(Parcel::from_symbols(&symbols, 4), None, "{values:?}");
        }
    }
}
