//! What an inbox reports.

use crate::Reading;

/// News of a message. `serial` numbers the messages in the order of their first frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A new message, or a new reading of one that was not verified. A verified reading is final.
    Read {
        /// Which message.
        serial: u64,
        /// Its best reading so far.
        reading: Reading,
    },
    /// More copies of a message that was verified before.
    Repeated {
        /// Which message.
        serial: u64,
        /// How many copies have arrived in all.
        copies: usize,
    },
    /// An unverified message turned out to be copies of another. Stop showing it.
    Withdrawn {
        /// Which message.
        serial: u64,
    },
}
