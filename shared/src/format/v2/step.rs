//! One step of the beam: the symbols that each path may go on with.
//!
//! A path that is to stay near the best needs some sum from a symbol's data row and parity row. So
//! each row is listed down to a floor, and what a listed symbol implies for the other row is looked
//! up there. Clear rows give a high floor and lists of one; doubtful ones widen the beam.

use super::{
    code::Taps,
    paths::{Extension, Head},
};
use crate::{
    codebook::{Listing, Scope, Symbol},
    kernels::Triplet,
};

/// The work of trying one symbol on one path, and of listing one.
const WORK_A_TRY: usize = 8;
const WORK_AN_ENTRY: usize = 32;

/// How far a search may spread.
#[derive(Clone, Copy)]
pub(super) struct Breadth {
    /// Path `n` tries about the `width / (n + 1)` best symbols of each row at most, and `width / 4`
    /// paths go on.
    pub(super) width: usize,
    /// How many nats a path may fall behind the best.
    pub(super) window: f32,
    /// A path tries the symbols that score `slope × needed - depth` in one row, where `needed` is
    /// what would make it the best. A slope of one half and a depth of half the window miss no path.
    /// A steeper one misses those that are unlikely to exist, for far less work.
    pub(super) slope: f32,
    pub(super) depth: f32,
    pub(super) scope: Scope,
    /// As the scope's, for the row in which a symbol is looked up.
    pub(super) slack: f32,
}

/// One symbol's data row and parity row.
pub(super) struct Step<'a> {
    rows: [Listing<'a>; 2],
    taps: Taps,
    breadth: Breadth,
    pub(super) extensions: Vec<Extension>,
    /// The best of their scores.
    pub(super) best: f32,
    /// An extension that scores less could not go on.
    cut: f32,
    pub(super) work: usize,
}

/// Extensions that have their scores from the listed row, and wait for those from the other.
struct Tries {
    count: usize,
    origins: [(u32, Symbol); Tries::MOST],
    triplets: [Triplet; Tries::MOST],
    scores: [f32; Tries::MOST],
}

impl Tries {
    const MOST: usize = 64;
}

impl<'a> Step<'a> {
    pub(super) fn new(rows: [Listing<'a>; 2], taps: Taps, breadth: Breadth) -> Self {
        let (best, cut) = (f32::NEG_INFINITY, f32::NEG_INFINITY);
        Self { rows, taps, breadth, extensions: Vec::new(), best, cut, work: 0 }
    }

    /// The last floor depends on the best extension, which is not known at first. So the lists start
    /// short, and deepen until they reach it.
    pub(super) fn extend(&mut self, heads: &[Head]) {
        let Breadth { width, slope, depth, scope, .. } = self.breadth;
        let paths: Vec<(f32, Symbol)> =
            heads.iter().map(|head| (head.deficit, self.taps.past(head.recent))).collect();
        let inverse = self.taps.0[0].inverse();
        let spread = self.rows[0].spread.max(self.rows[1].spread);
        let mut stride = (0.7 * spread).max(2.5);
        let mut floors = [f32::INFINITY, self.rows[0].top().max(self.rows[1].top()) - stride];
        loop {
            for listed in 0..2 {
                let row = &mut self.rows[listed];
                if row.len() < width {
                    self.work += row.deepen(floors[1], slope * self.best - depth, width, scope);
                    self.work += WORK_AN_ENTRY * row.fresh.len();
                } else {
                    row.merge();
                }
                self.try_between(floors, listed, &paths, inverse);
            }
            let last = slope * self.best - depth;
            let is_full = self.rows.iter().all(|row| row.len() >= width);
            if floors[1] <= last || is_full || !floors[1].is_finite() {
                return;
            }
            floors = [floors[1], last.max(floors[1] - stride)];
            if self.extensions.is_empty() {
                stride *= 2.0; // the odds promised far too much
            }
        }
    }

    /// Extends each path by the symbols of one row that the new floor gives it, and the old did not.
    /// `paths` holds each one's deficit, and what its past adds to the parity.
    fn try_between(
        &mut self,
        floors: [f32; 2],
        listed: usize,
        paths: &[(f32, Symbol)],
        inverse: Symbol,
    ) {
        let Self { rows, taps, breadth, extensions, best, cut, work } = self;
        let (row, other) = (&rows[listed], &rows[1 - listed]);
        let (table, reach) = (Listing::triplets(), other.reach(breadth.slack));
        let mut tries = Tries {
            count: 0,
            origins: [Default::default(); _],
            triplets: [[0; 4]; _],
            scores: [0.0; _],
        };
        let mut flush = |tries: &mut Tries, cut: &mut f32| {
            let count = std::mem::take(&mut tries.count);
            other.add_scores(&tries.triplets[..count], &mut tries.scores[..count]);
            for (&(parent, symbol), &score) in tries.origins.iter().zip(&tries.scores[..count]) {
                if score >= *cut {
                    extensions.push(Extension { parent, symbol, score });
                    (*best, *cut) = (best.max(score), cut.max(score - breadth.window));
                }
            }
            if extensions.len() > 2 * breadth.width {
                // A path may be found from both rows, so this keeps enough for twice the beam.
                let by_score = |a: &Extension, b: &Extension| b.score.total_cmp(&a.score);
                *cut =
                    cut.max(extensions.select_nth_unstable_by(breadth.width / 2, by_score).1.score);
                extensions.truncate(breadth.width / 2);
            }
        };

        let factor = [taps.0[0], inverse][listed];
        for (parent, &(deficit, past)) in (0..).zip(paths) {
            let most = breadth.width / (parent as usize + 1);
            let [old, new] = floors.map(|floor| floor + breadth.slope * deficit);
            let new = row.earlier.get(most).map_or(new, |last| new.max(last.0));
            if [&row.fresh, &row.earlier]
                .iter()
                .all(|list| list.first().is_none_or(|it| it.0 < new))
            {
                break;
            }
            let offset = [past, Symbol::ZERO - past * inverse][listed];
            let earlier = &row.earlier[..most.min(row.earlier.len())];
            let untried = &earlier[earlier.partition_point(|it| it.0 >= old)..];
            for list in [&row.fresh[..most.min(row.fresh.len())], untried] {
                let list = &list[..list.partition_point(|it| it.0 >= new)];
                *work += WORK_A_TRY * list.len();
                for chunk in list.chunks(Tries::MOST / 2) {
                    // The look-ups miss the cache, so they all start before any is waited for.
                    let mut implied = [(Symbol::ZERO, [0; 4]); Tries::MOST / 2];
                    for (implied, (_, entry)) in implied.iter_mut().zip(chunk) {
                        let symbol = entry.mul_add(factor, offset);
                        *implied = (
                            if listed == 0 { *entry } else { symbol },
                            table[symbol.get() as usize],
                        );
                    }
                    let (mut count, needed) = (tries.count, *cut + deficit - reach);
                    for (&(symbol, triplet), &(score, _)) in implied.iter().zip(chunk) {
                        let at = count % Tries::MOST;
                        tries.origins[at] = (parent, symbol);
                        (tries.triplets[at], tries.scores[at]) = (triplet, score - deficit);
                        count += usize::from(score + other.linear_part(triplet) >= needed);
                    }
                    tries.count = count;
                    if count >= Tries::MOST / 2 {
                        flush(&mut tries, cut);
                    }
                }
            }
        }
        flush(&mut tries, cut);
    }
}
