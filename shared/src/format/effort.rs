//! How far one decoding goes.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::Decoder;

/// How hard to try.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    pub(crate) decoder: Decoder,
    pub(crate) reach: Reach,
    /// Set from another thread once the result is no longer wanted.
    pub(crate) outdated: Option<&'a AtomicBool>,
}

/// Which steps may run. Each takes in those before it, and gives the same result where they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// The noise is measured, and nothing is decoded.
    Gate,
    /// Rows that are so clear that no further copy could make them much cheaper.
    Clear,
    /// The quick steps, on rows that they are likely to read.
    Promising,
    /// All but the widest search. Whatever needs this is put off until [`Self::Everything`].
    Doubtful,
    /// All that is not hopeless, down to a partial text.
    Everything,
}

impl Effort<'_> {
    pub(crate) fn new(decoder: Decoder, reach: Reach) -> Self {
        Self { decoder, reach, outdated: None }
    }

    pub(crate) fn is_outdated(&self) -> bool {
        self.outdated.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}
