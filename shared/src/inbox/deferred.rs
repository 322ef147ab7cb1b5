//! Slow decodings, put off so that they hold up no other message.

use std::sync::{Arc, atomic::AtomicBool};

use crate::{
    Codec, Decoder,
    codec::{Agenda, Copies},
    format::{Effort, Outcome, Reach},
};

/// What an inbox decodes with.
#[derive(Clone)]
pub(super) struct Receiver {
    pub(super) codec: Arc<Codec>,
    pub(super) decoder: Decoder,
    pub(super) traced: bool,
}

/// The decoding of one message that [`Inbox::receive_promptly`](super::Inbox::receive_promptly)
/// put off.
///
/// Call [`Self::run`] on any thread, and hand it to [`Inbox::conclude`](super::Inbox::conclude).
#[must_use]
pub struct Deferred {
    pub(super) receiver: Receiver,
    pub(super) serial: u64,
    pub(super) symbols: usize,
    pub(super) agenda: Agenda,
    /// How far down the agenda to go.
    pub(super) reach: Reach,
    pub(super) outdated: Arc<AtomicBool>,
    pub(super) outcomes: Vec<(Copies, Outcome)>,
}

impl Deferred {
    /// Does the decoding. That takes up to a few tenths of a second for a copy of a short message.
    /// A search ends early if the inbox gets another copy meanwhile.
    pub fn run(&mut self) {
        let Receiver { codec, decoder, traced } = &self.receiver;
        let most = Effort { decoder: *decoder, reach: self.reach, outdated: Some(&self.outdated) };
        while !most.is_outdated()
            && let Some((copies, outcome)) = self.agenda.step(codec, most, *traced)
        {
            if let Some(seal) = outcome.nonce.zip(outcome.tag) {
                self.agenda.strike(|copy| codec.is_copy_of(copy, &seal));
            }
            self.outcomes.push((copies, outcome));
        }
    }

    /// The length of its frame, which its time grows with.
    pub fn symbols(&self) -> usize {
        self.symbols
    }
}
