//! Decoding a row by letting the three modules settle.

use std::array;

use super::{Codebook, Symbol};
use crate::{
    kernels::{Block, Kernels},
    row::{Cue, Row, WORDS},
    tam::{MeanField, Model, Network, State},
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

/// The receiver's three modules. One set decodes any number of rows without allocating.
pub(crate) struct Modules<'a> {
    codebook: &'a Codebook,
    state: State,
}

impl<'a> Modules<'a> {
    pub(crate) fn new(codebook: &'a Codebook) -> Self {
        Self { codebook, state: State::new(3, &codebook.patterns) }
    }

    /// The symbol whose code is nearest to the product of the settled modules.
    ///
    /// `watch` sees the start and every sweep of each run, with the run's number.
    pub(crate) fn settle(&mut self, cue: &Cue, mut watch: Option<&mut Watch>) -> Option<Symbol> {
        let kernels = Kernels::get();
        let mut values = [Block::ZERO; WORDS];
        for (level, plane) in cue.planes().iter().enumerate() {
            kernels.add_where(&plane.0, (1 << level) as f32, &mut values);
        }
        kernels.apply_signs(&cue.signs.0, &mut values);
        let (dots, power) = (self.codebook.dots(cue).map(|dot| dot as f32), cue.power() as f32);

        RUNS.iter().enumerate().find_map(|(run, (model, schedule))| {
            let network = Network::new(&self.codebook.patterns, *model).expect("RUNS is in range");
            network.relax(&values, power, &dots, schedule, &mut self.state, &mut |state| {
                if let Some(watch) = &mut watch {
                    watch(run, state);
                }
            });
            let strongest = array::from_fn(|module| self.state.strongest(module).0);
            self.codebook.match_code(self.product(), strongest)
        })
    }

    /// The site-wise product of the modules' signs.
    fn product(&self) -> Row {
        let mut product = Row::default();
        Kernels::get()
            .sign_product(array::from_fn(|module| self.state.blocks(module)), &mut product.0);
        product & Row::ALL
    }
}

pub(crate) type Watch<'a> = dyn FnMut(usize, &State) + 'a;

impl Codebook {
    /// The symbol whose code is nearest to `product`, if that is sure without a scan.
    ///
    /// The modules' strongest patterns give a candidate, and inside [`CODE_RADIUS`] no other code
    /// can be nearer. Outside it the modules have not parted, and the parity does better with a
    /// gap than with a guess. A module may hold the negative of its pattern, so sign is ignored.
    pub(super) fn match_code(&self, product: Row, strongest: [usize; 3]) -> Option<Symbol> {
        Symbol::from_triplet(strongest).filter(|&candidate| {
            let differences = product ^ self.code(candidate);
            differences.count().min((!differences).count()) < CODE_RADIUS
        })
    }
}
