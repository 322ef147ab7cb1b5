//! The shortcuts against full scans of the codebook.

use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;

use super::{dynamics::CODE_RADIUS, search::Likelihood, *};
use crate::{
    kernels::Block,
    row::WORDS,
    tam::{Drive, MeanField, Model, Network, Source, State},
};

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

#[test]
fn a_listing_agrees_with_the_exact_likelihood() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let codebook = Codebook::random(&mut rng);
    for (flip, known) in [(0.39, Row::ALL), (0.3, Row::random(&mut rng) & Row::random(&mut rng))] {
        let row = flipped(codebook.majority(Symbol::random(&mut rng)), flip, &mut rng);
        let cue = Cue::new(row, known);
        let exact = |symbol: Symbol| {
            let wrong = ((row ^ codebook.majority(symbol)) & known).count() as f64;
            (wrong * (2.0 * flip).ln() + (known.count() as f64 - wrong) * (2.0 - 2.0 * flip).ln())
                as f32
        };
        let mut all: Vec<f32> = every_symbol().map(exact).collect();
        all.sort_by(|a, b| b.total_cmp(a));

        let odds = Odds::new(Temperature::ZERO, 1.0 - 2.0 * flip as f32, 1.0);
        let listing = Listing::new(&codebook, &cue, &odds);
        // It deepens by steps, none of which may miss a symbol or list one again.
        let leaders = Listing::new(&codebook, &cue, &odds).leaders(all[0], 2000);
        for (&(score, symbol), best) in leaders[..200].iter().zip(all) {
            assert!((score - exact(symbol)).abs() < 0.01 && (score - best).abs() < 0.01);
            assert!((listing.score(symbol) - score).abs() < 0.01);
        }
    }
}

#[test]
fn presence_is_standard_on_noise_and_measures_a_mixture() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let codebook = Codebook::random(&mut rng);
    for known in [Row::ALL, Row::from_fn(|site| site < 20)] {
        let sigmas = |_| {
            Presence::of(&codebook, &[(); 13].map(|()| Cue::new(Row::random(&mut rng), known)))
                .sigmas()
        };
        let sigmas: Vec<f32> = (0..1000).map(sigmas).collect();
        let moment = |order: i32| sigmas.iter().map(|it| it.powi(order)).sum::<f32>() / 1000.0;
        assert!(
            moment(1).abs() < 0.1 && (moment(2) - 1.0).abs() < 0.2,
            "{} {}",
            moment(1),
            moment(2)
        );
    }
    let row =
        |_| Cue::new(flipped(codebook.majority(Symbol::random(&mut rng)), 0.3, &mut rng), Row::ALL);
    let lean = Presence::of(&codebook, &Vec::from_iter((0..200).map(row))).lean(0.0);
    assert!((lean - 0.2).abs() < 0.01, "{lean}");
}

#[test]
fn sublattices_give_the_updates_that_sites_do() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    let codebook = Codebook::random(&mut rng);
    let network = Network::new(&codebook.patterns, Model::MEAN_FIELD).unwrap();
    // One sweep, before any pattern fades, and before rounding can tip a module another way.
    let schedule = MeanField { sweeps: 1, negligible: 0.15, ..MeanField::STEADY };
    for trial in 0..50 {
        let known = if trial % 2 == 0 { Row::ALL } else { Row::random(&mut rng) };
        let cue =
            Cue::new(flipped(codebook.majority(Symbol::random(&mut rng)), 0.1, &mut rng), known);
        let values = array::from_fn::<_, WORDS, _>(|word| {
            let value = |site: usize| if site < SITES { cue.get(site).into() } else { 0.0 };
            Block(array::from_fn(|bit| value(64 * word + bit)))
        });
        let dots = codebook.dots(&cue).map(|dot| dot as f32);
        let [on_sites, folded] = [Source::Values(&values), Source::Packed(&cue, &codebook.rows)]
            .map(|source| {
                let drive = Drive { source, power: cue.power() as f32, overlaps: &dots };
                let mut state = State::new(3, &codebook.patterns);
                network.relax(&drive, &schedule, &mut state, &mut |_| {});
                state
            });
        for module in 0..3 {
            // On sites, a pattern that has faded is left out after the sweep, and reads 0.
            let pairs = on_sites.overlaps(module).into_iter().zip(folded.overlaps(module));
            let kept: Vec<_> = pairs.filter(|(a, _)| *a != 0.0).collect();
            assert!(
                kept.len() >= 2 && kept.iter().all(|(a, b)| (a - b).abs() < 1e-4),
                "trial {trial}"
            );
            assert_eq!(on_sites.sign_product([module; 3]), folded.sign_product([module; 3]));
        }
    }
}

#[test]
fn a_cue_rounds_its_values() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for largest in [1.4, 3.4, 9.0] {
        let values = [(); SITES].map(|()| rng.next_u32() as i32 as f32 / i32::MAX as f32 * largest);
        let cue = Cue::from_fn(|site| values[site]);
        assert!((0..SITES).all(|it| cue.get(it) == values[it].round().clamp(-7.0, 7.0) as i8));
        assert_eq!(cue.is_one_copy(), largest < 1.5);
    }
}
