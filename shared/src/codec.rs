//! One key's codec: its format, on its carrier.

mod agenda;
mod parcels;
mod specimen;
mod tracer;

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use rand_core::{CryptoRng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) use self::agenda::{Agenda, Copies};
use self::tracer::Tracer;
pub use self::{
    parcels::ParcelCodec,
    specimen::{Journey, Specimen},
};
use crate::{
    Decoder, Key, Message, Reading, Status, Temperature,
    carrier::{Arrival, Carrier, Sum, Tag},
    codebook::SITES,
    format::{Account, Draft, Effort, Nonce, Outcome, Reach, Scheme},
    wire::Frame,
};

/// Everything that one key derives. Build it once, and share it between threads.
pub struct Codec {
    carrier: Carrier,
    scheme: Scheme,
}

impl Codec {
    /// Derives the patterns, masks and subkeys. The key says which frame format they serve.
    pub fn new(key: &Key) -> Self {
        Self { carrier: Carrier::new(key), scheme: Scheme::new(key) }
    }

    /// Makes the message's frame. To resend the message, send this same frame again.
    ///
    /// `rng` must never repeat under one key. In format 1 it gives the nonce, and a repeat gives
    /// texts away. In format 2 a repeat shows only that two messages are equal.
    pub fn encode(&self, message: &Message, t_enc: Temperature, rng: &mut impl CryptoRng) -> Frame {
        self.write(message, t_enc, rng).0
    }

    /// Reads the copies of one frame: all added up and, if that fails, each alone. Every quick
    /// decoding goes before any dear one.
    ///
    /// Their ids are ignored. For a stream of frames from many messages, use [`Inbox`].
    ///
    /// [`Inbox`]: crate::Inbox
    pub fn decode(&self, copies: &[Frame], decoder: Decoder) -> Reading {
        let arrivals: Copies =
            copies.iter().filter_map(|it| self.admit(it)).map(Arc::new).collect();
        let mut agenda = Agenda::default();
        // Copies of another length than the first are left out of the sum.
        agenda.set_sum(
            arrivals.iter().filter(|it| it.rows() == arrivals[0].rows()).cloned().collect(),
        );
        arrivals.into_iter().for_each(|copy| agenda.add_part(copy, Reach::Promising));

        let (mut best, mut summed) = (Reading::unreadable(decoder), 0);
        while best.status != Status::Verified
            && let Some((copies, Outcome { reading, .. })) =
                agenda.step(self, Effort::new(decoder, Reach::Everything), false)
        {
            if (reading.merit(), copies.len()) >= (best.merit(), summed) {
                (best, summed) = (reading, copies.len());
            }
        }
        Reading { copies: copies.len(), ..best }
    }

    /// A frame's rows with the interleaving undone, and still masked: the most that an
    /// eavesdropper could hope to work from. Empty if its length is not that of a message.
    pub fn masked_rows(&self, frame: &Frame) -> Vec<[i8; SITES]> {
        let Some(arrival) = self.admit(frame) else { return Vec::new() };
        let cues = (0..arrival.rows()).map(|row| arrival.cue(row));
        cues.map(|cue| std::array::from_fn(|site| cue.get(site))).collect()
    }

    fn write(
        &self,
        message: &Message,
        t_enc: Temperature,
        rng: &mut impl CryptoRng,
    ) -> (Frame, Account) {
        let mut id = [0; 12];
        rng.fill_bytes(&mut id);
        let Draft { header, body, account } = self.scheme.write(&self.carrier, message, t_enc, rng);
        // The encoding noise guards no secret, so it comes from a faster generator.
        let noise = &mut Xoshiro256PlusPlus::from_rng(rng);
        let id = URL_SAFE_NO_PAD.encode(id);
        (self.carrier.frame(id, &header, (&account.nonce, &body), t_enc, noise), account)
    }

    /// `None` if no message has a frame of this length.
    pub(crate) fn admit(&self, frame: &Frame) -> Option<Arrival> {
        self.scheme.admit(&self.carrier, frame)
    }

    /// Whether a copy plainly is of the message with this nonce and tag.
    pub(crate) fn is_copy_of(&self, copy: &Arrival, seal: &(Nonce, Tag)) -> bool {
        self.scheme.is_copy_of(&self.carrier, copy, seal)
    }

    /// Adds up one or more copies of the same length, and reads the sum.
    pub(crate) fn read(&self, copies: &[&Arrival], effort: Effort, traced: bool) -> Outcome {
        let (carrier, scheme) = (&self.carrier, &self.scheme);
        let (mut outcome, sum) = self.read_sum(copies, effort);
        let trace = || Tracer { carrier, scheme, sum: &sum }.telling_row(outcome.account.as_ref());
        outcome.reading.trace = traced.then(|| Box::new(trace()));
        outcome
    }

    /// The same with no trace, and with the sum that the outcome is of.
    fn read_sum<'a>(&self, copies: &[&'a Arrival], effort: Effort) -> (Outcome, Sum<'a>) {
        let read = |sum: Sum<'a>, reach: Reach| {
            (self.scheme.read(&self.carrier, &sum, Effort { reach, ..effort }), sum)
        };
        let even = Sum::even(copies).map(|sum| read(sum, effort.reach.min(Reach::Doubtful)));
        even.filter(|(outcome, _)| outcome.tag.is_some())
            .unwrap_or_else(|| read(Sum::new(copies), effort.reach))
    }
}
