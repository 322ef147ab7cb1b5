//! The frame formats: a message to rows, and a sum of copies to a reading. `docs/protocol.md`
//! specifies them. Each has a folder, and a variant of [`Scheme`].

mod effort;
mod outcome;
mod v1;
mod v2;

use rand_core::CryptoRng;

pub(crate) use self::{
    effort::{Effort, Reach},
    outcome::{Account, Nonce, Outcome},
};
use crate::{
    Format, Key, Message, Noise, Parcel, Temperature,
    carrier::{Arrival, Carrier, HEADER_ROWS, Sum, Tag, Tally},
    codebook::{SITES, Symbol},
    row::Row,
    wire::Frame,
};

/// A copy shows a tag if its rows agree with it by this many standard deviations. Those of another
/// message do once in 4,000 times, and those of a copy at 46% flips all but once in 500.
const SHOWN: f32 = 3.5;
/// Chance makes a copy's pilot this many standard deviations better than its other rows once in 4,000.
const FLATTERED: f32 = 3.5;

/// One key's format.
pub(crate) enum Scheme {
    V1,
    V2(Box<v2::Code>),
}

/// A message, ready for the carrier.
pub(crate) struct Draft {
    pub(crate) header: [Row; HEADER_ROWS],
    pub(crate) body: Vec<Symbol>,
    pub(crate) account: Account,
}

impl Scheme {
    pub(crate) fn new(key: &Key) -> Self {
        match key.format() {
            Format::V1 => Self::V1,
            Format::V2 => Self::V2(Box::new(v2::Code::new(key, v2::Cargo::Messages))),
        }
    }

    pub(crate) fn for_parcels(key: &Key) -> Self {
        Self::V2(Box::new(v2::Code::new(key, v2::Cargo::Parcels)))
    }

    /// On a scheme from [`Self::for_parcels`].
    pub(crate) fn write_parcel(&self, carrier: &Carrier, parcel: &Parcel) -> Draft {
        let Self::V2(code) = self else { unreachable!("parcels go on format 2's code") };
        v2::write_parcel(carrier, code, parcel)
    }

    pub(crate) fn write(
        &self,
        carrier: &Carrier,
        message: &Message,
        t_enc: Temperature,
        rng: &mut impl CryptoRng,
    ) -> Draft {
        match self {
            Self::V1 => v1::write(carrier, message, t_enc, rng),
            Self::V2(code) => v2::write(carrier, code, message, rng),
        }
    }

    /// A frame as rows, with its noise measured. `None` if no message has a frame of its length.
    pub(crate) fn admit(&self, carrier: &Carrier, frame: &Frame) -> Option<Arrival> {
        let rows = Some(frame.len / SITES).filter(|_| frame.len.is_multiple_of(SITES))?;
        self.payload_len(rows)?;
        let mut arrival = carrier.arrival(frame);
        match self {
            Self::V1 => {
                arrival.pilot = carrier.compare(&arrival, self.known_rows(carrier, rows, None))
            }
            Self::V2(_) => (arrival.pilot, arrival.presence) = v2::quality(carrier, &arrival),
        }
        Some(arrival)
    }

    /// Reads a sum of copies that were admitted.
    pub(crate) fn read(&self, carrier: &Carrier, sum: &Sum, effort: Effort) -> Outcome {
        let outcome = match self {
            Self::V1 => v1::read(carrier, sum, effort),
            Self::V2(code) => v2::read(carrier, code, sum, effort),
        };
        let mut outcome = outcome.unwrap_or_else(|| Outcome::unreadable(effort.decoder));

        let nonce = outcome.account.as_ref().map(|account| &account.nonce[..]);
        let known = self.known_rows(carrier, sum.rows(), nonce);
        let tally: Tally = sum.copies().map(|copy| carrier.compare(copy, known.clone())).sum();
        let erased: f32 = sum.copies().map(Arrival::erased_share).sum();
        outcome.reading.noise = Noise::new(tally.agreement(), erased / sum.copies().len() as f32);
        outcome
    }

    /// Whether a copy is of the message with this nonce and tag, and of no other. It must show the
    /// tag, and about as clearly as its noise allows: a forger could pick a message whose tag shares
    /// a few patterns with the copy's own.
    pub(crate) fn is_copy_of(
        &self,
        carrier: &Carrier,
        copy: &Arrival,
        (nonce, tag): &(Nonce, Tag),
    ) -> bool {
        let tally = match self {
            Self::V1 => v1::compare_tag(carrier, copy, nonce, tag),
            Self::V2(_) => {
                let header = self.known_rows(carrier, copy.rows(), Some(tag));
                carrier.compare(copy, header.into_iter().skip(1))
            }
        };
        let (shown, expected) = (tally.agreement(), copy.pilot.agreement());
        let chance = FLATTERED / (copy.pilot.known as f32).sqrt();
        tally.balance as f32 > SHOWN * (tally.known as f32).sqrt()
            && shown > (expected / 2.0).min(expected - chance)
    }

    /// The body's row that carries the payload's symbol `index`.
    pub(crate) fn place(&self, account: &Account, index: usize) -> usize {
        match self {
            Self::V1 => index,
            Self::V2(_) => v2::place(account.sealed.len(), index),
        }
    }

    /// The header's row that carries the nonce's first symbol.
    pub(crate) fn nonce_row(&self) -> usize {
        match self {
            Self::V1 => 0,
            Self::V2(_) => 1,
        }
    }

    /// The parity rows that the search weighs with symbol `index` of `sealed`, and what they hold.
    pub(crate) fn checks(&self, sealed: &[Symbol], index: usize) -> Vec<(usize, Symbol)> {
        match self {
            Self::V1 => Vec::new(),
            Self::V2(code) => code.checks(sealed, index),
        }
    }

    fn payload_len(&self, rows: usize) -> Option<usize> {
        match self {
            Self::V1 => v1::payload_len(rows),
            Self::V2(_) => v2::payload_len(rows),
        }
    }

    /// The header's rows that follow from a frame's size and, if it is known, its nonce.
    fn known_rows(
        &self,
        carrier: &Carrier,
        rows: usize,
        nonce: Option<&[Symbol]>,
    ) -> Vec<(usize, Row)> {
        let len = self.payload_len(rows).expect("the frame was admitted");
        match self {
            Self::V1 => v1::known_rows(carrier, len, nonce),
            Self::V2(code) => v2::known_rows(carrier, code, len, nonce),
        }
    }
}
