//! Systematic Reed-Solomon codes over the symbols' prime field.
//!
//! A word, read as a polynomial with its first symbol highest, is a codeword of `r` parity symbols
//! when it vanishes at `2^1 … 2^r`. Elsewhere in this file, polynomials run lowest term first.

use std::{iter, sync::LazyLock};

use crate::codebook::Symbol;

pub(super) const MAX_DATA: usize = 128;
pub(super) const MIN_PARITY: usize = 8;
pub(super) const MAX_PARITY: usize = 39;
const MAX_LEN: usize = MAX_DATA + MAX_PARITY;

/// Generates the field's multiplicative group.
const PRIMITIVE: Symbol = Symbol::reduce(2);

struct Tables {
    /// `rising[d][j]` is `2^(d j)`.
    rising: Vec<Vec<Symbol>>,
    /// `falling[d][j]` is `2^(-d j)`.
    falling: Vec<Vec<Symbol>>,
    /// For each amount of parity, the generator's lower terms, negated and highest first.
    generators: Vec<Vec<u32>>,
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let powers =
        |base: Symbol| iter::successors(Some(Symbol::ONE), move |&power| Some(power * base));
    let table = |base: Symbol| -> Vec<Vec<Symbol>> {
        powers(base).take(MAX_LEN).map(|base| powers(base).take(MAX_LEN).collect()).collect()
    };
    let generator = |parity: usize| {
        let terms = locator(powers(PRIMITIVE).skip(1).take(parity));
        terms[1..].iter().map(|&term| (Symbol::ZERO - term).get()).collect()
    };
    Tables {
        rising: table(PRIMITIVE),
        falling: table(PRIMITIVE.inverse()),
        generators: (0..=MAX_PARITY).map(generator).collect(),
    }
});

/// The `parity` symbols that make `data` a codeword.
pub(super) fn encode(data: &[Symbol], parity: usize) -> impl Iterator<Item = Symbol> + use<> {
    let generator = &TABLES.generators[parity];
    // Long division. A place gathers at most 39 products of 34 bits, so it is reduced just once.
    let mut work = [0u64; MAX_LEN];
    for (place, symbol) in data.iter().enumerate() {
        let lead = Symbol::reduce(work[place] + u64::from(symbol.get())).get();
        for (sum, &term) in work[place + 1..].iter_mut().zip(generator) {
            *sum = sum.wrapping_add(u64::from(lead) * u64::from(term));
        }
    }
    work.into_iter().skip(data.len()).take(parity).map(|sum| Symbol::ZERO - Symbol::reduce(sum))
}

/// A received word, with the checks that it fails.
#[derive(Clone)]
pub(super) struct Word {
    symbols: Vec<Symbol>,
    syndromes: Vec<Symbol>,
}

impl Word {
    pub(super) fn new(symbols: Vec<Symbol>, parity: usize) -> Self {
        let lowest_first: Vec<Symbol> = symbols.iter().rev().copied().collect();
        let syndromes =
            TABLES.rising[1..=parity].iter().map(|powers| dot(&lowest_first, powers)).collect();
        Self { symbols, syndromes }
    }

    pub(super) fn replace(&mut self, place: usize, symbol: Symbol) {
        let change = symbol - self.symbols[place];
        let powers = &TABLES.rising[self.degree(place)][1..];
        for (syndrome, &power) in self.syndromes.iter_mut().zip(powers) {
            *syndrome = *syndrome + change * power;
        }
        self.symbols[place] = symbol;
    }

    /// The codeword that differs from this word in `t` places besides the distinct `erased` ones,
    /// if there is one with `2t + erased.len()` at most the parity.
    pub(super) fn correct(&self, erased: &[usize]) -> Option<Vec<Symbol>> {
        let (tables, parity) = (&*TABLES, self.syndromes.len());
        let spare = parity.checked_sub(erased.len())?;
        let erasures = locator(erased.iter().map(|&place| tables.rising[self.degree(place)][1]));
        let errors =
            shortest_recurrence(&product(&self.syndromes, &erasures, parity)[erased.len()..]);
        let count = errors.len() - 1;
        if 2 * count > spare {
            return None;
        }

        let at = |polynomial: &[Symbol], place: usize| {
            dot(polynomial, &tables.falling[self.degree(place)])
        };
        let is_error =
            |place: &usize| at(&errors, *place) == Symbol::ZERO && !erased.contains(place);
        let wrong: Vec<usize> = (0..self.symbols.len()).filter(is_error).take(count).collect();
        if wrong.len() != count {
            return None;
        }

        // Forney's formula gives the size of each error.
        let all = product(&errors, &erasures, errors.len() + erased.len());
        let evaluator = product(&self.syndromes, &all, parity);
        let slope: Vec<Symbol> =
            all[1..].iter().zip(1..).map(|(&term, n)| term * Symbol::reduce(n)).collect();
        let mut corrected = self.symbols.clone();
        for &place in erased.iter().chain(&wrong) {
            corrected[place] =
                corrected[place] + at(&evaluator, place) * at(&slope, place).inverse();
        }
        Some(corrected)
    }

    fn degree(&self, place: usize) -> usize {
        self.symbols.len() - 1 - place
    }
}

fn dot<'a>(first: &[Symbol], second: impl IntoIterator<Item = &'a Symbol>) -> Symbol {
    let products = first.iter().zip(second).map(|(a, b)| u64::from(a.get()) * u64::from(b.get()));
    Symbol::reduce(products.fold(0, u64::wrapping_add))
}

/// The lowest `terms` terms of a product.
fn product(first: &[Symbol], second: &[Symbol], terms: usize) -> Vec<Symbol> {
    let term = |degree: usize| {
        let highest = degree.min(second.len() - 1);
        dot(&first[degree - highest..], second[..=highest].iter().rev())
    };
    (0..terms).map(term).collect()
}

/// `Π (1 - root · x)`.
fn locator(roots: impl Iterator<Item = Symbol>) -> Vec<Symbol> {
    let mut terms = Vec::with_capacity(MAX_PARITY + 1);
    terms.push(Symbol::ONE);
    for root in roots {
        terms.push(Symbol::ZERO);
        for degree in (1..terms.len()).rev() {
            terms[degree] = terms[degree] - root * terms[degree - 1];
        }
    }
    terms
}

/// Berlekamp-Massey, without divisions: the result is right up to a constant factor.
fn shortest_recurrence(sequence: &[Symbol]) -> Vec<Symbol> {
    let (mut current, mut previous) = (vec![Symbol::ONE], vec![Symbol::ONE]);
    let (mut previous_miss, mut gap) = (Symbol::ONE, 1);
    for step in 0..sequence.len() {
        let miss = dot(&current, sequence[..=step].iter().rev());
        if miss != Symbol::ZERO {
            let mut next: Vec<Symbol> = current.iter().map(|&term| term * previous_miss).collect();
            next.resize(next.len().max(previous.len() + gap), Symbol::ZERO);
            for (term, &old) in next[gap..].iter_mut().zip(&previous) {
                *term = *term - miss * old;
            }
            if next.len() > current.len() {
                (previous, previous_miss, gap) = (current, miss, 0);
            }
            current = next;
        }
        gap += 1;
    }
    current
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand_core::{Rng, SeedableRng};

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(1000))]

        #[test]
        fn mends_all_that_its_distance_allows(
            data_len in 1..=MAX_DATA, parity in MIN_PARITY..=MAX_PARITY,
            errors in 0..=MAX_PARITY, slack in 0..3usize, seed: u64,
        ) {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let mut codeword: Vec<Symbol> = (0..data_len).map(|_| Symbol::random(&mut rng)).collect();
            codeword.extend(encode(&codeword, parity));

            let errors = errors % (parity / 2 + 1);
            let erasures = (parity - 2 * errors).saturating_sub(slack);
            let mut places: Vec<usize> = (0..codeword.len()).collect();
            places.sort_by_cached_key(|_| rng.next_u32());
            let mut word = Word::new(codeword.clone(), parity);
            for &place in &places[..erasures + errors] {
                word.replace(place, Symbol::random(&mut rng));
            }
            prop_assert_eq!(word.correct(&places[..erasures]), Some(codeword));
        }

        #[test]
        fn whatever_it_gives_for_noise_is_a_codeword(
            parity in MIN_PARITY..=MAX_PARITY, erasures in 0..=MAX_PARITY + 1, seed: u64,
        ) {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let noise = (0..100).map(|_| Symbol::random(&mut rng)).collect();
            match Word::new(noise, parity).correct(&(0..erasures).collect::<Vec<_>>()) {
                Some(word) => {
                    let (data, checks) = word.split_at(100 - parity);
                    prop_assert_eq!(encode(data, parity).collect::<Vec<_>>(), checks);
                }
                None => prop_assert_ne!(erasures, parity),
            }
        }
    }
}
