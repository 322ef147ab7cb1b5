//! A sender's own copies as they come back, and whether readers will have an easy time of them.

use std::{
    mem,
    sync::{Arc, Mutex},
};

use tamlink_core::{Codec, Decoder, Event, Inbox, Noise, Status, wire::Frame};

use crate::relay::listener;

/// The bits a symbol at which a first copy is worth a decoding. It has them at 40.6% flips.
const WORTH_ALONE: f64 = 0.0257;
/// The same for a sum, which has them when it is as clean as one copy at 39% flips. Where copies are
/// needed anyway, one more costs less than a search that may fail.
const WORTH_SUMMED: f64 = 0.035;
/// No more symbols than these wait outside the inbox, whose memory is bounded.
const MOST_UNREAD: usize = 1 << 24;

pub(super) struct Echo<'a> {
    sent: &'a Frame,
    inbox: Arc<Mutex<Inbox>>,
    unread: Vec<Frame>,
    pub(super) copies: usize,
    /// The capacities of the channels that the copies came through, added up.
    bits: f64,
    pub(super) is_verified: bool,
    pub(super) noise: Noise,
}

impl<'a> Echo<'a> {
    pub(super) fn new(codec: Arc<Codec>, sent: &'a Frame) -> Self {
        let inbox = Arc::new(Mutex::new(Inbox::new(codec, Decoder::Full)));
        let (unread, noise) = (Vec::new(), Noise::default());
        Self { sent, inbox, unread, copies: 0, bits: 0.0, is_verified: false, noise }
    }

    /// Measures new copies, and tries the quick decodings if the measure gives them a chance.
    pub(super) async fn take(&mut self, copies: Vec<Frame>) {
        self.copies += copies.len();
        self.bits += copies.iter().map(|copy| capacity(copy, self.sent)).sum::<f64>();
        self.unread.extend(copies);
        let worth = if self.copies > 1 { WORTH_SUMMED } else { WORTH_ALONE };
        let symbols: usize = self.unread.iter().map(|copy| copy.symbols().len()).sum();
        if symbols > 0 && self.bits >= worth || symbols > MOST_UNREAD {
            self.read(usize::MAX).await;
        }
    }

    /// With no more copies to come, does all that a reader will.
    pub(super) async fn finish(&mut self) {
        if !self.is_verified {
            self.read(0).await;
        }
    }

    /// `recent` is as in [`Inbox::next_due`].
    async fn read(&mut self, recent: usize) {
        let frames = mem::take(&mut self.unread);
        let decode =
            move |inbox: &mut Inbox| [inbox.receive_promptly(&frames), inbox.catch_up(recent)];
        for event in listener::off_thread(&self.inbox, decode).await.into_iter().flatten() {
            if let Event::Read { reading, .. } = event {
                self.is_verified |= reading.status == Status::Verified;
                self.noise = reading.noise;
            }
        }
    }
}

/// In bits a symbol, of a channel that flips and erases as many symbols as this copy has lost.
fn capacity(copy: &Frame, sent: &Frame) -> f64 {
    let Some((right, wrong)) = copy.compare(sent).filter(|(right, wrong)| right > wrong) else {
        return 0.0;
    };
    let known = (right + wrong) as f64;
    let bits = |count: usize| count as f64 * (2.0 * count.max(1) as f64 / known).log2();
    (bits(right) + bits(wrong)) / sent.symbols().len() as f64
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha20Rng;
    use rand_core::SeedableRng;
    use tamlink_core::{Format, Key, Message, Temperature, wire::Channel};

    use super::*;

    #[tokio::test]
    async fn a_sender_stops_only_where_a_prompt_reader_verifies() {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        let codec = Arc::new(Codec::new(&Key::generate_in(Format::V2, &mut rng)));
        let message = Message::new("ada", 0, "as many copies as a quick search needs").unwrap();
        for (flip, expected) in [("30%", 1..=1), ("40%", 1..=2), ("43%", 3..=4), ("45%", 5..=8)] {
            let mut channel = Channel::default();
            channel.flip = flip.parse().unwrap();
            for _ in 0..10 {
                let sent = codec.encode(&message, Temperature::default(), &mut rng);
                let (mut echo, mut stored) = (Echo::new(Arc::clone(&codec), &sent), Vec::new());
                while !echo.is_verified && stored.len() < 32 {
                    let (copy, _) = channel.transmit(sent.clone(), &mut rng).unwrap();
                    stored.push(copy.clone());
                    echo.take(vec![copy]).await;
                }
                assert!(expected.contains(&stored.len()), "{} copies at {flip}", stored.len());
                let events =
                    Inbox::new(Arc::clone(&codec), Decoder::Full).receive_promptly(&stored);
                assert!(
                    matches!(&events[..], [Event::Read { reading, .. }] if reading.status == Status::Verified)
                );
            }
        }
    }
}
