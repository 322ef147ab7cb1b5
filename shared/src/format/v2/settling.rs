//! Reading coded rows by the dynamics, settling no more of them than the noise calls for.

use rayon::prelude::*;

use super::{
    code::{CodedRows, Recent, Taps},
    vote::{Answers, vote},
};
use crate::{
    Step,
    carrier::ROWS_A_TASK,
    codebook::{Codebook, Modules, Settled, Symbol},
    row::Cue,
};

/// How many paths of a vote are offered. They differ where two rows disagree and no third decides.
const RUNNERS_UP: usize = 8;

/// What is known of one row.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// `Some` once the modules have run.
    plain: Option<Option<Settled>>,
    /// `Some` once they have been re-cued.
    recued: Option<Option<Settled>>,
}

pub(super) struct Settling<'a> {
    codebook: &'a Codebook,
    rows: &'a dyn CodedRows,
    taps: &'a [Taps],
    progress: Vec<Progress>,
}

impl<'a> Settling<'a> {
    pub(super) fn new(codebook: &'a Codebook, rows: &'a dyn CodedRows, taps: &'a [Taps]) -> Self {
        Self { codebook, rows, taps, progress: vec![Progress::default(); rows.count()] }
    }

    /// Offers paths to `accept` until it takes one: from the data rows alone, then with those
    /// re-cued, and then with every parity row. Gives what it made of that one, and its steps.
    pub(super) fn read<T>(
        mut self,
        mut accept: impl FnMut(&[Symbol]) -> Option<T>,
    ) -> Option<(T, Vec<Option<Step>>)> {
        let data_rows = |row: usize| row.is_multiple_of(2) && row + 1 < self.rows.count();
        let mut refused = None;
        for recue in [false, true] {
            self.run(data_rows, recue);
            let path = self.data(recue).filter(|path| refused.as_ref() != Some(path));
            if let Some(taken) = path.as_ref().and_then(|path| self.offer(path, &mut accept)) {
                return Some(taken);
            }
            refused = path.or(refused);
        }
        self.run(|_| true, true);
        let answers: Vec<Answers> = self.progress.iter().map(Progress::answers).collect();
        let found = vote(&answers, self.taps)?;
        found.ranked(RUNNERS_UP).find_map(|(path, _)| self.offer(&path, &mut accept))
    }

    fn run(&mut self, chosen: impl Fn(usize) -> bool + Sync, recue: bool) {
        let all = self.progress.par_iter_mut().enumerate();
        all.with_min_len(2 * ROWS_A_TASK).for_each_init(
            || Modules::new(self.codebook),
            |modules, (row, progress)| {
                if chosen(row) {
                    progress.run(modules, self.rows.row(row), recue);
                }
            },
        );
    }

    /// The data rows' symbols. One that is lost comes from its parity row.
    fn data(&mut self, recue: bool) -> Option<Vec<Symbol>> {
        let (mut path, mut recent) = (Vec::new(), Recent::default());
        let mut modules = None;
        for index in 0..self.rows.count() / 2 {
            let symbol = self.progress[2 * index].latest().or_else(|| {
                let modules = modules.get_or_insert_with(|| Modules::new(self.codebook));
                let parity = &mut self.progress[2 * index + 1];
                parity.run(modules, self.rows.row(2 * index + 1), recue);
                Some(self.taps[index].solve(parity.latest()?, recent))
            })?;
            path.push(symbol);
            recent = [symbol, recent[0]];
        }
        Some(path)
    }

    fn offer<T>(
        &self,
        path: &[Symbol],
        accept: &mut impl FnMut(&[Symbol]) -> Option<T>,
    ) -> Option<(T, Vec<Option<Step>>)> {
        let step = |(&symbol, progress): (&Symbol, &Progress)| {
            let [plain, recued] = progress.answers();
            Some(Step::of(symbol, plain, recued))
        };
        Some((accept(path)?, path.iter().zip(self.progress.iter().step_by(2)).map(step).collect()))
    }
}

impl Progress {
    fn run(&mut self, modules: &mut Modules, cue: &Cue, recue: bool) {
        let plain = *self.plain.get_or_insert_with(|| modules.settle(cue));
        if recue {
            self.recued.get_or_insert_with(|| modules.recue(cue, plain));
        }
    }

    fn answers(&self) -> Answers {
        [self.plain, self.recued].map(|pass| Some(pass??.symbol))
    }

    fn latest(&self) -> Option<Symbol> {
        let [plain, recued] = self.answers();
        recued.or(plain)
    }
}
