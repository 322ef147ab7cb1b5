//! What an eavesdropper collects: rows, each with the word that it carries.

use ndarray::Array2;
use rand::{RngExt, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use tamlink_core::{
    Codec, Key, Message, Temperature,
    codebook::{Codebook, SITES, Symbol},
};

use crate::trials::Trials;

/// Each is one token.
const WORDS: [&str; CLASSES] =
    ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"];
pub(super) const CLASSES: usize = 10;
/// Where a frame without a name has its first word: after the headers, the time and the separator.
const WORD_ROW: usize = 14 + 2 + 1;

#[derive(Clone, Copy)]
pub(super) enum Exposure {
    Unmasked,
    /// The paper's protocol.
    MaskAlone,
    /// A real frame's row for the word, found for the eavesdropper in spite of the interleaver.
    Frames,
}

pub(super) struct Samples {
    /// One row of signs a sample.
    pub(super) rows: Array2<f32>,
    pub(super) labels: Vec<usize>,
}

/// A sender who says one of ten words, under one key.
pub(super) struct Speaker {
    codebook: Codebook,
    symbols: [Symbol; CLASSES],
    codec: Codec,
    t_enc: Temperature,
}

impl Speaker {
    pub(super) fn new(t_enc: Temperature, rng: &mut ChaCha8Rng) -> Self {
        let symbols = std::array::from_fn(|_| Symbol::random(rng));
        let codec = Codec::new(&Key::generate(rng));
        Self { codebook: Codebook::random(rng), symbols, codec, t_enc }
    }

    /// `count` samples in random order, with the words as near to equally often as can be.
    pub(super) fn overhear(
        &self,
        exposure: Exposure,
        count: usize,
        label: &str,
        trials: &Trials,
    ) -> Samples {
        let mut labels = Vec::from_iter((0..count).map(|index| index % CLASSES));
        labels.shuffle(&mut trials.generator(label));
        let rows = trials.each(label, &labels, |&word, rng| self.row(exposure, word, rng));
        Samples { rows: Array2::from_shape_fn((count, SITES), |(i, j)| rows[i][j].into()), labels }
    }

    fn row(&self, exposure: Exposure, word: usize, rng: &mut ChaCha8Rng) -> [i8; SITES] {
        let symbol = self.symbols[word];
        match exposure {
            Exposure::Unmasked => self.codebook.mixture(symbol, self.t_enc, rng),
            Exposure::MaskAlone => masked(&self.codebook, symbol, self.t_enc, rng),
            Exposure::Frames => {
                let time = rng.random::<u32>().into();
                let message =
                    Message::new("", time, WORDS[word]).expect("it is short, and before 2107");
                self.codec.masked_rows(&self.codec.encode(&message, self.t_enc, rng))[WORD_ROW]
            }
        }
    }
}

/// The paper's ciphertext: a noisy mixture times a fresh mask.
pub(super) fn masked(
    codebook: &Codebook,
    symbol: Symbol,
    t_enc: Temperature,
    rng: &mut ChaCha8Rng,
) -> [i8; SITES] {
    let (mixture, mask) = (codebook.mixture(symbol, t_enc, rng), codebook.mask(rng));
    std::array::from_fn(|site| mixture[site] * mask[site])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A classifier that was handed the wrong row would score chance for no good reason.
    #[test]
    fn the_row_taken_from_a_frame_is_the_last_of_its_payload() {
        let rng = &mut Trials::small().generator("row");
        let codec = Codec::new(&Key::generate(rng));
        for word in WORDS {
            let frame =
                codec.encode(&Message::new("", 0, word).unwrap(), Temperature::default(), rng);
            let (tag, parity) = (6, 8);
            assert_eq!(codec.masked_rows(&frame).len(), WORD_ROW + 1 + tag + parity, "{word}");
        }
    }
}
