//! The words of a code. All of BIP 39's English list are accepted, but not all are drawn.

use bip39::Language;
use rand_core::CryptoRng;

/// Words of the list that a listener cannot tell apart. Most were found by comparing their entries
/// in the CMU Pronouncing Dictionary, as they stand and as common accents merge them.
const SOUND_ALIKE: [&[&str]; 19] = [
    &["pair", "pear"],
    &["peace", "piece"],
    &["right", "write"],
    &["wear", "where"],
    // Where an r after a vowel is silent.
    &["arrow", "era", "error"],
    &["cart", "caught"],
    &["cause", "course"],
    &["often", "orphan"],
    &["sauce", "source"],
    // Where a t between vowels is a d, or two vowels have merged.
    &["enter", "inner"],
    &["medal", "metal"],
    &["pool", "pull"],
    &["sense", "since"],
    &["when", "win"],
    // In quick speech.
    &["access", "excess"],
    &["enable", "unable"],
    // As "lone", "shoo" and "tale", they would pass for the first four letters of another word.
    &["loan"],
    &["shoe"],
    &["tail"],
];

pub(super) fn draw(rng: &mut impl CryptoRng) -> &'static str {
    let list = Language::English.word_list();
    loop {
        let word = list[rng.next_u32() as usize % list.len()];
        if !SOUND_ALIKE.iter().any(|group| group.contains(&word)) {
            return word;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand_chacha::ChaCha8Rng;
    use rand_core::SeedableRng;

    use super::*;

    #[test]
    fn every_word_is_drawn_but_those_that_sound_alike() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let drawn: HashSet<_> = (0..40_000).map(|_| draw(&mut rng)).collect();
        for word in ["pair", "pear", "peace", "piece", "right", "write", "wear", "where"] {
            assert!(!drawn.contains(word), "{word}");
        }
        assert_eq!(drawn.len() + SOUND_ALIKE.concat().len(), 2_048);
        assert_eq!(drawn.len(), 2_012, "the docs give this number");
    }
}
