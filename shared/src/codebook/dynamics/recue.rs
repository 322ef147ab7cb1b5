//! Re-cueing: a second pass of the dynamics, which is our addition to the paper.
//!
//! A row that fails mostly has two modules right. Where their patterns disagree, the mixture *is*
//! the third pattern. So each module in turn starts again, cued at those sites alone.

use std::array;

use super::{Modules, Overlaps, Settled, overlaps, values};
use crate::{
    row::{Cue, PATTERNS, Row},
    tam::{MeanField, Model, Network},
};

const MODEL: Model =
    Model { coupling: 4.0, cue_strength: 0.035, inverse_temperature: 20.0, ..Model::PAPER };
const SCHEDULE: MeanField =
    MeanField { sweeps: 4, damping: 0.6, start: 0.42, negligible: 0.1, settled: 2.0 };
const ROUNDS: usize = 2;

/// Modules that had settled give way only to a fit that is better by this many standard
/// deviations. From `T_enc = 2` up the sender's own noise falls on just the sites that re-cueing
/// reads, and without a margin it would spoil a quarter of the rows at `T_enc = 4`.
const MARGIN: f32 = 0.8;

/// Where the three modules stand.
struct Trio {
    overlaps: Overlaps,
    strongest: [usize; 3],
    /// Each module's signs, turned to agree with the row: it may hold its pattern's negative.
    signs: [Row; 3],
}

impl Modules<'_> {
    /// Re-cues each module in turn. `settled` is what [`Self::settle`] made of this row.
    pub(crate) fn recue(&mut self, cue: &Cue, settled: Option<Settled>) -> Option<Settled> {
        let codebook = self.codebook;
        let facing = |row: Row| if cue.dot(row) < 0 { !row } else { row };
        let fit_of = |patterns: [usize; 3]| {
            let [a, b, c] = patterns.map(|pattern| facing(codebook.rows[pattern]));
            cue.dot((a & b) | (c & (a ^ b)))
        };
        let mut trio = self.starting_point(cue, settled);
        trio.signs = trio.signs.map(facing);
        let first_fit = fit_of(trio.strongest);

        let network = Network::new(&codebook.patterns, MODEL).expect("MODEL is in range");
        let (mut fit, mut unmoved) = (first_fit, 0);
        for module in (0..3).cycle().take(3 * ROUNDS) {
            if unmoved == 3 {
                break;
            }
            unmoved += 1;
            let part = cue.within(trio.signs[(module + 1) % 3] ^ trio.signs[(module + 2) % 3]);
            let (dots, own) = (codebook.dots(&part), trio.strongest[module]);
            // A module that lies on the pattern which the new cue favours would only return to it.
            if trio.signs[module] == codebook.rows[own] && dots.iter().all(|&dot| dot <= dots[own])
            {
                continue;
            }

            let (values, dots) = (values(&part), dots.map(|dot| dot as f32));
            let (drive, held) = (codebook.drive(&part, &values, &dots), trio.overlaps);
            let (mut frames, recording) = (Vec::new(), self.film.is_some());
            network.restart(
                module,
                held.as_flattened(),
                &drive,
                &SCHEDULE,
                &mut self.state,
                &mut |state| {
                    frames.extend(recording.then(|| overlaps(state)));
                },
            );

            let mut strongest = trio.strongest;
            strongest[module] = self.state.strongest(module).0;
            let new_fit = fit_of(strongest);
            if new_fit >= fit {
                let signs = facing(self.sign_product([module; 3]));
                if signs != trio.signs[module] {
                    unmoved = 1;
                    if let Some(film) = &mut self.film {
                        film.recued_at.get_or_insert(film.frames.len());
                        film.frames.append(&mut frames);
                    }
                }
                trio.overlaps[module].copy_from_slice(&self.state.overlaps(module));
                (trio.signs[module], trio.strongest, fit) = (signs, strongest, new_fit);
            }
        }

        let [a, b, c] = trio.signs;
        let is_clear = (fit - first_fit) as f32 > MARGIN * (cue.power() as f32).sqrt();
        let found = codebook.parted(a ^ b ^ c, trio.strongest);
        found.filter(|_| is_clear || settled.is_none()).or(settled)
    }

    /// The patterns that the modules settled on or, if they did not, where the first run ends.
    fn starting_point(&mut self, cue: &Cue, settled: Option<Settled>) -> Trio {
        let Some(Settled { held, .. }) = settled else {
            self.settle_once(cue);
            return Trio {
                overlaps: overlaps(&self.state),
                strongest: array::from_fn(|module| self.state.strongest(module).0),
                signs: array::from_fn(|module| self.sign_product([module; 3])),
            };
        };
        let (strongest, mut overlaps) = (held.map(usize::from), [[0.0; PATTERNS]; 3]);
        overlaps.iter_mut().zip(strongest).for_each(|(overlaps, own)| overlaps[own] = 1.0);
        Trio { overlaps, strongest, signs: strongest.map(|own| self.codebook.rows[own]) }
    }
}
