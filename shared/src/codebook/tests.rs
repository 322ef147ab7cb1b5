//! The shortcuts against full scans of the codebook.

use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;

use super::{dynamics::CODE_RADIUS, search::Likelihood, *};

fn every_symbol() -> impl Iterator<Item = Symbol> {
    (0..).map_while(Symbol::new)
}

fn flipped(row: Row, chance: f64, rng: &mut ChaCha8Rng) -> Row {
    row ^ Row::from_fn(|_| f64::from(rng.next_u32()) < chance * f64::from(u32::MAX))
}

#[test]
fn symbols_are_triplets_and_a_field() {
    for symbol in every_symbol() {
        let [i, j, k] = symbol.triplet();
        assert_eq!(i + j * (j - 1) / 2 + k * (k - 1) * (k - 2) / 6, symbol.get() as usize);
        assert_eq!(Symbol::from_triplet([k, i, j]), Some(symbol));
        assert!(symbol == Symbol::ZERO || symbol * symbol.inverse() == Symbol::ONE);
    }
    assert_eq!([[1, 1, 2], [87, 88, 89]].map(Symbol::from_triplet), [None, None]);
}

#[test]
fn the_fast_code_match_agrees_with_a_full_scan() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let codebook = Codebook::random(&mut rng);
    let codes: Vec<(Symbol, Row)> =
        every_symbol().map(|symbol| (symbol, codebook.code(symbol))).collect();
    let mut answered = 0;
    for trial in 0..100 {
        // From the code itself, through noise, to its negative.
        let sent = Symbol::random(&mut rng);
        let product = flipped(codebook.code(sent), f64::from(trial) / 99.0, &mut rng);
        let distance = |code: Row| (product ^ code).count().min(product.times(code).count());
        let &(nearest, code) = codes.iter().min_by_key(|(_, code)| distance(*code)).unwrap();

        let fast = codebook.match_code(product, sent.triplet());
        assert_eq!(fast, (distance(code) < CODE_RADIUS).then_some(nearest));
        assert_eq!(codebook.match_code(product, (sent + Symbol::ONE).triplet()), None);
        answered += usize::from(fast.is_some());
    }
    assert!(answered > 20);
}

#[test]
fn the_search_agrees_with_a_full_scan() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let codebook = Codebook::random(&mut rng);
    let t_enc = Temperature::default();
    let likelihood = Likelihood::new(t_enc, 0.32, 1.0);
    for _ in 0..20 {
        let sent =
            codebook.noisy_mixture(Symbol::random(&mut rng), t_enc.flip_thresholds(), &mut rng);
        let cue = Cue::new(flipped(sent, 0.34, &mut rng), Row::ALL);
        let best = every_symbol()
            .map(|symbol| codebook.score(&cue, symbol, &likelihood))
            .fold(f32::MIN, f32::max);
        assert_eq!(codebook.search(&cue, &likelihood).leaders[0].1, best);
    }
}

#[test]
fn a_mixture_overlaps_its_patterns_as_the_closed_form_says() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let codebook = Codebook::random(&mut rng);
    for (t_enc, expected) in [(0.0, 0.5), (1.0, 0.5), (2.0, 0.375), (4.0, 0.25)] {
        let thresholds = Temperature::new(t_enc).unwrap().flip_thresholds();
        let overlap = |_| {
            let symbol = Symbol::random(&mut rng);
            let row = Cue::new(codebook.noisy_mixture(symbol, thresholds, &mut rng), Row::ALL);
            f64::from(row.dot(codebook.members(symbol)[0])) / SITES as f64
        };
        let mean = (0..1000).map(overlap).sum::<f64>() / 1000.0;
        assert!((mean - expected).abs() < 0.01, "T_enc {t_enc}: {mean}");
    }
}
