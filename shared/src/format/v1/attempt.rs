//! One try at one sum of copies: the dynamics, re-cueing, the search, then a partial text.

use rayon::prelude::*;

use super::{
    header::{self, Header, Nonce},
    layout::Layout,
    mend,
    parity::Word,
    partial, payload,
};
use crate::{
    Decoder, Reading, Stage, Step, Temperature,
    carrier::{Carrier, HEADER_ROWS, ROWS_A_TASK, Sum},
    codebook::{
        Modules, Odds, Presence, Settled, Symbol,
        search::{Likelihood, Ranking},
    },
    format::{Account, Effort, Outcome, Reach},
    row::Cue,
};

/// The length rows must stand this many standard deviations above noise. Noise does so once in a
/// billion frames; a real frame falls short past 40% flips, where no word could be read.
const DETECTED: f32 = 6.0;
/// They stand this high at 33% flips, where one copy is still enough.
const CLEAR: f32 = 10.5;

pub(super) struct Attempt<'a> {
    carrier: &'a Carrier,
    sum: &'a Sum<'a>,
    layout: Layout,
    /// Both headers, unmasked, and with the second one's halves back in place.
    header_rows: [Cue; HEADER_ROWS],
    /// The body's rows, unmasked under `unmasked_by`.
    body: Vec<Cue>,
    unmasked_by: Option<Nonce>,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(carrier: &'a Carrier, sum: &'a Sum<'a>, layout: Layout) -> Self {
        let header_rows = std::array::from_fn(|row| {
            let cue = sum.cue(row).times(carrier.header_masks[row]);
            if row < header::SYMBOLS { cue } else { cue.swap_halves() }
        });
        Self { carrier, sum, layout, header_rows, body: Vec::new(), unmasked_by: None }
    }

    pub(super) fn run(&mut self, Effort { decoder, reach, .. }: Effort) -> Option<Outcome> {
        let length = self.header_cue(header::LENGTH_AT);
        let symbol = header::length_symbol(self.layout.payload_len);
        let expected = self.carrier.codebook.majority(symbol);
        let (agreement, deviation) = (length.dot(expected) as f32, (length.power() as f32).sqrt());
        if agreement <= DETECTED * deviation {
            return None;
        }
        // No step here is dear, so none waits for the last reach.
        let needed = if agreement > CLEAR * deviation { Reach::Clear } else { Reach::Promising };
        if reach < needed {
            return Some(Outcome::unfinished(decoder, needed, None));
        }
        match (self.by_dynamics(decoder), decoder) {
            (None, Decoder::Full) => self.by_search(),
            (outcome, _) => outcome,
        }
    }

    fn by_dynamics(&mut self, decoder: Decoder) -> Option<Outcome> {
        let codebook = &self.carrier.codebook;
        let mut modules = Modules::new(codebook);
        let header = self.header(|cue| {
            let settled = modules.settle(cue);
            Some(modules.recue(cue, settled)?.symbol)
        })?;
        self.unmask(&header.nonce);

        let pass = |run: &(dyn Fn(&mut Modules, usize) -> Option<Settled> + Sync)| -> Vec<_> {
            let places = (0..self.body.len()).into_par_iter().with_min_len(ROWS_A_TASK);
            places.map_init(|| Modules::new(codebook), run).collect()
        };
        let plain = pass(&|modules, place| modules.settle(&self.body[place]));
        self.correct(&header, &plain, &plain).or_else(|| {
            if decoder == Decoder::Full && !Presence::of(codebook, &self.body).is_ordinary() {
                return None;
            }
            let recued = pass(&|modules, place| modules.recue(&self.body[place], plain[place]));
            self.correct(&header, &plain, &recued)
        })
    }

    /// Mends `rows` with the parity, and checks the tag. `plain` are the rows before re-cueing.
    fn correct(
        &self,
        header: &Header,
        plain: &[Option<Settled>],
        rows: &[Option<Settled>],
    ) -> Option<Outcome> {
        let symbol = |row: Option<Settled>| row.map(|settled| settled.symbol);
        let mut data = Vec::with_capacity(self.layout.data_len());
        for block in self.layout.blocks() {
            let rows: Vec<Option<Symbol>> = block.places().map(|it| symbol(rows[it])).collect();
            let gaps: Vec<usize> = (0..rows.len()).filter(|&place| rows[place].is_none()).collect();
            let word = Word::new(
                rows.iter().map(|row| row.unwrap_or_default()).collect(),
                block.parity.len(),
            );
            data.extend(&word.correct(&gaps)?[..block.data.len()]);
        }
        let step = |place: usize| Step::of(data[place], symbol(plain[place]), symbol(rows[place]));
        self.verify(header, &data, Stage::Dynamics, step)
    }

    fn by_search(&mut self) -> Option<Outcome> {
        let codebook = &self.carrier.codebook;
        let blind = |cue: &Cue| Likelihood::uncalibrated(Temperature::ZERO, cue);
        let header = self.header(|cue| Some(codebook.search(cue, &blind(cue)).best()))?;
        self.unmask(&header.nonce);

        // The header's rows are known exactly once it is decoded, so they measure the channel.
        let sent = header.symbols().into_iter().cycle();
        let (gain, power) = codebook.measure(self.header_rows.iter().zip(sent));
        let likelihood = Likelihood::new(header.t_enc, gain, power);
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
        let verified =
            data.and_then(|data| self.verify(&header, &data, Stage::Search, |_| Step::Search));
        let mut outcome = verified.or_else(|| {
            let keystream = self.carrier.cipher.keystream(&header.nonce);
            let pads: Vec<Symbol> = keystream.take(header.payload_len).collect();
            let (reading, shown, text_start) = partial::salvage(&rankings, &mended, &pads, &score)?;
            let sealed =
                |place: usize| shown[place].map_or(rankings[place].best(), |it| it + pads[place]);
            let account = Account {
                nonce: header.nonce.to_vec(),
                sealed: (0..shown.len()).map(sealed).collect(),
                text_start,
                steps: shown.iter().map(|symbol| symbol.and(Some(Step::Search))).collect(),
                odds: None,
            };
            Some(Outcome::new(reading, account, None))
        })?;
        outcome.account.as_mut()?.odds = Some(Odds::new(header.t_enc, gain, power));
        Some(outcome)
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
            self.body = self.carrier.unmask(self.sum, nonce, 0..self.layout.body_len());
        }
    }

    fn verify(
        &self,
        header: &Header,
        data: &[Symbol],
        stage: Stage,
        step: impl Fn(usize) -> Step,
    ) -> Option<Outcome> {
        let (cipher, (sealed, tag)) = (&self.carrier.cipher, data.split_last_chunk()?);
        if !cipher.verifies(tag, &[&header.symbols(), sealed]) {
            return None;
        }
        let (message, text_start) = payload::read(&cipher.decrypt(&header.nonce, sealed))?;
        let steps = (0..sealed.len()).map(|place| Some(step(place))).collect();
        let (nonce, sealed) = (header.nonce.to_vec(), sealed.to_vec());
        let account = Account { nonce, sealed, text_start, steps, odds: None };
        Some(Outcome::new(Reading::verified(message, stage), account, Some(*tag)))
    }
}
