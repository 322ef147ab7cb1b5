//! What a decoding found.

use super::Reach;
use crate::{
    Decoder, Reading, Step,
    carrier::{TAG_SYMBOLS, Tag},
    codebook::{Odds, Symbol},
};

/// What tells a message from others before it is verified. Format 1's is padded with a zero.
pub(crate) type Nonce = [Symbol; TAG_SYMBOLS];

/// A [`Reading`], with what tells its message from others.
pub(crate) struct Outcome {
    pub(crate) reading: Reading,
    /// Known once the body has borne the header out.
    pub(crate) nonce: Option<Nonce>,
    /// Known once that body has been decoded.
    pub(crate) account: Option<Account>,
    /// Known for a verified reading.
    pub(crate) tag: Option<Tag>,
    /// The least reach that might read more. It is beyond the one that was tried.
    pub(crate) further: Option<Reach>,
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

impl Outcome {
    pub(crate) fn unreadable(decoder: Decoder) -> Self {
        let reading = Reading::unreadable(decoder);
        Self { reading, nonce: None, account: None, tag: None, further: None }
    }

    pub(super) fn new(reading: Reading, account: Account, tag: Option<Tag>) -> Self {
        let mut nonce = Nonce::default();
        nonce[..account.nonce.len()].copy_from_slice(&account.nonce);
        Self { reading, nonce: Some(nonce), account: Some(account), tag, further: None }
    }

    pub(super) fn unfinished(decoder: Decoder, further: Reach, nonce: Option<Nonce>) -> Self {
        Self { nonce, further: Some(further), ..Self::unreadable(decoder) }
    }
}
