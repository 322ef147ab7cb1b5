//! Decoding the code from the symbols that the dynamics settled on, with no likelihoods: the best
//! path is the one that the most rows name.

use super::{
    code::{Recent, Taps},
    paths::{Extension, Found, Paths},
};
use crate::codebook::Symbol;

/// What the dynamics made of a row, before and after re-cueing.
pub(super) type Answers = [Option<Symbol>; 2];

const PATHS: usize = 32;
/// How many rows a path may fall behind the best.
const WINDOW: f32 = 2.5;
/// How far ahead a lost symbol is looked for.
const LOOKAHEAD: usize = 5;

/// `rows` holds each symbol's data and parity rows, and then any tail. `None` if a symbol is lost.
pub(super) fn vote(rows: &[Answers], taps: &[Taps]) -> Option<Found> {
    let named = |row: usize, symbol: Symbol| f32::from(rows[row].contains(&Some(symbol)));
    let (mut paths, count) = (Paths::new(), rows.len() / 2);
    for index in 0..count {
        let mut extensions = Vec::new();
        for (parent, head) in (0..).zip(paths.heads()) {
            let votes = |symbol: Symbol| {
                named(2 * index, symbol)
                    + named(2 * index + 1, taps[index].parity(symbol, head.recent))
            };
            let mut symbols: Vec<Symbol> = rows[2 * index].into_iter().flatten().collect();
            if symbols.iter().all(|&symbol| votes(symbol) < 2.0) {
                let parities = rows[2 * index + 1].into_iter().flatten();
                symbols.extend(parities.map(|parity| taps[index].solve(parity, head.recent)));
                symbols.extend(implied(&rows[2 * index + 2..], &taps[index + 1..], head.recent[0]));
            }
            let extend = |symbol| Extension { parent, symbol, score: votes(symbol) - head.deficit };
            extensions.extend(symbols.into_iter().map(extend));
        }
        paths.advance(extensions, PATHS, WINDOW)?;
    }
    let tail = taps.get(count);
    Some(paths.finish(|recent| tail.map_or(0.0, |taps| named(2 * count, taps.past(recent)))))
}

/// The values that later rows give a symbol whose own two rows are lost. `rows` and `taps` start
/// after it, and `before` is the symbol before it.
///
/// Every later symbol is `constant + slope × x` in the lost one, `x`. Where a data row and its
/// parity row are both read, they give an equation for `x`.
fn implied(rows: &[Answers], taps: &[Taps], before: Symbol) -> Vec<Symbol> {
    let (mut constants, mut slopes): (Recent, Recent) =
        ([Symbol::ZERO, before], [Symbol::ONE, Symbol::ZERO]);
    let latest = |answers: &Answers| answers[1].or(answers[0]);
    let mut values = Vec::new();
    for (pair, taps) in rows.chunks(2).zip(taps).take(LOOKAHEAD) {
        let (data, parity) = match pair {
            [data, parity] => (latest(data), latest(parity)),
            tail => (Some(Symbol::ZERO), latest(&tail[0])),
        };
        let (constant, slope) = match (data, parity) {
            (Some(data), _) => (data, Symbol::ZERO),
            (None, Some(parity)) => {
                (taps.solve(parity, constants), taps.solve(Symbol::ZERO, slopes))
            }
            (None, None) => break,
        };
        if let Some((data, parity)) = data.zip(parity)
            && taps.past(slopes) != Symbol::ZERO
        {
            values.push((parity - taps.parity(data, constants)) * taps.past(slopes).inverse());
        }
        (constants, slopes) = ([constant, constants[0]], [slope, slopes[0]]);
    }
    values
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand_core::SeedableRng;

    use super::{
        super::{
            Cargo,
            code::{self, Code},
        },
        *,
    };
    use crate::{Format, Key};

    proptest! {
        #![proptest_config(crate::seeded_cases(300))]

        /// A symbol enters four rows, so any three may be lost, or one lost and one wrong.
        #[test]
        fn rows_that_are_lost_or_wrong_are_made_up_for(
            seed: u64, bad in prop::sample::subsequence((0..8).collect::<Vec<usize>>(), 3), wrong: bool,
        ) {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let taps = Code::new(&Key::generate_in(Format::V2, &mut rng), Cargo::Messages).body_taps(10);
            let sent: Vec<Symbol> = (0..10).map(|_| Symbol::random(&mut rng)).collect();
            let mut rows: Vec<Answers> = code::encode(&sent, &taps).into_iter().map(|it| [Some(it), None]).collect();
            rows[4 + bad[0]] = [None; 2];
            rows[4 + bad[1]] = [wrong.then(|| Symbol::random(&mut rng)), None];
            if !wrong {
                rows[4 + bad[2]] = [None; 2];
            }
            prop_assert_eq!(vote(&rows, &taps).unwrap().best, sent);
        }
    }
}
