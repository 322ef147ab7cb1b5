//! One try at one sum of copies: the dynamics, then the search, then a partial text.

use rayon::prelude::*;

use super::{Arrival, Decoder, Noise, Outcome, Reading, Stage, arrival, mend, partial, sum::Sum};
use crate::{
    Codec, Temperature,
    codebook::{
        Modules, Symbol,
        search::{Likelihood, Ranking},
    },
    format::{
        header::{self, Header, Nonce},
        layout::Layout,
        parity::Word,
        payload,
    },
    row::{Cue, Row},
};

/// Rows that one thread takes at a time. A short message stays on the calling thread.
const ROWS_A_TASK: usize = 256;

/// The length rows must stand this many standard deviations above noise. Noise does so once in a
/// billion frames; a real frame falls short past 40% flips, where no word could be read.
const DETECTED: f32 = 6.0;

pub(super) struct Attempt<'a> {
    pub(super) codec: &'a Codec,
    pub(super) copies: &'a [&'a Arrival],
    sum: Sum<'a>,
    layout: Layout,
    /// Both headers, unmasked.
    pub(super) header_rows: [Cue; header::ROWS],
    /// The body's rows, unmasked under `unmasked_by`.
    pub(super) body: Vec<Cue>,
    unmasked_by: Option<Nonce>,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(codec: &'a Codec, copies: &'a [&'a Arrival]) -> Self {
        let sum = Sum::new(copies);
        let header_rows =
            std::array::from_fn(|row| arrival::unmask_header(codec, row, sum.cue(row)));
        Self {
            codec,
            copies,
            sum,
            layout: copies[0].layout,
            header_rows,
            body: Vec::new(),
            unmasked_by: None,
        }
    }

    pub(super) fn run(&mut self, decoder: Decoder) -> Option<Outcome> {
        let length = self.header_cue(header::LENGTH_AT);
        let expected = self.codec.codebook.majority(header::length_symbol(self.layout.payload_len));
        if length.dot(expected) as f32 <= DETECTED * (length.power() as f32).sqrt() {
            return None;
        }
        match (self.by_dynamics(), decoder) {
            (None, Decoder::Full) => self.by_search(),
            (outcome, _) => outcome,
        }
    }

    fn by_dynamics(&mut self) -> Option<Outcome> {
        let codebook = &self.codec.codebook;
        let mut modules = Modules::new(codebook);
        let header = self.header(|cue| modules.settle(cue, None))?;
        self.unmask(&header.nonce);

        let settle = |cues: &[Cue]| -> Vec<Option<Symbol>> {
            let mut modules = Modules::new(codebook);
            cues.iter().map(|cue| modules.settle(cue, None)).collect()
        };
        let settled: Vec<Option<Symbol>> =
            self.body.par_chunks(ROWS_A_TASK).flat_map_iter(settle).collect();

        let mut data = Vec::with_capacity(self.layout.data_len());
        for block in self.layout.blocks() {
            let rows: Vec<Option<Symbol>> = block.places().map(|place| settled[place]).collect();
            let gaps: Vec<usize> = (0..rows.len()).filter(|&place| rows[place].is_none()).collect();
            let word = Word::new(
                rows.iter().map(|row| row.unwrap_or_default()).collect(),
                block.parity.len(),
            );
            data.extend(&word.correct(&gaps)?[..block.data.len()]);
        }
        self.verify(&header, &data, Stage::Dynamics)
    }

    fn by_search(&mut self) -> Option<Outcome> {
        let codebook = &self.codec.codebook;
        let blind = |cue: &Cue| Likelihood::uncalibrated(Temperature::ZERO, cue);
        let header = self.header(|cue| Some(codebook.search(cue, &blind(cue)).best()))?;
        self.unmask(&header.nonce);

        let likelihood = self.calibrate(&header);
        let rows = self.body.par_iter().with_min_len(ROWS_A_TASK);
        let rankings: Vec<Ranking> = rows.map(|cue| codebook.search(cue, &likelihood)).collect();
        let score =
            |place: usize, symbol: Symbol| codebook.score(&self.body[place], symbol, &likelihood);

        let blocks: Vec<_> = self.layout.blocks().collect();
        let mended: Vec<Option<Symbol>> = blocks
            .par_iter()
            .flat_map_iter(|block| {
                let codeword = mend::mend(block, &rankings, &score);
                (0..block.data.len()).map(move |place| codeword.as_ref().map(|word| word[place]))
            })
            .collect();

        let data: Option<Vec<Symbol>> = mended.iter().copied().collect();
        data.and_then(|data| self.verify(&header, &data, Stage::Search)).or_else(|| {
            let pads: Vec<Symbol> =
                self.codec.cipher.keystream(&header.nonce).take(header.payload_len).collect();
            let reading = partial::salvage(&rankings, &mended, &pads, &score)?;
            Some(Outcome { reading, nonce: Some(header.nonce), tag: None })
        })
    }

    /// The sum of the two rows that carry a symbol of the header.
    fn header_cue(&self, index: usize) -> Cue {
        self.header_rows[index].plus(&self.header_rows[header::SYMBOLS + index])
    }

    /// The length needs no decoding: the frame's size gives the one value that it can have, and
    /// `run` has found that in its rows.
    fn header(&self, mut decode: impl FnMut(&Cue) -> Option<Symbol>) -> Option<Header> {
        let t_enc = header::temperature(decode(&self.header_cue(header::VERSION_AT))?)?;
        let mut nonce = Nonce::default();
        for (index, symbol) in nonce.iter_mut().enumerate() {
            *symbol = decode(&self.header_cue(index))?;
        }
        Some(Header { nonce, payload_len: self.layout.payload_len, t_enc })
    }

    fn unmask(&mut self, nonce: &Nonce) {
        if self.unmasked_by.replace(*nonce) != Some(*nonce) {
            let mut masks = vec![Row::default(); self.layout.body_len()];
            self.codec.codebook.fill_masks(&mut masks, &mut self.codec.cipher.mask_stream(nonce));
            let rows = masks.par_iter().enumerate().with_min_len(ROWS_A_TASK);
            self.body =
                rows.map(|(place, &mask)| self.sum.cue(header::ROWS + place).times(mask)).collect();
        }
    }

    /// Measures the channel on the header, whose rows are known exactly once it is decoded.
    fn calibrate(&self, header: &Header) -> Likelihood {
        let (mut agreement, mut power, mut known) = (0.0, 0.0, 0.0);
        for (cue, &symbol) in self.header_rows.iter().zip(header.symbols().iter().cycle()) {
            agreement += cue.dot(self.codec.codebook.majority(symbol)) as f32;
            power += cue.power() as f32;
            known += cue.known().count() as f32;
        }
        Likelihood::new(header.t_enc, (agreement / known).max(f32::EPSILON), power / known)
    }

    fn verify(&self, header: &Header, data: &[Symbol], stage: Stage) -> Option<Outcome> {
        let (payload, tag) = self.codec.cipher.open(header, data)?;
        let reading = Reading::verified(payload::read(&payload)?, stage);
        Some(Outcome { reading, nonce: Some(header.nonce), tag: Some(tag) })
    }

    /// The damage to an average copy, from the header rows whose symbols are known.
    pub(super) fn noise(&self, nonce: Option<Nonce>) -> Noise {
        let nonce_rows = nonce.into_iter().flatten().enumerate();
        let mut tally: arrival::Tally = self.copies.iter().map(|copy| copy.pilot).sum();
        for (index, symbol) in nonce_rows {
            tally = self
                .copies
                .iter()
                .map(|copy| copy.compare(self.codec, index, symbol))
                .chain([tally])
                .sum();
        }
        let erased = self.copies.iter().map(|copy| copy.erased_share()).sum::<f32>()
            / self.copies.len() as f32;
        Noise::new(tally.agreement(), erased)
    }
}
