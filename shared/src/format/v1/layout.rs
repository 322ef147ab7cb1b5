//! Where each symbol of a frame stands.
//!
//! The header comes first. The body is the data (the encrypted payload and the tag), followed by
//! the parity of each block of the data in turn.

use std::ops::Range;

use super::{parity, payload};
use crate::carrier::{HEADER_ROWS, TAG_SYMBOLS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) payload_len: usize,
}

/// One Reed-Solomon codeword, as places in the body.
pub(super) struct Block {
    pub(super) data: Range<usize>,
    pub(super) parity: Range<usize>,
}

impl Block {
    pub(super) fn places(&self) -> impl Iterator<Item = usize> + use<> {
        self.data.clone().chain(self.parity.clone())
    }
}

impl Layout {
    /// The layout that has this many rows. There is at most one, as rows grow with the payload.
    pub(super) fn with_rows(rows: usize) -> Option<Self> {
        let body = rows.checked_sub(HEADER_ROWS)?;
        let data = (body * 10 / 13).min(body.checked_sub(parity::MIN_PARITY)?);
        let layout = Self { payload_len: data.checked_sub(TAG_SYMBOLS)? };
        let in_range = (payload::MIN_LEN..=payload::MAX_LEN).contains(&layout.payload_len);
        (in_range && layout.rows() == rows).then_some(layout)
    }

    pub(super) fn rows(self) -> usize {
        HEADER_ROWS + self.body_len()
    }

    pub(super) fn body_len(self) -> usize {
        self.data_len() + self.parity_len()
    }

    pub(super) fn data_len(self) -> usize {
        self.payload_len + TAG_SYMBOLS
    }

    fn parity_len(self) -> usize {
        (self.data_len() * 3).div_ceil(10).max(parity::MIN_PARITY)
    }

    /// Data and parity are each dealt evenly over the fewest blocks that hold the data.
    pub(super) fn blocks(self) -> impl Iterator<Item = Block> {
        let (data, parity) = (self.data_len(), self.parity_len());
        let count = data.div_ceil(parity::MAX_DATA);
        (0..count).map(move |index| Block {
            data: data * index / count..data * (index + 1) / count,
            parity: data + parity * index / count..data + parity * (index + 1) / count,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_number_of_rows_gives_the_layout_back() {
        for payload_len in payload::MIN_LEN..=payload::MAX_LEN {
            let layout = Layout { payload_len };
            assert_eq!(Layout::with_rows(layout.rows()), Some(layout));
            for block in layout.blocks() {
                assert!(block.data.len() <= parity::MAX_DATA);
                assert!((parity::MIN_PARITY..=parity::MAX_PARITY).contains(&block.parity.len()));
            }
        }
    }
}
