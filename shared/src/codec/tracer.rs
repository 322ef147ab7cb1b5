//! Running the decoder's steps on one row again, to record them.

use std::array;

use crate::{
    Candidate, Step, Temperature, Trace,
    carrier::{Carrier, HEADER_ROWS, Sum},
    codebook::{Listing, Modules, Odds, Symbol, search::Likelihood},
    format::{Account, Scheme},
    row::{Cue, Row},
};

/// How many of a message's rows are looked through for one that only the code could decide.
const LOOKED_THROUGH: usize = 48;

/// A trace, and the modules' signs at each entry of its overlaps.
pub(super) type Filmed = (Trace, Vec<[Row; 3]>);

pub(super) struct Tracer<'a> {
    pub(super) carrier: &'a Carrier,
    pub(super) scheme: &'a Scheme,
    pub(super) sum: &'a Sum<'a>,
}

impl Tracer<'_> {
    /// The row that best shows what delivered a message, or failed to.
    pub(super) fn telling_row(&self, account: Option<&Account>) -> Trace {
        let Some(account) = account else {
            let row = self.scheme.nonce_row();
            let mask = self.carrier.header_masks[row];
            let symbol = self.likeliest(&self.sum.cue(row).times(mask));
            return self.dynamics(row, mask, symbol, None).0;
        };
        // The text's symbols come first, as a reader knows them.
        let indices = || (account.text_start..account.sealed.len()).chain(0..account.text_start);
        let by = |step: Step| indices().filter(move |&index| account.steps[index] == Some(step));
        let needs_the_code = |&index: &usize| {
            let cue = self.cue(account, self.scheme.place(account, index));
            self.likeliest(&cue) != account.sealed[index]
        };
        let index = (by(Step::Recueing).next())
            .or_else(|| by(Step::Settling).next())
            .or_else(|| by(Step::Search).take(LOOKED_THROUGH).find(needs_the_code))
            .or_else(|| by(Step::Search).next())
            .unwrap_or(0);
        self.symbol(account, index).0
    }

    /// The row of the payload's symbol `index`.
    pub(super) fn symbol(&self, account: &Account, index: usize) -> Filmed {
        let place = self.scheme.place(account, index);
        let mask = self.carrier.masks(&account.nonce, place..place + 1)[0];
        let (symbol, step) = (account.sealed[index], account.steps[index]);
        let (trace, signs) = self.dynamics(HEADER_ROWS + place, mask, symbol, step);
        let trace = Trace {
            token: index.checked_sub(account.text_start),
            candidates: account
                .odds
                .map(|it| self.candidates(account, index, &it))
                .unwrap_or_default(),
            ..trace
        };
        (trace, signs)
    }

    fn dynamics(&self, row: usize, mask: Row, symbol: Symbol, step: Option<Step>) -> Filmed {
        let (codebook, patterns) = (&self.carrier.codebook, symbol.triplet());
        let (mut modules, cue) = (Modules::recording(codebook), self.sum.cue(row).times(mask));
        let mut settled = modules.settle(&cue);
        let mut recued_at = None;
        if step != Some(Step::Parity) && settled.is_none_or(|settled| settled.symbol != symbol) {
            settled = modules.recue(&cue, settled);
            recued_at = modules.film.as_ref().and_then(|film| film.recued_at);
        }

        let latest = self.sum.copies().last().expect("a sum has a copy");
        let compared = latest.cue(row).times(mask).times(codebook.majority(symbol));
        let frames = modules.film.unwrap_or_default().frames;
        let overlaps = frames.iter().map(|it| it.overlaps.map(|all| patterns.map(|it| all[it])));
        let trace = Trace {
            damage: array::from_fn(|site| compared.get(site)),
            patterns,
            overlaps: overlaps.collect(),
            settled: settled.is_some_and(|settled| settled.symbol == symbol),
            recued_at,
            row,
            token: None,
            step,
            candidates: Vec::new(),
        };
        (trace, frames.iter().map(|frame| frame.signs).collect())
    }

    fn candidates(&self, account: &Account, index: usize, odds: &Odds) -> Vec<Candidate> {
        let (codebook, own) = (&self.carrier.codebook, account.sealed[index]);
        let cue = self.cue(account, self.scheme.place(account, index));
        let listing = Listing::new(codebook, &cue, odds);
        let own_score = listing.score(own);
        let leaders = listing.leaders(own_score, 4);
        let ahead = leaders.iter().filter(|it| it.1 != own && it.0 > own_score).count();
        let rivals = leaders.iter().filter(|leader| leader.1 != own);
        let mut ranked: Vec<(usize, (f32, Symbol))> =
            Vec::from_iter((1..=3).filter(|&rank| rank != ahead + 1).zip(rivals.copied()));
        ranked.insert(ahead.min(ranked.len()), (ahead + 1, (own_score, own)));

        let mut sealed = account.sealed.clone();
        let weigh = |(rank, (score, symbol)): (usize, (f32, Symbol))| {
            sealed[index] = symbol;
            let checks = self.scheme.checks(&sealed, index).into_iter();
            let parity = checks.map(|(place, holds)| {
                Listing::new(codebook, &self.cue(account, place), odds).score(holds)
            });
            let parity = parity.reduce(|sum, score| sum + score);
            Candidate { patterns: symbol.triplet(), rank, own: score, parity }
        };
        ranked.into_iter().map(weigh).collect()
    }

    /// A row of the body, unmasked.
    pub(super) fn cue(&self, account: &Account, place: usize) -> Cue {
        self.carrier.unmask(self.sum, &account.nonce, place..place + 1)[0]
    }

    fn likeliest(&self, cue: &Cue) -> Symbol {
        self.carrier.codebook.search(cue, &Likelihood::uncalibrated(Temperature::ZERO, cue)).best()
    }
}
