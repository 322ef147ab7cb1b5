//! The frame formats: a message to rows, and a sum of copies to a reading. `docs/protocol.md`
//! specifies them. Each has a folder, and a variant of [`Scheme`].

mod v1;
mod v2;

use rand_core::CryptoRng;

use crate::{
    Decoder, Format, Key, Message, Noise, Parcel, Reading, Step, Temperature,
    carrier::{Arrival, Carrier, HEADER_ROWS, Sum, TAG_SYMBOLS, Tag, Tally},
    codebook::{Odds, SITES, Symbol},
    row::Row,
    wire::Frame,
};

/// A longer frame may take a noticeable time however it is decoded.
const PROMPT_ROWS: usize = 600;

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

/// What a frame's body holds, as its sender knows it or as a receiver found it.
pub(crate) struct Account {
    /// Keys the body's masks.
    pub(crate) nonce: Vec<Symbol>,
    /// The payload as its rows carry it: encrypted.
    pub(crate) sealed: Vec<Symbol>,
    /// Where in the payload the text starts.
    pub(crate) text_start: usize,
    /// What delivered each symbol. `None` where nothing did.
    pub(crate) steps: Vec<Option<Step>>,
    /// How the search weighed the rows, if it ran.
    pub(crate) odds: Option<Odds>,
}

/// How hard to try, and whether the slow steps are put off.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(crate) decoder: Decoder,
    pub(crate) prompt: bool,
}

/// What tells a message from others before it is verified.
pub(crate) type Nonce = [Symbol; TAG_SYMBOLS];

/// A [`Reading`], with what tells its message from others.
pub(crate) struct Outcome {
    pub(crate) reading: Reading,
    /// Known once the body has borne the header out.
    pub(crate) account: Option<Account>,
    /// Known for a verified reading.
    pub(crate) tag: Option<Tag>,
    /// Whether a slow step was put off that might have read more.
    pub(crate) unfinished: bool,
}

impl Outcome {
    pub(crate) fn unreadable(decoder: Decoder) -> Self {
        Self::new(Reading::unreadable(decoder), None, None)
    }

    fn new(reading: Reading, account: Option<Account>, tag: Option<Tag>) -> Self {
        Self { reading, account, tag, unfinished: false }
    }

    fn unfinished(decoder: Decoder) -> Self {
        Self { unfinished: true, ..Self::unreadable(decoder) }
    }

    pub(crate) fn nonce(&self) -> Option<Nonce> {
        let (mut padded, nonce) = (Nonce::default(), &self.account.as_ref()?.nonce);
        padded[..nonce.len()].copy_from_slice(nonce);
        Some(padded)
    }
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
        arrival.pilot = match self {
            Self::V1 => carrier.compare(&arrival, self.known_rows(carrier, rows, None)),
            Self::V2(_) => v2::quality(carrier, &arrival),
        };
        Some(arrival)
    }

    /// Reads a sum of copies that were admitted.
    pub(crate) fn read(&self, carrier: &Carrier, sum: &Sum, effort: Effort) -> Outcome {
        let outcome = match self {
            _ if effort.prompt && sum.rows() > PROMPT_ROWS => {
                Some(Outcome::unfinished(effort.decoder))
            }
            Self::V1 => v1::read(carrier, sum, effort.decoder),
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
