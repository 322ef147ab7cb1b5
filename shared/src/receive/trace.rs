//! The dynamics on one row of a message, recorded for display.

use std::array;

use super::{Attempt, arrival};
use crate::{
    Temperature,
    codebook::{Modules, SITES, search::Likelihood},
    format::header::{self, Nonce},
    row::Row,
};

/// How the three modules moved on one row: the message's first or, if the body could not be
/// unmasked, the header's first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace {
    /// The row in the latest copy, against its likeliest mixture: 1 where they agree, -1 where the
    /// channel or the sender's own noise flipped a symbol, and 0 where it was erased.
    pub damage: [i8; SITES],
    /// The three patterns of that mixture.
    pub patterns: [usize; 3],
    /// `overlaps[sweep][module][n]` is the module's overlap with `patterns[n]`, on the sum of all
    /// copies. Sweep 0 is the start.
    pub overlaps: Vec<[[f32; 3]; 3]>,
    /// Whether the modules ended on those three patterns.
    pub settled: bool,
}

pub(super) fn record(attempt: &Attempt, nonce: Option<Nonce>) -> Trace {
    let (codec, codebook) = (attempt.codec, &attempt.codec.codebook);
    let latest = attempt.copies[attempt.copies.len() - 1];
    let (cue, received) = match nonce {
        Some(nonce) => {
            let mut mask = [Row::default()];
            codebook.fill_masks(&mut mask, &mut codec.cipher.mask_stream(&nonce));
            (attempt.body[0], latest.cue(header::ROWS).times(mask[0]))
        }
        None => (attempt.header_rows[0], arrival::unmask_header(codec, 0, latest.cue(0))),
    };
    let likeliest =
        codebook.search(&cue, &Likelihood::uncalibrated(Temperature::ZERO, &cue)).best();
    let patterns = likeliest.triplet();

    let (mut overlaps, mut last_run) = (Vec::new(), 0);
    let settled_on = Modules::new(codebook).settle(
        &cue,
        Some(&mut |run, state| {
            if std::mem::replace(&mut last_run, run) != run {
                overlaps.clear();
            }
            overlaps.push(array::from_fn(|module| {
                let all = state.overlaps(module);
                patterns.map(|pattern| all[pattern])
            }));
        }),
    );
    let compared = received.times(codebook.majority(likeliest));
    let damage = array::from_fn(|site| compared.get(site));
    Trace { damage, patterns, overlaps, settled: settled_on == Some(likeliest) }
}
