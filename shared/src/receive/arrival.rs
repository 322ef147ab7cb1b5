//! One copy of a frame, as rows.

use std::iter::Sum;

use crate::{
    Codec, bits,
    codebook::{SITES, Symbol},
    format::{header, layout::Layout},
    row::{Cue, Row},
    wire::Frame,
};

/// A received frame with its interleaving undone.
#[derive(PartialEq)]
pub(crate) struct Arrival {
    pub(crate) layout: Layout,
    signs: Vec<Row>,
    erased: Option<Vec<Row>>,
    /// How the two length rows fared. Their symbol follows from the frame's size, so they measure
    /// a copy's noise even when nothing in it can be decoded.
    pub(super) pilot: Tally,
}

/// A comparison of received sites with what was sent.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Tally {
    /// Sites that agree, less those that do not.
    balance: i64,
    /// Sites that are not erased.
    pub(super) known: usize,
}

impl Arrival {
    /// `None` if no message has a frame of this length.
    pub(crate) fn new(codec: &Codec, frame: &Frame) -> Option<Self> {
        let layout =
            Layout::with_rows(frame.len / SITES).filter(|_| frame.len.is_multiple_of(SITES))?;
        let rows = |stream: &[u64]| codec.interleaver.deinterleave(stream, layout.rows());
        let (signs, erased) = (rows(&frame.bits), frame.erased.as_deref().map(rows));
        let mut arrival = Self { layout, signs, erased, pilot: Tally::default() };
        arrival.pilot =
            arrival.compare(codec, header::LENGTH_AT, header::length_symbol(layout.payload_len));
        Some(arrival)
    }

    /// A row, still masked.
    pub(crate) fn cue(&self, row: usize) -> Cue {
        Cue::new(self.signs[row], self.erased.as_ref().map_or(Row::ALL, |erased| !erased[row]))
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.signs[..]) * (1 + usize::from(self.erased.is_some()))
    }

    /// The agreement with what was sent, summed over the length rows: more is better.
    pub(crate) fn quality(&self) -> i64 {
        self.pilot.balance
    }

    pub(super) fn erased_share(&self) -> f32 {
        let erased: usize = self.erased.iter().flatten().map(|row| bits::count(&row.0)).sum();
        erased as f32 / (self.signs.len() * SITES) as f32
    }

    /// Compares both rows of one header symbol with the mixture of `symbol`.
    pub(super) fn compare(&self, codec: &Codec, index: usize, symbol: Symbol) -> Tally {
        let sent = codec.codebook.majority(symbol);
        let tally = |row: usize| {
            let cue = unmask_header(codec, row, self.cue(row));
            Tally { balance: cue.dot(sent).into(), known: cue.known().count() }
        };
        [index, header::SYMBOLS + index].into_iter().map(tally).sum()
    }
}

/// Undoes the mask of a header row and, in the second header, the swap of its halves.
pub(super) fn unmask_header(codec: &Codec, row: usize, cue: Cue) -> Cue {
    let cue = cue.times(codec.header_masks[row]);
    if row < header::SYMBOLS { cue } else { cue.swap_halves() }
}

impl Tally {
    /// One less twice the flip rate: the paper's r. 0 if every site is erased.
    pub(super) fn agreement(self) -> f32 {
        self.balance as f32 / self.known.max(1) as f32
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |sum, next| Self {
            balance: sum.balance + next.balance,
            known: sum.known + next.known,
        })
    }
}
