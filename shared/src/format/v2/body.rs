//! A frame's body under one header. Rows are unmasked when they are first read, so the dynamics
//! never pay for the parity of a clear message, nor a wrong header for more than its test.

use std::sync::OnceLock;

use super::code::{self, CodedRows};
use crate::{
    carrier::{Carrier, HEADER_ROWS, Sum, Tag},
    codebook::{Presence, Symbol},
    kernels::ROWS_AT_ONCE,
    row::Cue,
};

/// A header is borne out once the body under its masks stands this many standard deviations above
/// noise. Under a wrong header the body is noise.
const BORNE_OUT: f32 = 5.0;
/// The skew is measured on at most this many batches.
const MEASURED: usize = 16;

pub(super) struct Body<'a> {
    carrier: &'a Carrier,
    sum: &'a Sum<'a>,
    pub(super) tag: Tag,
    /// The data rows of [`ROWS_AT_ONCE`] symbols, then their parity rows, and so on.
    batches: Vec<Batch>,
}

#[derive(Default)]
struct Batch {
    rows: OnceLock<Vec<Cue>>,
    presence: OnceLock<Presence>,
}

impl<'a> Body<'a> {
    pub(super) fn new(carrier: &'a Carrier, sum: &'a Sum<'a>, tag: &[Symbol]) -> Self {
        let batches = 2 * (sum.rows() - HEADER_ROWS).div_ceil(2 * ROWS_AT_ONCE);
        let batches = (0..batches).map(|_| Batch::default()).collect();
        Self { carrier, sum, tag: tag.try_into().expect("a header's path is a tag"), batches }
    }

    pub(super) fn is_borne_out(&self) -> bool {
        self.shows(|presence| presence.sigmas() > BORNE_OUT)
    }

    pub(super) fn is_ordinary(&self) -> bool {
        self.shows(Presence::is_ordinary)
    }

    /// The skew of the first symbols' rows.
    pub(super) fn probe(&self) -> Presence {
        self.presence_of(2)
    }

    /// The skew of enough rows to tell `T_enc` by.
    pub(super) fn presence(&self) -> Presence {
        self.presence_of(MEASURED)
    }

    /// Some rows from all over the frame.
    pub(super) fn sample(&self) -> &[Cue] {
        self.batch(0)
    }

    /// Asks the first data rows and, only if they say no, their parity rows as well.
    fn shows(&self, test: impl Fn(Presence) -> bool) -> bool {
        test(self.presence_of(1)) || test(self.probe())
    }

    fn presence_of(&self, batches: usize) -> Presence {
        let measure = |(index, batch): (usize, &Batch)| {
            *batch.presence.get_or_init(|| Presence::of(&self.carrier.codebook, self.batch(index)))
        };
        self.batches.iter().enumerate().take(batches).map(measure).sum()
    }

    fn batch(&self, index: usize) -> &[Cue] {
        self.batches[index].rows.get_or_init(|| {
            let first = index / 2 * 2 * ROWS_AT_ONCE + index % 2;
            let rows = (first..self.count()).step_by(2).take(ROWS_AT_ONCE);
            let places: Vec<usize> = rows.map(code::placement(self.count())).collect();
            self.carrier.unmask_scattered(self.sum, &self.tag, &places)
        })
    }
}

impl CodedRows for Body<'_> {
    fn count(&self) -> usize {
        self.sum.rows() - HEADER_ROWS
    }

    fn row(&self, index: usize) -> &Cue {
        let symbol = index / 2;
        &self.batch(symbol / ROWS_AT_ONCE * 2 + index % 2)[symbol % ROWS_AT_ONCE]
    }
}
