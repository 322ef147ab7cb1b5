//! What can be shown of a message whose tag fails.

use super::{mend::Score, payload};
use crate::{
    Message, Reading,
    codebook::{Symbol, search::Ranking},
    text::{self, TIME_SYMBOLS},
};

/// A token is shown when its chance of being right is at least this. Tuned at 36% flips: at 0.75,
/// more than one shown word in ten is wrong.
const SHOWN: f32 = 0.9;
/// The log of the odds that the body must have against being noise, as it is under a wrong nonce.
const EVIDENCE: f32 = 15.0;

/// `mended` holds the data of the blocks that the parity mended, and `pads` the payload's keystream.
/// Gives the reading, the plain symbols that it shows, and where the text starts.
pub(super) fn salvage(
    rankings: &[Ranking],
    mended: &[Option<Symbol>],
    pads: &[Symbol],
    score: &Score,
) -> Option<(Reading, Vec<Option<Symbol>>, usize)> {
    if rankings.iter().map(Ranking::evidence).sum::<f32>() < EVIDENCE {
        return None;
    }
    let guess = |place: usize, prior: fn(Symbol) -> f32| match mended[place] {
        Some(symbol) => Some(symbol - pads[place]),
        None => likely(&rankings[place], pads[place], prior),
    };

    // One of 65 places is far easier to tell than one of 117,443 symbols, so the name is split off
    // rightly even where the separator's own row would decode wrongly.
    let fit = |place: usize| match mended[place] {
        Some(symbol) if symbol - pads[place] == payload::SEPARATOR => f32::INFINITY,
        _ => score(place, payload::SEPARATOR + pads[place]),
    };
    let places = (TIME_SYMBOLS..pads.len()).take(Message::MAX_NAME + 1);
    let separator = places.max_by(|&a, &b| fit(a).total_cmp(&fit(b)))?;

    let prior = |place: usize| if place < TIME_SYMBOLS { |_| 1.0 } else { token_prior };
    let shown: Vec<_> = (0..pads.len()).map(|place| guess(place, prior(place))).collect();
    let time = shown[0].zip(shown[1]).map(|(high, low)| text::time(high, low));
    let reading = Reading::partial(time, &shown[TIME_SYMBOLS..separator], &shown[separator + 1..])?;
    Some((reading, shown, separator + 1))
}

/// The row's plain symbol, if one is likely enough. `prior` is relative to a uniform one.
fn likely(row: &Ranking, pad: Symbol, prior: fn(Symbol) -> f32) -> Option<Symbol> {
    let (mut best, mut best_weight, mut total) = (None, 0.0, 1.0);
    for (place, &(symbol, _)) in row.leaders.iter().enumerate() {
        let weight = row.chance(place) * prior(symbol - pad);
        total += weight - row.chance(place);
        if weight > best_weight {
            (best, best_weight) = (Some(symbol - pad), weight);
        }
    }
    best.filter(|_| best_weight >= SHOWN * total)
}

/// Tokens are numbered roughly by frequency, so their odds follow Zipf's law.
///
/// Only this last step looks at the text. Whether a message verifies, and so how often it is
/// resent, must not depend on what it says.
fn token_prior(symbol: Symbol) -> f32 {
    const FLAT_HEAD: f32 = 1000.0;
    let norm = (1.0 + text::TOKENS as f32 / FLAT_HEAD).ln() / Symbol::COUNT as f32;
    if symbol.get() < text::TOKENS { 1.0 / (norm * (FLAT_HEAD + symbol.get() as f32)) } else { 0.0 }
}
