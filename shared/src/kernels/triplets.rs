//! Scoring triplets of patterns against one row.
//!
//! A score is `base + linear[i] + linear[j] + linear[k] + per_distance × d`, where `d` is the
//! weighted distance from the row to the product of the three patterns.

use crate::row::{PATTERNS, Row};

/// [`PATTERNS`], padded to whole vectors.
pub(crate) const PLACES: usize = PATTERNS.next_multiple_of(8);

/// Three patterns, and a byte that makes them a word.
pub(crate) type Triplet = [u8; 4];

/// One row's scores.
pub(crate) struct Scorer<'a> {
    pub(crate) patterns: &'a [Row; PATTERNS],
    /// Long enough for any byte to index it.
    pub(crate) linear: [f32; 256],
    pub(crate) signs: Row,
    pub(crate) planes: &'a [Row],
    pub(crate) base: f32,
    pub(crate) per_distance: f32,
}

/// The triplets of some patterns whose linear terms add up to at least `low`, and less than `high`.
pub(crate) struct Band<'a> {
    /// The patterns, in the order of `falling`.
    pub(crate) order: &'a [u8],
    /// Their linear terms, and then [`f32::MIN`].
    pub(crate) falling: &'a [f32; PLACES],
    pub(crate) low: f32,
    pub(crate) high: f32,
    /// Those that score less are not wanted.
    pub(crate) least: f32,
}

/// What scans have found.
#[derive(Default)]
pub(crate) struct Scan {
    pub(crate) found: Vec<(f32, Triplet)>,
    /// How many triplets were scored for that.
    pub(crate) scored: usize,
}

/// Sorts by counting, for each value, those above it: that takes vectors and no branches.
#[inline(always)]
pub(super) fn rank(values: &[i32; PATTERNS], order: &mut [u8; PATTERNS]) {
    let mut keys = [i32::MIN; PLACES];
    for (place, (key, value)) in keys.iter_mut().zip(values).enumerate() {
        *key = (value << 7).wrapping_sub(place as i32);
    }
    let mut ranks = [0u32; PLACES];
    for &other in &keys[..PATTERNS] {
        for (rank, &key) in ranks.iter_mut().zip(&keys) {
            *rank = rank.wrapping_add(u32::from(other > key));
        }
    }
    for (place, &rank) in ranks[..PATTERNS].iter().enumerate() {
        order[rank as usize] = place as u8;
    }
}

#[inline(always)]
pub(super) fn scan(scorer: &Scorer, band: &Band, found: &mut Scan) {
    match *scorer.planes {
        [Row::ALL] => scan_planes(scorer, [Row::ALL], band, found),
        [a] => scan_planes(scorer, [a], band, found),
        [a, b] => scan_planes(scorer, [a, b], band, found),
        [a, b, c] => scan_planes(scorer, [a, b, c], band, found),
        _ => unreachable!("a cue has one to three planes"),
    }
}

#[inline(always)]
fn scan_planes<const DEPTH: usize>(
    scorer: &Scorer,
    planes: [Row; DEPTH],
    &Band { order, falling, low, high, least }: &Band,
    Scan { found, scored }: &mut Scan,
) {
    let reaching = |least: f32| {
        let count =
            falling.iter().fold(0u32, |count, &it| count.wrapping_add(u32::from(it >= least)));
        order.len().min(count as usize)
    };
    let mut thirds = [(0.0, 0); PATTERNS.next_power_of_two()];
    for (first, &i) in order.iter().enumerate() {
        let partial = scorer.signs ^ scorer.patterns[usize::from(i)];
        for (second, &j) in order.iter().enumerate().skip(first + 1) {
            let pair = falling[first] + falling[second];
            let end = reaching(low - pair);
            if end <= second + 1 && second == first + 1 {
                return;
            } else if end <= second + 1 {
                break;
            }
            let start = reaching(high - pair).clamp(second + 1, end);
            let (partial, pair) = (partial ^ scorer.patterns[usize::from(j)], scorer.base + pair);
            let mut kept = 0;
            for &k in &order[start..end] {
                let distance = weigh(partial ^ scorer.patterns[usize::from(k)], &planes);
                let score = pair + scorer.linear[usize::from(k)] + scorer.per_distance * distance;
                thirds[kept % thirds.len()] = (score, k);
                kept += usize::from(score >= least);
            }
            found.extend(thirds[..kept].iter().map(|&(score, k)| (score, [i, j, k, 0])));
            *scored += end - start;
        }
    }
}

#[inline(always)]
pub(super) fn add_scores(scorer: &Scorer, triplets: &[Triplet], scores: &mut [f32]) {
    match *scorer.planes {
        [Row::ALL] => add_scores_planes(scorer, [Row::ALL], triplets, scores),
        [a] => add_scores_planes(scorer, [a], triplets, scores),
        [a, b] => add_scores_planes(scorer, [a, b], triplets, scores),
        [a, b, c] => add_scores_planes(scorer, [a, b, c], triplets, scores),
        _ => unreachable!("a cue has one to three planes"),
    }
}

#[inline(always)]
fn add_scores_planes<const DEPTH: usize>(
    scorer: &Scorer,
    planes: [Row; DEPTH],
    triplets: &[Triplet],
    scores: &mut [f32],
) {
    for (score, triplet) in scores.iter_mut().zip(triplets) {
        let pattern = |member: usize| scorer.patterns[usize::from(triplet[member])];
        let distance = weigh(scorer.signs ^ pattern(0) ^ pattern(1) ^ pattern(2), &planes);
        *score += scorer.linear_part(*triplet) + scorer.per_distance * distance;
    }
}

impl Scorer<'_> {
    /// A score without its distance's term.
    #[inline(always)]
    pub(crate) fn linear_part(&self, [i, j, k, _]: Triplet) -> f32 {
        let linear = |pattern: u8| self.linear[usize::from(pattern)];
        self.base + linear(i) + linear(j) + linear(k)
    }
}

/// A site weighs `2^k` for each plane `k` that holds it.
#[inline(always)]
fn weigh<const DEPTH: usize>(sites: Row, planes: &[Row; DEPTH]) -> f32 {
    let mut weight = 0u64;
    for (word, sites) in sites.0.into_iter().enumerate() {
        for (level, plane) in planes.iter().enumerate() {
            weight = weight.wrapping_add(u64::from((sites & plane.0[word]).count_ones()) << level);
        }
    }
    weight as i32 as f32
}
