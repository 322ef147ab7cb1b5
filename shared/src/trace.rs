//! One row on its way through the receiver, recorded for display.

use crate::{
    carrier::HEADER_ROWS,
    codebook::{SITES, Symbol},
};

/// What the receiver did with one row of a message. Its `Debug` form shows only where the row is.
///
/// The row is one that shows what delivered the message: one that re-cueing rescued if any was,
/// and one that only the code could decide if the search delivered. If the body could not be
/// unmasked, it is a row of the header.
#[derive(Clone)]
#[non_exhaustive]
pub struct Trace {
    /// The row in the latest copy, against its mixture: 1 where they agree, -1 where the channel or
    /// the sender's own noise flipped a symbol, and 0 where it was erased.
    pub damage: [i8; SITES],
    /// The three patterns of that mixture. Where nothing was delivered, they are the likeliest.
    pub patterns: [usize; 3],
    /// `overlaps[sweep][module][n]` is the module's overlap with `patterns[n]`, on the sum of all
    /// copies. Sweep 0 is the start.
    pub overlaps: Vec<[[f32; 3]; 3]>,
    /// Whether the modules ended on those three patterns.
    pub settled: bool,
    /// The entry of `overlaps` at which re-cueing starts, if it moved a module. From there on an
    /// entry is one update of one module.
    pub recued_at: Option<usize>,
    /// Which row of the frame it is, counted from 0.
    pub row: usize,
    /// Which token of the text it carries, counted from 0. `None` for any other row.
    pub token: Option<usize>,
    /// What gave the row's symbol. `None` if nothing did.
    pub step: Option<Step>,
    /// If the search ran: the three symbols that the row alone favours, and the row's own symbol
    /// if that is none of them.
    pub candidates: Vec<Candidate>,
}

/// What gave one symbol of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// The modules settled on its row's patterns.
    Settling,
    /// They did once they were re-cued.
    Recueing,
    /// They did not, and the parity gave it back from rows on which they did.
    Parity,
    /// The search chose it by likelihood.
    Search,
}

/// A symbol that the search weighed for a row. Scores are log-likelihood ratios against noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its three patterns.
    pub patterns: [usize; 3],
    /// Its place among all symbols by the row alone, counted from 1.
    pub rank: usize,
    /// Its score on the row alone, in nats.
    pub own: f32,
    /// Its score on the parity rows that it enters, given the symbols beside it. `None` in format
    /// 1, whose parity has no such score.
    pub parity: Option<f32>,
}

impl Trace {
    /// Whether the row is one of the frame's header.
    pub fn is_header(&self) -> bool {
        self.row < HEADER_ROWS
    }
}

impl Step {
    /// For a symbol that the dynamics delivered, given their answers before and after re-cueing.
    pub(crate) fn of(symbol: Symbol, plain: Option<Symbol>, recued: Option<Symbol>) -> Self {
        match Some(symbol) {
            symbol if symbol == plain => Self::Settling,
            symbol if symbol == recued => Self::Recueing,
            _ => Self::Parity,
        }
    }
}

impl std::fmt::Debug for Trace {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Trace(row {}, {:?}, ..)", self.row, self.step)
    }
}
