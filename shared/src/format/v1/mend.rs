//! Soft decoding of one parity block.
//!
//! An erasure costs half of what an error does, and a right runner-up costs nothing. So the
//! decoder first erases ever more of the least reliable rows, and then tries random choices among
//! them. Likelihood picks the codeword, not the tag, which is checked once for the whole message.

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::{layout::Block, parity::Word};
use crate::codebook::{Symbol, search::Ranking};

/// Random tries for a block. When all fail, they have cost about as much as its rows did.
const TRIES: usize = 300;

/// The log-likelihood ratio of a symbol at a place in the body.
pub(super) type Score<'a> = dyn Fn(usize, Symbol) -> f32 + Sync + 'a;

/// The block's codeword, if one is found that the rows bear out.
pub(super) fn mend(block: &Block, rankings: &[Ranking], score: &Score) -> Option<Vec<Symbol>> {
    let parity = block.parity.len();
    let places: Vec<usize> = block.places().collect();
    let rows: Vec<&Ranking> = places.iter().map(|&place| &rankings[place]).collect();
    let doubts: Vec<f32> = rows.iter().map(|row| 1.0 - row.chance(0)).collect();
    let mut suspects: Vec<usize> = (0..rows.len()).collect();
    suspects.sort_by(|&a, &b| doubts[b].total_cmp(&doubts[a]));

    // A false codeword puts symbols where the rows show no trace of them, and each scores about as
    // far below 0 as a true one does above. One such score is allowed as slack.
    let borne_out = |codeword: &Vec<Symbol>| {
        let changed = (0..rows.len()).filter(|&row| codeword[row] != rows[row].best());
        changed.map(|row| score(places[row], codeword[row])).sum::<f32>()
            >= -rows[suspects[0]].leaders[0].1.abs()
    };
    let best = Word::new(rows.iter().map(|row| row.best()).collect(), parity);
    let mut ladder = (parity % 2..=parity).step_by(2);
    if let Some(codeword) =
        ladder.find_map(|erasures| best.correct(&suspects[..erasures]).filter(borne_out))
    {
        return Some(codeword);
    }
    if doubts.iter().sum::<f32>() > 1.25 * parity as f32 + 2.0 {
        return None; // too many rows are wrong for luck to help
    }

    // A fixed seed, so that a sender who reads its frame back gets what every receiver will.
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut uniform = || (rng.next_u32() as f32 + 1.0) / u32::MAX as f32;
    let mut pool: Vec<(f32, usize)> =
        suspects.iter().take(3 * parity).map(|&row| (0.0, row)).collect();
    (0..TRIES).find_map(|attempt| {
        for (priority, row) in &mut pool {
            *priority = doubts[*row] / (1.0 - doubts[*row]) * (1.0 / uniform() - 1.0);
        }
        pool.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        // The parity that is left over mends one or two errors among the confident rows.
        let (erased, kept) = pool.split_at(parity - 2 - 2 * (attempt % 2));
        let mut word = best.clone();
        for &(_, row) in kept {
            if uniform() * (rows[row].chance(0) + rows[row].chance(1)) < rows[row].chance(1) {
                word.replace(row, rows[row].leaders[1].0);
            }
        }
        word.correct(&erased.iter().map(|&(_, row)| row).collect::<Vec<_>>()).filter(borne_out)
    })
}
