//! What a receiver makes of a message.

use std::fmt;

use serde::Serialize;

use crate::{Message, Parcel, Trace, codebook::Symbol, text};

/// How hard to try.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoder {
    /// The dynamics, then the search, then a partial text.
    #[default]
    Full,
    /// The dynamics alone, with re-cueing: a message is verified or unreadable.
    Dynamics,
}

/// How far a [`Reading`] can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// The tag is right: a holder of the key sent exactly this.
    Verified,
    /// The tokens that are likely right. Nothing is authenticated, the name and time included.
    Partial,
    /// Nothing can be shown: the noise is too strong, or the key is another.
    Unreadable,
}

/// The step of the decoder that gave a [`Reading`], or the last one tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// The modules settled on the patterns.
    Dynamics,
    /// Triplets were scored by likelihood.
    Search,
}

/// The damage to an average copy of a frame, as the receiver measures it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Noise {
    /// The share of the remaining symbols that were flipped, estimated from the header. It is
    /// near one half under a wrong key.
    pub flip: f32,
    /// The share of the symbols that were erased.
    pub erase: f32,
}

impl Noise {
    pub(crate) fn new(agreement: f32, erase: f32) -> Self {
        let rounded = |share: f32| (share * 1000.0).round() / 1000.0;
        let flip = if erase < 1.0 { (1.0 - agreement) / 2.0 } else { 0.0 };
        Self { flip: rounded(flip), erase: rounded(erase) }
    }
}

/// Reads like `33% flipped, 60% erased`.
impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (flip, erase) = (100.0 * self.flip, 100.0 * self.erase);
        match (self.flip > 0.0, self.erase > 0.0) {
            (_, false) => write!(f, "{flip:.0}% flipped"),
            (false, true) => write!(f, "{erase:.0}% erased"),
            (true, true) => write!(f, "{flip:.0}% flipped, {erase:.0}% erased"),
        }
    }
}

/// A message as it was received. Its `Debug` form hides the name and the text.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// Check this first.
    pub status: Status,
    /// The sender's name. `None` if the message is unreadable.
    pub from: Option<String>,
    /// Seconds after the Unix epoch, by the sender's clock. `None` if it could not be read.
    pub time: Option<u64>,
    /// Empty if the message is unreadable. In a partial text, U+FFFD marks each gap.
    pub text: String,
    /// How many copies had arrived.
    pub copies: usize,
    /// Which step delivered.
    pub stage: Stage,
    /// What the channel did.
    pub noise: Noise,
    /// The decoder at work on one row, from an [`Inbox::traced`](crate::Inbox::traced).
    #[serde(skip)]
    pub trace: Option<Box<Trace>>,
    /// What a [`ParcelCodec`](crate::ParcelCodec)'s reader has verified. It has no name or text.
    #[serde(skip)]
    pub parcel: Option<Parcel>,
}

impl Reading {
    pub(crate) fn unreadable(decoder: Decoder) -> Self {
        let stage = if decoder == Decoder::Full { Stage::Search } else { Stage::Dynamics };
        let (status, text, noise) = (Status::Unreadable, String::new(), Noise::default());
        let (from, time, trace, parcel) = (None, None, None, None);
        Self { status, from, time, text, copies: 1, stage, noise, trace, parcel }
    }

    /// `None` if no token of the text can be shown.
    pub(crate) fn partial(
        time: Option<u64>,
        name: &[Option<Symbol>],
        text: &[Option<Symbol>],
    ) -> Option<Self> {
        let (from, text) = (Some(text::with_gaps(name)), text::with_gaps(text));
        let reading =
            Self { status: Status::Partial, from, time, text, ..Self::unreadable(Decoder::Full) };
        Some(reading).filter(|reading| reading.merit().1 > 0)
    }

    pub(crate) fn verified(Message { from, time, text }: Message, stage: Stage) -> Self {
        let (status, from, time) = (Status::Verified, Some(from), Some(time));
        Self { status, from, time, text, stage, ..Self::unreadable(Decoder::Full) }
    }

    pub(crate) fn verified_parcel(parcel: Parcel, stage: Stage) -> Self {
        let (status, parcel) = (Status::Verified, Some(parcel));
        Self { status, parcel, stage, ..Self::unreadable(Decoder::Full) }
    }

    /// Greater for a reading that shows more.
    pub(crate) fn merit(&self) -> (bool, usize) {
        (self.status == Status::Verified, self.text.chars().filter(|&c| c != text::GAP).count())
    }
}

impl fmt::Debug for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { status, stage, copies, noise, .. } = self;
        write!(f, "Reading({status:?}, {stage:?}, {copies} copies, {noise}, ..)")
    }
}
