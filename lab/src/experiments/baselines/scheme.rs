//! One way to send a message, and how it fares as the noise rises.

use rand_chacha::ChaCha8Rng;
use tamlink_core::{Codec, Decoder, Status, Temperature, wire::Frame};

use super::{ldpc::STRONGEST, pipeline::Pipeline};
use crate::{figure::Pen, noise::Noise, sentence::Sentence, trials::Trials};

/// When this many messages in a row give no word, the curve ends. A failing LDPC decoder is the
/// slowest thing in the lab, and more noise cannot help it.
const HOPELESS: usize = 20;

pub(super) struct Scheme<'a> {
    pub(super) label: String,
    pub(super) pen: Pen,
    pub(super) link: Link<'a>,
    pub(super) copies: usize,
    pub(super) words: usize,
    /// How many to send at each point.
    pub(super) messages: usize,
    /// Whether the curve goes on while words arrive without their message.
    pub(super) counts_words: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Link<'a> {
    Tamlink(&'a Codec, Temperature, Decoder),
    Ldpc(&'a Pipeline),
}

/// What became of one message.
pub(super) struct Delivery {
    pub(super) whole: bool,
    pub(super) words_shown: usize,
    pub(super) words_right: usize,
}

impl Scheme<'_> {
    /// Measures the first of the rising `levels`, and those over which the curve falls: from one
    /// at which every message arrives to one at which no word does. Gives each with its index.
    pub(super) fn sweep(&self, levels: &[Noise], trials: &Trials) -> Vec<(usize, Vec<Delivery>)> {
        // One message a level finds the edge. For so few messages, that would save nothing.
        let lost = |&noise: &Noise| !self.deliver(noise, &mut trials.generator("scout")).whole;
        let edge = if self.messages > HOPELESS { levels.iter().position(lost) } else { None };
        let edge = edge.unwrap_or(0);

        let mut points = Vec::new();
        let mut flawless = false;
        for index in (0..edge).rev() {
            if !flawless || index == 0 {
                let sent = self.measure(levels[index], trials);
                flawless = sent.iter().all(|delivery| delivery.whole);
                points.insert(0, (index, sent));
            }
        }
        for (index, &noise) in levels.iter().enumerate().skip(edge) {
            let sent = self.measure(noise, trials);
            let over = self.is_silent(&sent);
            points.push((index, sent));
            if over {
                break;
            }
        }
        points
    }

    fn measure(&self, noise: Noise, trials: &Trials) -> Vec<Delivery> {
        let send = |batch: &str, count: usize| {
            let label = format!("{}, {noise}, {batch}", self.label);
            trials.repeat(&label, count, |rng| self.deliver(noise, rng))
        };
        let mut sent = send("first", self.messages.min(HOPELESS));
        if !self.is_silent(&sent) {
            sent.extend(send("rest", self.messages - sent.len()));
        }
        sent
    }

    fn deliver(&self, noise: Noise, rng: &mut ChaCha8Rng) -> Delivery {
        let sentence = Sentence::random(self.words, rng);
        let damaged = |frame: Frame, rng: &mut ChaCha8Rng| -> Vec<Frame> {
            (0..self.copies).map(|_| noise.damage(frame.clone(), rng)).collect()
        };
        match self.link {
            Link::Tamlink(codec, t_enc, decoder) => {
                let copies = damaged(sentence.frame(codec, t_enc, rng), rng);
                let reading = codec.decode(&copies, decoder);
                let (words_shown, words_right) = sentence.compare(&reading.text);
                let whole = reading.status == Status::Verified && reading.text == sentence.text();
                Delivery { whole, words_shown, words_right }
            }
            Link::Ldpc(pipeline) => {
                let tokens = pipeline.load(&sentence, rng);
                let copies = damaged(pipeline.send(&tokens, rng), rng);
                let whole = pipeline.receive(&copies, noise, STRONGEST) == Some(tokens);
                let words = if whole { self.words } else { 0 };
                Delivery { whole, words_shown: words, words_right: words }
            }
        }
    }

    fn is_silent(&self, sent: &[Delivery]) -> bool {
        sent.iter().all(|it| if self.counts_words { it.words_right == 0 } else { !it.whole })
    }
}

#[cfg(test)]
mod tests {
    use tamlink_core::Key;

    use super::*;

    #[test]
    fn a_sweep_skips_the_plateau_and_ends_in_silence() {
        let trials = Trials::small();
        let codec = Codec::new(&Key::generate(&mut trials.generator("key")));
        let link = Link::Tamlink(&codec, Temperature::default(), Decoder::Full);
        let (label, pen) = (String::new(), Pen::Solid(0));
        let scheme =
            Scheme { label, pen, link, copies: 1, words: 3, messages: 25, counts_words: true };
        let points = scheme.sweep(&[0.0, 0.1, 0.2, 0.3, 0.48, 0.5].map(Noise::Flips), &trials);
        let sizes = Vec::from_iter(points.iter().map(|(index, sent)| (*index, sent.len())));
        assert_eq!(sizes, [(0, 25), (3, 25), (4, HOPELESS)]);
    }
}
