//! Scoring triplets of patterns against one row.
//!
//! A score is `base + linear[i] + linear[j] + linear[k] + per_distance × d`, where `d` is the
//! weighted distance from the row to the product of the three patterns.

use std::array;

use super::popcount::{self, Group};
use crate::row::{PATTERNS, Row};

/// [`PATTERNS`], padded to whole groups.
pub(crate) const PLACES: usize = PATTERNS.next_multiple_of(8);

/// One row's scores, over the patterns in some order.
pub(crate) struct Scorer<'a> {
    pub(crate) patterns: &'a [Row],
    pub(crate) linear: &'a [f32; PLACES],
    pub(crate) signs: Row,
    pub(crate) planes: &'a [Row],
    pub(crate) base: f32,
    pub(crate) per_distance: f32,
}

/// A scan for the best triplets, and what it found.
pub(crate) struct Scan {
    /// No lower score is wanted. It rises when `found` overflows.
    pub(crate) floor: f32,
    /// The most that the distance's term is expected to add. The linear terms must bring the rest.
    pub(crate) reach: f32,
    /// At least this many of the best are kept.
    pub(crate) most: usize,
    pub(crate) found: Vec<(f32, [u8; 3])>,
    /// How many groups of eight triplets were scored.
    pub(crate) groups_scored: usize,
}

/// `scorer.linear` must fall, and `groups` must hold `scorer.patterns`.
#[inline(always)]
pub(super) fn scan(scorer: &Scorer, groups: &[Group], scan: &mut Scan) {
    let (linear, count) = (scorer.linear, scorer.patterns.len());
    let mut distances = [0; PLACES];
    for first in 0..count {
        let (partial, mut end) = (scorer.signs ^ scorer.patterns[first], count);
        for second in first + 1..count {
            let pair = scorer.base + linear[first] + linear[second];
            while end > second + 1 && pair + linear[end - 1] + scan.reach < scan.floor {
                end -= 1;
            }
            if end <= second + 1 {
                break;
            }
            let needed = (second + 1) / 8..end.div_ceil(8);
            scan.groups_scored += needed.len();
            popcount::distances(
                &groups[needed.clone()],
                &(partial ^ scorer.patterns[second]),
                scorer.planes,
                &mut distances[8 * needed.start..],
            );
            for group in needed {
                let (linear, distances) =
                    (&linear.as_chunks::<8>().0[group], &distances.as_chunks::<8>().0[group]);
                let scores: [f32; 8] = array::from_fn(|lane| {
                    pair + linear[lane] + scorer.per_distance * distances[lane] as i32 as f32
                });
                if scores.iter().fold(false, |any, &score| any | (score >= scan.floor)) {
                    for (third, score) in (8 * group..).zip(scores) {
                        if score >= scan.floor && second < third && third < count {
                            scan.found.push((score, [first as u8, second as u8, third as u8]));
                        }
                    }
                }
            }
            if scan.found.len() > 2 * scan.most {
                scan.shed();
            }
        }
    }
}

impl Scan {
    /// Keeps the `most` best, and wants only better ones from now on.
    #[cold]
    fn shed(&mut self) {
        let (_, cut, _) = self.found.select_nth_unstable_by(self.most, |a, b| b.0.total_cmp(&a.0));
        self.floor = cut.0.next_up();
        self.found.truncate(self.most);
    }
}

#[inline(always)]
pub(super) fn add_scores(scorer: &Scorer, triplets: &[[u8; 3]], scores: &mut [f32]) {
    for (score, &[i, j, k]) in scores.iter_mut().zip(triplets) {
        let (i, j, k) = (usize::from(i), usize::from(j), usize::from(k));
        let differs = scorer.signs ^ scorer.patterns[i] ^ scorer.patterns[j] ^ scorer.patterns[k];
        let mut distance = 0;
        for &plane in scorer.planes.iter().rev() {
            let sites: u32 = (differs & plane).0.iter().map(|word| word.count_ones()).sum();
            distance = 2 * distance + sites as i32;
        }
        let linear = scorer.linear[i] + scorer.linear[j] + scorer.linear[k];
        *score += scorer.base + linear + scorer.per_distance * distance as f32;
    }
}
