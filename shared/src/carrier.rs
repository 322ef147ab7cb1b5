//! What every frame format stands on: a key's patterns, streams, masks and interleaver.
//!
//! A format turns a message into 14 header rows and a body of symbols. The carrier takes them from
//! there to a frame's signs, and brings the copies of a frame back to unmasked rows.

mod arrival;
mod cipher;
mod interleave;
mod sum;

use std::ops::Range;

use rand_chacha::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};
use rayon::prelude::*;

pub(crate) use self::{
    arrival::{Arrival, Tally},
    cipher::{TAG_SYMBOLS, Tag},
    sum::Sum,
};
use self::{cipher::Cipher, interleave::Interleaver};
use crate::{
    Key, Temperature,
    codebook::{Codebook, SITES, Symbol},
    row::{Cue, Row},
    wire::Frame,
};

/// Rows whose masks depend on the key alone. They come first, and are sent at `T_enc = 0`.
pub(crate) const HEADER_ROWS: usize = 14;
/// Rows that one thread takes at a time. A short message stays on the calling thread.
pub(crate) const ROWS_A_TASK: usize = 256;

pub(crate) struct Carrier {
    pub(crate) codebook: Codebook,
    pub(crate) cipher: Cipher,
    pub(crate) header_masks: [Row; HEADER_ROWS],
    interleaver: Interleaver,
}

impl Carrier {
    pub(crate) fn new(key: &Key) -> Self {
        let stream = |purpose: &str| ChaCha20Rng::from_seed(*key.derive(purpose));
        let (codebook, cipher) = (Codebook::random(&mut stream("patterns")), Cipher::new(key));
        let mut header_masks = [Row::default(); HEADER_ROWS];
        codebook.fill_masks(&mut header_masks, &mut cipher.mask_stream(&[]));
        let interleaver = Interleaver::new(&mut stream("interleaver"));
        Self { codebook, cipher, header_masks, interleaver }
    }

    /// Mixes the body, masks all rows and interleaves them. `noise` gives the encoding noise.
    pub(crate) fn frame(
        &self,
        id: String,
        header: &[Row; HEADER_ROWS],
        (nonce, body): (&[Symbol], &[Symbol]),
        t_enc: Temperature,
        noise: &mut impl Rng,
    ) -> Frame {
        let thresholds = t_enc.flip_thresholds();
        let mixtures = body.iter().map(|&it| self.codebook.noisy_mixture(it, thresholds, noise));
        let masks = self.header_masks.into_iter().chain(self.masks(nonce, 0..body.len()));
        let rows = header.iter().copied().chain(mixtures);
        let rows: Vec<Row> = rows.zip(masks).map(|(row, mask)| row.times(mask)).collect();
        Frame {
            id,
            len: rows.len() * SITES,
            bits: self.interleaver.interleave(&rows),
            erased: None,
        }
    }

    /// Undoes the interleaving of a frame of whole rows.
    pub(crate) fn arrival(&self, frame: &Frame) -> Arrival {
        let rows = |stream: &[u64]| self.interleaver.deinterleave(stream, frame.len / SITES);
        Arrival::new(&frame.id, rows(&frame.bits), frame.erased.as_deref().map(rows))
    }

    /// The masks of the body's rows at `places`.
    pub(crate) fn masks(&self, nonce: &[Symbol], places: Range<usize>) -> Vec<Row> {
        let mut stream = self.cipher.mask_stream(nonce);
        if places.start > 0 {
            stream.set_word_pos(16 * places.start as u128);
        }
        let mut masks = vec![Row::default(); places.len()];
        self.codebook.fill_masks(&mut masks, &mut stream);
        masks
    }

    /// The body's rows at `places`, unmasked.
    pub(crate) fn unmask(&self, sum: &Sum, nonce: &[Symbol], places: Range<usize>) -> Vec<Cue> {
        let first = HEADER_ROWS + places.start;
        let masks = self.masks(nonce, places);
        let rows = masks.par_iter().enumerate().with_min_len(ROWS_A_TASK);
        rows.map(|(place, &mask)| sum.cue(first + place).times(mask)).collect()
    }

    /// As [`Self::unmask`], for a few rows from anywhere in the body.
    pub(crate) fn unmask_scattered(
        &self,
        sum: &Sum,
        nonce: &[Symbol],
        places: &[usize],
    ) -> Vec<Cue> {
        let mut stream = self.cipher.mask_stream(nonce);
        let tau = |&place: &usize| {
            stream.set_word_pos(16 * place as u128);
            Row::random(&mut stream)
        };
        let mut masks: Vec<Row> = places.iter().map(tau).collect();
        self.codebook.turn_into_masks(&mut masks);
        places
            .iter()
            .zip(masks)
            .map(|(place, mask)| sum.cue(HEADER_ROWS + place).times(mask))
            .collect()
    }

    /// Compares header rows of one copy with the mixtures that they were sent as.
    pub(crate) fn compare(
        &self,
        copy: &Arrival,
        sent: impl IntoIterator<Item = (usize, Row)>,
    ) -> Tally {
        let tally = |(row, sent): (usize, Row)| {
            Tally::of(&copy.cue(row), sent.times(self.header_masks[row]))
        };
        sent.into_iter().map(tally).sum()
    }
}
