//! Arguments that several commands share.

use std::ffi::OsString;

use clap::{Args, ValueEnum, ValueHint};
use tamlink_core::{
    Decoder, Temperature,
    wire::{Channel, Probability},
};

use crate::place::Place;

/// The most copies that a receiver adds up.
const MOST_COPIES: u16 = 256;
pub(crate) const DEFAULT_COPIES: u16 = 32;

#[derive(Args)]
pub(crate) struct Author {
    /// The name to write under; in a members' room it is fixed [default: TAMLINK_NAME, or else your login name]
    #[arg(long, value_name = "N")]
    pub(crate) name: Option<String>,
    /// The encoding temperature, 0 to 10: how much noise the sender itself mixes in [default: 1.1, and 0 in a members' room]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub(crate) t_enc: Option<Temperature>,
}

#[derive(Args)]
pub(crate) struct Source {
    #[command(flatten)]
    pub(crate) author: Author,
    /// Make each non-empty line a message
    #[arg(long)]
    pub(crate) lines: bool,
    /// The message, of at most 32 KiB; - is standard input [default: -]
    pub(crate) text: Vec<OsString>,
}

#[derive(Args)]
pub(crate) struct FrameFiles {
    /// Files of frames; - is standard input [default: -]
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) files: Vec<Place>,
}

#[derive(Args)]
pub(crate) struct Resending {
    /// Give a message up after this many copies
    #[arg(long, value_name = "N", default_value_t = DEFAULT_COPIES, value_parser = copies)]
    pub(crate) max_copies: u16,
}

#[derive(Args)]
pub(crate) struct ChannelFlags {
    /// Flip each symbol with this chance, given as 0.3 or 30%
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    flip: Option<Probability>,
    /// Erase this share of every 500 symbols, as one block
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    erase: Option<Probability>,
    /// Erase this share of the whole frame, as one block
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    burst: Option<Probability>,
    /// Lose a frame with this chance
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    drop: Option<Probability>,
}

impl ChannelFlags {
    /// `None` if no flag was given.
    pub(crate) fn channel(&self) -> Option<Channel> {
        let rates = [self.flip, self.erase, self.burst, self.drop];
        let mut channel = Channel::default();
        [channel.flip, channel.erase, channel.burst, channel.drop] =
            rates.map(Option::unwrap_or_default);
        rates.iter().any(Option::is_some).then_some(channel)
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum DecoderName {
    /// The dynamics, then a likelihood search, then a partial text
    Full,
    /// The attractor dynamics alone
    Dynamics,
}

impl From<DecoderName> for Decoder {
    fn from(name: DecoderName) -> Self {
        match name {
            DecoderName::Full => Self::Full,
            DecoderName::Dynamics => Self::Dynamics,
        }
    }
}

pub(crate) fn copies(text: &str) -> Result<u16, String> {
    let number = text.parse().ok().filter(|number| (1..=MOST_COPIES).contains(number));
    number.ok_or_else(|| format!("give a number of copies from 1 to {MOST_COPIES}"))
}
