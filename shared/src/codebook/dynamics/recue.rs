//! Re-cueing: a second pass of the dynamics, which is our addition to the paper.
//!
//! A row that fails mostly has two modules right. Where their patterns disagree, the mixture *is*
//! the third pattern. So each module in turn starts again, cued at those sites alone.

use std::array;

use super::{Modules, Overlaps, Settled, Still, overlaps};
use crate::{
    row::{Cue, PATTERNS, Row},
    tam::{MeanField, Model, Network},
};

const MODEL: Model =
    Model { coupling: 6.0, cue_strength: 0.03, inverse_temperature: 20.0, ..Model::PAPER };
/// Tuned at 30% and 33% flips. With the other two modules at rest, long steps do not overshoot.
const SCHEDULE: MeanField =
    MeanField { sweeps: 4, damping: 0.85, start: 0.36, negligible: 0.1, settled: 2.0 };
const ROUNDS: usize = 2;

/// Settled modules give way if the majority's fit gains more than this share of what their overlaps
/// with the row lose. From `T_enc = 2` up, the sender's own noise falls on just the sites that
/// re-cueing reads, and by the fit alone it would spoil one row in seven at `T_enc = 4`.
const CAUTION: f32 = 0.35;

/// Where the three modules stand.
struct Trio {
    overlaps: Overlaps,
    strongest: [usize; 3],
    /// Each module's signs, turned to agree with the row: it may hold its pattern's negative.
    signs: [Row; 3],
}

impl Modules<'_> {
    /// Re-cues the modules. `settled` is what [`Self::settle`] made of this row.
    ///
    /// The later runs press a row to settle, often on two wrong patterns. So where the first run
    /// did not settle, re-cueing also starts from where that one ended.
    pub(crate) fn recue(&mut self, cue: &Cue, settled: Option<Settled>) -> Option<Settled> {
        let codebook = self.codebook;
        let merit = |settled: Settled| {
            let overlaps: i32 =
                settled.held.iter().map(|&it| cue.dot(codebook.rows[usize::from(it)])).sum();
            cue.dot(codebook.majority(settled.symbol)) as f32 + CAUTION * overlaps as f32
        };
        let mut best = settled;
        for start in settled
            .map(Some)
            .into_iter()
            .chain((!settled.is_some_and(|it| it.at_once)).then_some(None))
        {
            let film = self.film.clone();
            let trio = self.starting_point(cue, start);
            let found = self.go_round(cue, trio).filter(|&found| {
                best.is_none_or(|best| found.symbol != best.symbol && merit(found) > merit(best))
            });
            if found.is_none() && best.is_some() {
                self.film = film;
            }
            best = found.or(best);
        }
        best
    }

    /// Restarts each module in turn, and keeps what fits the row no worse.
    fn go_round(&mut self, cue: &Cue, mut trio: Trio) -> Option<Settled> {
        let codebook = self.codebook;
        let facing = |row: Row| if cue.dot(row) < 0 { !row } else { row };
        let fit_of = |patterns: [usize; 3]| {
            let [a, b, c] = patterns.map(|pattern| facing(codebook.rows[pattern]));
            cue.dot((a & b) | (c & (a ^ b)))
        };
        trio.signs = trio.signs.map(facing);

        let network = Network::new(&codebook.patterns, MODEL).expect("MODEL is in range");
        let (mut fit, mut unmoved) = (fit_of(trio.strongest), 0);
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

            let dots = dots.map(|dot| dot as f32);
            let (drive, held) = (codebook.drive(&part, &dots), trio.overlaps);
            let (mut frames, recording) = (Vec::new(), self.film.is_some());
            network.restart(
                module,
                held.as_flattened(),
                &drive,
                &SCHEDULE,
                &mut self.state,
                &mut |state| {
                    frames.extend(recording.then(|| {
                        // The state holds the spins of the restarted module alone.
                        let mut signs = trio.signs;
                        signs[module] = state.sign_product([module; 3]);
                        Still { overlaps: overlaps(state), signs }
                    }));
                },
            );

            let mut strongest = trio.strongest;
            strongest[module] = self.state.strongest(module).0;
            let new_fit = fit_of(strongest);
            if new_fit >= fit {
                let signs = facing(self.state.sign_product([module; 3]));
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
        codebook.parted(a ^ b ^ c, trio.strongest)
    }

    /// The patterns that the modules settled on or, without those, where the first run ends.
    fn starting_point(&mut self, cue: &Cue, settled: Option<Settled>) -> Trio {
        let Some(Settled { held, .. }) = settled else {
            self.settle_once(cue);
            return Trio {
                overlaps: overlaps(&self.state),
                strongest: array::from_fn(|module| self.state.strongest(module).0),
                signs: array::from_fn(|module| self.state.sign_product([module; 3])),
            };
        };
        let (strongest, mut overlaps) = (held.map(usize::from), [[0.0; PATTERNS]; 3]);
        overlaps.iter_mut().zip(strongest).for_each(|(overlaps, own)| overlaps[own] = 1.0);
        Trio { overlaps, strongest, signs: strongest.map(|own| self.codebook.rows[own]) }
    }
}
