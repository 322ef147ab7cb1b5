//! Test messages: random runs of common English words, each of which is one token.

use std::sync::LazyLock;

use rand::{CryptoRng, Rng, RngExt};
use tamlink_core::{Codec, Message, Temperature, wire::Frame};

/// A model-made list, with no frequencies behind it.
static WORDS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    "the of and to in is you that it he was for on are as with they at be this have from or one \
     had by word but not what all were we when your can said there use each which she how their \
     will up other about out many then them these some would make like into time look two more \
     write go see number way could people than first water call who now find long down day get \
     come made part over new sound take only little work know place year live back give most very \
     after thing our just name good think say great where help through much before line right mean \
     old any same tell follow want show also around form three small set put end well large must \
     big even because turn here why ask need land home move try kind hand picture again change \
     play air away animal house point page letter mother answer found study still learn world high \
     every near food between below country plant last school father keep tree never start city \
     earth light head under story left while along might close open example begin life always \
     paper market group often run children side car night walk white sea river state book hear \
     stop second later idea window face watch far north gate bridge station summer signal winter"
        .split(' ')
        .collect()
});

const SENDER: &str = "ada";
const TIME: u64 = 1_800_000_000;

/// The bits that a token takes when it is packed: 2^17 just holds tamlink's symbols.
pub(crate) const TOKEN_BITS: usize = 17;

pub(crate) struct Sentence {
    /// Places in [`WORDS`].
    words: Vec<usize>,
}

impl Sentence {
    pub(crate) fn random(words: usize, rng: &mut impl Rng) -> Self {
        Self { words: (0..words).map(|_| rng.random_range(0..WORDS.len())).collect() }
    }

    pub(crate) fn frame(
        &self,
        codec: &Codec,
        t_enc: Temperature,
        rng: &mut impl CryptoRng,
    ) -> Frame {
        let message = Message::new(SENDER, TIME, &self.text()).expect("the flags keep it short");
        codec.encode(&message, t_enc, rng)
    }

    pub(crate) fn text(&self) -> String {
        self.words.iter().map(|&word| WORDS[word]).collect::<Vec<_>>().join(" ")
    }

    /// As many tokens as format 1's payload has: two for the time, the name, a separator and the
    /// words. They are numbered in another way, which encryption makes irrelevant.
    pub(crate) fn tokens(&self) -> Vec<u32> {
        let time = [TIME >> TOKEN_BITS, TIME % (1 << TOKEN_BITS)].map(|part| part as usize);
        let name_and_separator = [WORDS.len(), WORDS.len() + 1];
        [&time, &name_and_separator, &self.words[..]].concat().iter().map(|&id| id as u32).collect()
    }

    /// How many words `text` shows, and how many of those are right and in order.
    pub(crate) fn compare(&self, text: &str) -> (usize, usize) {
        let pieces = text.split([' ', char::REPLACEMENT_CHARACTER]);
        let shown: Vec<&str> = pieces.filter(|piece| !piece.is_empty()).collect();
        // The longest common subsequence of the shown words and each prefix of the sentence.
        let mut longest = vec![0; self.words.len() + 1];
        for &piece in &shown {
            let before = longest.clone();
            for (place, &word) in self.words.iter().enumerate() {
                let matched = before[place] + usize::from(WORDS[word] == piece);
                longest[place + 1] = matched.max(longest[place]).max(before[place + 1]);
            }
        }
        (shown.len(), longest[self.words.len()])
    }
}

#[cfg(test)]
mod tests {
    use tamlink_core::Key;

    use super::*;
    use crate::trials::Trials;

    /// The baselines are matched to tamlink on the strength of this.
    #[test]
    fn every_word_is_one_token_at_the_start_and_after_a_space() {
        let mut rng = Trials::small().generator("words");
        let codec = Codec::new(&Key::generate(&mut rng));
        for word in 0..WORDS.len() {
            let sentence = Sentence { words: vec![word, word] };
            let rows =
                sentence.frame(&codec, Temperature::default(), &mut rng).symbols().len() / 500;
            let (header, tag, parity) = (14, 6, 8);
            assert_eq!(rows, header + sentence.tokens().len() + tag + parity, "{}", WORDS[word]);
        }
    }

    #[test]
    fn only_right_words_in_order_count() {
        let sentence = Sentence { words: vec![0, 1, 2, 3, 4] };
        assert_eq!(sentence.compare("the of and to in"), (5, 5));
        assert_eq!(sentence.compare("the\u{fffd} zebra in"), (3, 2));
        assert_eq!(sentence.compare("in the the"), (3, 1));
        assert_eq!(sentence.compare(""), (0, 0));
    }
}
