//! A message that is followed from its sender to its receiver, for teaching and display.

use std::array;

use rand_core::CryptoRng;

use super::{Codec, tracer::Tracer};
use crate::{
    Decoder, Message, Reading, Temperature, Trace,
    carrier::{Arrival, HEADER_ROWS},
    codebook::SITES,
    format::{Account, Effort, Outcome, Reach},
    text,
    wire::Frame,
};

/// A frame whose contents are known, so that a decoding can be held against them.
///
/// What it gives out includes the key's patterns and masks: use it with a throwaway key.
pub struct Specimen<'a> {
    codec: &'a Codec,
    frame: Frame,
    sent: Account,
}

/// One token of a [`Specimen`]'s text, at each stage of its way.
#[non_exhaustive]
pub struct Journey {
    /// The token's bytes, which need not be whole characters.
    pub spelling: &'static [u8],
    /// Its number in the vocabulary.
    pub token: u32,
    /// That number, encrypted. It names the patterns.
    pub symbol: u32,
    /// The signs of the three patterns, in the order of the trace's.
    pub patterns: [[i8; SITES]; 3],
    /// Their mixture, with the sender's own noise.
    pub mixture: [i8; SITES],
    /// What the mixture was multiplied by before it was sent.
    pub mask: [i8; SITES],
    /// What the modules start from: the sum of the copies, unmasked, from -7 to 7.
    pub cue: [i8; SITES],
    /// The signs of the three modules' spins, at each entry of the trace's overlaps. A module may
    /// hold the negative of its pattern.
    pub modules: Vec<[[i8; SITES]; 3]>,
    /// The row against what was sent. Its step is `None` unless the token arrived, and is right.
    pub trace: Trace,
}

impl<'a> Specimen<'a> {
    /// Encodes the message as [`Codec::encode`] does.
    pub fn new(
        codec: &'a Codec,
        message: &Message,
        t_enc: Temperature,
        rng: &mut impl CryptoRng,
    ) -> Self {
        let (frame, sent) = codec.write(message, t_enc, rng);
        Self { codec, frame, sent }
    }

    /// The frame, as it was sent.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// Decodes the sum of damaged copies of the frame, with no help from what is known. Then follows
    /// each token of the text. Copies of another length are left out.
    pub fn read(&self, copies: &[Frame], decoder: Decoder) -> (Reading, Vec<Journey>) {
        let (codec, sent) = (self.codec, &self.sent);
        let alike = copies.iter().filter(|copy| copy.len == self.frame.len);
        let arrivals: Vec<Arrival> = alike.filter_map(|copy| codec.admit(copy)).collect();
        let used: Vec<&Arrival> = arrivals.iter().collect();
        if used.is_empty() {
            return (Reading { copies: 0, ..Reading::unreadable(decoder) }, Vec::new());
        }
        let (Outcome { reading, account, .. }, sum) =
            codec.read_sum(&used, Effort::new(decoder, Reach::Everything));
        let reading = Reading { copies: used.len(), ..reading };

        let found = account.filter(|found| found.nonce == sent.nonce);
        let step = |index: usize| {
            found.as_ref().filter(|found| found.sealed[index] == sent.sealed[index])?.steps[index]
        };
        let account = Account {
            nonce: sent.nonce.clone(),
            sealed: sent.sealed.clone(),
            text_start: sent.text_start,
            steps: (0..sent.sealed.len()).map(step).collect(),
            odds: found.as_ref().and_then(|found| found.odds),
        };
        let (carrier, clean) = (&codec.carrier, codec.carrier.arrival(&self.frame));
        let tracer = Tracer { carrier, scheme: &codec.scheme, sum: &sum };
        let plain = carrier.cipher.decrypt(&sent.nonce, &sent.sealed);
        let journey = |index: usize| {
            let place = codec.scheme.place(sent, index);
            let mask = carrier.masks(&sent.nonce, place..place + 1)[0];
            let cue = tracer.cue(&account, place);
            let (trace, modules) = tracer.symbol(&account, index);
            Journey {
                spelling: text::spelling(plain[index]).unwrap_or_default(),
                token: plain[index].get(),
                symbol: sent.sealed[index].get(),
                patterns: carrier.codebook.members(sent.sealed[index]).map(|row| row.signs()),
                mixture: clean.cue(HEADER_ROWS + place).signs.times(mask).signs(),
                mask: mask.signs(),
                cue: array::from_fn(|site| cue.get(site)),
                modules: modules.iter().map(|signs| signs.map(|row| row.signs())).collect(),
                trace,
            }
        };
        (reading, (sent.text_start..plain.len()).map(journey).collect())
    }
}
