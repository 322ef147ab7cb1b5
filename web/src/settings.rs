//! What a visitor may set, and how far.

use serde::{Deserialize, Serialize};
use tamlink_core::{
    Decoder, Message, Temperature,
    wire::{Channel, Probability},
};

use crate::refusal::Refusal;

/// A decoding cannot be interrupted, and these keep the slowest one to a second or two. Eight copies
/// are enough to get through 45% flips.
pub(crate) const LIMITS: Limits = Limits { characters: 200, tokens: 64, copies: 8, t_enc: 4.0 };
/// Past one half, flips carry the message again, inverted.
const MOST_FLIPS: f64 = 0.5;
/// Enough to hide the patterns from the eye, and little enough for the plain dynamics.
const FIRST_FLIPS: f64 = 0.25;

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Limits {
    characters: usize,
    pub(crate) tokens: usize,
    copies: usize,
    t_enc: f64,
}

/// What the page needs before its first trial.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Start {
    channel: Channel,
    limits: Limits,
}

impl Start {
    pub(crate) fn new(channel: Option<Channel>) -> Result<Self, StartError> {
        let channel = channel.unwrap_or_else(|| {
            let mut channel = Channel::default();
            channel.flip = Probability::new(FIRST_FLIPS).expect("FIRST_FLIPS is a rate");
            channel
        });
        if channel.flip.get() > MOST_FLIPS {
            Err(StartError::Flip)
        } else if channel.drop.get() > 0.0 {
            Err(StartError::Drop)
        } else {
            Ok(Self { channel, limits: LIMITS })
        }
    }
}

/// The page's sliders cannot show a channel.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// It flips more than half of the symbols.
    #[error("the page's flips end at 50%, which is pure noise; give a rate up to that")]
    Flip,
    /// It drops frames.
    #[error("the page has no slider for dropped frames; leave that rate out")]
    Drop,
}

/// The controls, as the page sends them.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Form {
    text: String,
    flip: Probability,
    erase: Probability,
    burst: Probability,
    t_enc: f64,
    copies: usize,
    dynamics_only: bool,
    seed: u32,
}

/// A [`Form`] within the limits, but for the number of tokens, which shows only in the frame.
pub(crate) struct Settings {
    pub(crate) message: Message,
    /// It drops nothing.
    pub(crate) channel: Channel,
    pub(crate) t_enc: Temperature,
    pub(crate) copies: usize,
    pub(crate) decoder: Decoder,
    /// Chooses the noise, so that the frame stays the same while a slider moves.
    pub(crate) seed: u32,
}

impl TryFrom<Form> for Settings {
    type Error = Refusal;

    fn try_from(form: Form) -> Result<Self, Refusal> {
        let Limits { characters, copies, t_enc, .. } = LIMITS;
        let refuse = Refusal::past_a_limit;
        if !(1..=characters).contains(&form.text.chars().count()) {
            return Err(refuse(format!("Type a message of 1 to {characters} characters.")));
        }
        if !(1..=copies).contains(&form.copies) {
            return Err(refuse(format!("Send from 1 to {copies} copies.")));
        }
        let temperature = Temperature::new(form.t_enc).ok().filter(|_| form.t_enc <= t_enc);
        let mut channel = Channel::default();
        (channel.flip, channel.erase, channel.burst) = (form.flip, form.erase, form.burst);
        Ok(Self {
            message: Message::new("ada", 0, &form.text).expect("the page's limit is the lower"),
            channel,
            t_enc: temperature.ok_or_else(|| refuse(format!("Set T_enc from 0 to {t_enc}.")))?,
            copies: form.copies,
            decoder: if form.dynamics_only { Decoder::Dynamics } else { Decoder::Full },
            seed: form.seed,
        })
    }
}
