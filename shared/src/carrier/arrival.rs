//! One copy of a frame, as rows.

use std::iter::Sum;

use crate::{
    bits,
    codebook::Presence,
    row::{Cue, Row, SITES},
};

/// A received frame with its interleaving undone.
pub(crate) struct Arrival {
    pub(crate) id: Box<str>,
    signs: Vec<Row>,
    erased: Option<Vec<Row>>,
    /// How the header fared. The length's symbol follows from the frame's size, so its rows measure
    /// a copy's noise even when nothing in it can be decoded.
    pub(crate) pilot: Tally,
    /// The skew of the header's other rows, in a format that measures it.
    pub(crate) presence: Presence,
}

/// A comparison of received sites with what was sent.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    /// Sites that agree, less those that do not.
    pub(crate) balance: i64,
    /// Sites that are not erased.
    pub(crate) known: usize,
}

impl Arrival {
    pub(super) fn new(id: &str, signs: Vec<Row>, erased: Option<Vec<Row>>) -> Self {
        Self {
            id: id.into(),
            signs,
            erased,
            pilot: Tally::default(),
            presence: Presence::default(),
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.signs.len()
    }

    pub(crate) fn symbols(&self) -> usize {
        self.rows() * SITES
    }

    /// Whether the two are the same, bit for bit.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.signs == other.signs && self.erased == other.erased
    }

    /// A row, still masked.
    pub(crate) fn cue(&self, row: usize) -> Cue {
        Cue::new(self.signs[row], self.erased.as_ref().map_or(Row::ALL, |erased| !erased[row]))
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.signs[..]) * (1 + usize::from(self.erased.is_some()))
    }

    /// Whether nothing is erased.
    pub(super) fn is_whole(&self) -> bool {
        self.erased.is_none()
    }

    pub(crate) fn erased_share(&self) -> f32 {
        let erased: usize = self.erased.iter().flatten().map(|row| bits::count(&row.0)).sum();
        erased as f32 / self.symbols() as f32
    }
}

impl Tally {
    pub(crate) fn of(cue: &Cue, sent: Row) -> Self {
        Self { balance: cue.dot(sent).into(), known: cue.known().count() }
    }

    /// One less twice the flip rate: the paper's r. 0 if every site is erased.
    pub(crate) fn agreement(self) -> f32 {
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
