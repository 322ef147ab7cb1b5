//! Decoding a row by letting the three modules settle.

mod recue;

use std::array;

use super::{Codebook, Symbol};
use crate::{
    row::{Cue, PATTERNS, Row},
    tam::{Drive, MeanField, Model, Network, Source, State},
};

/// The runs that a row gets, each from the cue afresh, until one settles.
///
/// The first leans on the cue: tuned at 30% flips and 80% erased, it settles on a wrong pattern
/// least often, but leaves a few rows in a hundred unsettled. The second settles nearly all of
/// those. The third keeps fainter patterns in play, for the rare row that is left.
const RUNS: [(Model, MeanField); 3] = [
    (
        Model { coupling: 4.2, cue_strength: 0.06, ..Model::MEAN_FIELD },
        MeanField { sweeps: 16, damping: 0.43, start: 0.33, negligible: 0.05, ..MeanField::STEADY },
    ),
    (Model::MEAN_FIELD, MeanField { sweeps: 24, ..MeanField::STEADY }),
    (Model::MEAN_FIELD, MeanField { damping: 0.22, negligible: 0.015, ..MeanField::STEADY }),
];

/// Half the least distance between two codes, up to sign.
///
/// Two codes differ by a product of 2, 4 or 6 patterns. There are 6.3 × 10^8 such products, and
/// each is within 150 sites of a constant with a chance of 2 × 10^-19. So this radius holds for all
/// but one key in a billion, and with such a key a rare wrong row is left to the parity.
pub(super) const CODE_RADIUS: usize = 75;

/// The receiver's three modules. One set decodes any number of rows.
pub(crate) struct Modules<'a> {
    codebook: &'a Codebook,
    state: State,
    /// Filled only by [`Self::recording`] modules.
    pub(crate) film: Option<Film>,
}

/// The start and every sweep of the last run, then every update of each re-cueing that moved a
/// module.
#[derive(Clone, Default)]
pub(crate) struct Film {
    pub(crate) frames: Vec<Still>,
    pub(crate) recued_at: Option<usize>,
}

/// The modules at one moment of a [`Film`].
#[derive(Clone)]
pub(crate) struct Still {
    pub(crate) overlaps: Overlaps,
    pub(crate) signs: [Row; 3],
}

impl Still {
    fn of(state: &State) -> Self {
        let signs = array::from_fn(|module| state.sign_product([module; 3]));
        Self { overlaps: overlaps(state), signs }
    }
}

/// Each module's overlap with each pattern.
pub(crate) type Overlaps = [[f32; PATTERNS]; 3];

/// Modules that have parted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Settled {
    pub(crate) symbol: Symbol,
    /// Each module's pattern.
    held: [u8; 3],
    /// Whether the first run did it.
    at_once: bool,
}

impl<'a> Modules<'a> {
    pub(crate) fn new(codebook: &'a Codebook) -> Self {
        Self { codebook, state: State::new(3, &codebook.patterns), film: None }
    }

    /// Modules that keep a [`Film`].
    pub(crate) fn recording(codebook: &'a Codebook) -> Self {
        let mut modules = Self { film: Some(Film::default()), ..Self::new(codebook) };
        modules.state.filmed = true;
        modules
    }

    /// The symbol whose code is nearest to the product of the settled modules.
    pub(crate) fn settle(&mut self, cue: &Cue) -> Option<Settled> {
        self.follow(cue, &RUNS)
    }

    /// As [`Self::settle`], with no second run for a row that resists.
    fn settle_once(&mut self, cue: &Cue) -> Option<Settled> {
        self.follow(cue, &RUNS[..1])
    }

    fn follow(&mut self, cue: &Cue, runs: &[(Model, MeanField)]) -> Option<Settled> {
        let codebook = self.codebook;
        let mut dots = [0.0; PATTERNS];
        dots.iter_mut().zip(&codebook.dots(cue)).for_each(|(real, &dot)| *real = dot as f32);
        let drive = codebook.drive(cue, &dots);
        runs.iter().enumerate().find_map(|(run, (model, schedule))| {
            let network = Network::new(&codebook.patterns, *model).expect("RUNS is in range");
            self.film.iter_mut().for_each(|film| *film = Film::default());
            network.relax(&drive, schedule, &mut self.state, &mut |state| {
                self.film.iter_mut().for_each(|film| film.frames.push(Still::of(state)));
            });
            let strongest = array::from_fn(|module| self.state.strongest(module).0);
            let settled = codebook.parted(self.state.sign_product([0, 1, 2]), strongest)?;
            Some(Settled { at_once: run == 0, ..settled })
        })
    }
}

fn overlaps(state: &State) -> Overlaps {
    let mut overlaps = [[0.0; PATTERNS]; 3];
    for (module, overlaps) in overlaps.iter_mut().enumerate() {
        overlaps.copy_from_slice(&state.overlaps(module));
    }
    overlaps
}

impl Codebook {
    fn drive<'a>(&'a self, cue: &'a Cue, dots: &'a [f32]) -> Drive<'a> {
        Drive { source: Source::Packed(cue, &self.rows), power: cue.power() as f32, overlaps: dots }
    }

    fn parted(&self, product: Row, strongest: [usize; 3]) -> Option<Settled> {
        let symbol = self.match_code(product, strongest)?;
        Some(Settled { symbol, held: strongest.map(|pattern| pattern as u8), at_once: false })
    }

    /// The symbol whose code is nearest to `product`, if that is sure without a scan.
    ///
    /// The modules' strongest patterns give a candidate, and inside [`CODE_RADIUS`] no other code
    /// can be nearer. Outside it the modules have not parted, and the parity does better with a
    /// gap than with a guess. A module may hold the negative of its pattern, so sign is ignored.
    pub(super) fn match_code(&self, product: Row, strongest: [usize; 3]) -> Option<Symbol> {
        let [a, b, c] = strongest.map(|pattern| self.rows[pattern]);
        let differences = (product ^ a ^ b ^ c).count();
        Symbol::from_triplet(strongest)
            .filter(|_| differences.min(super::SITES - differences) < CODE_RADIUS)
    }
}
