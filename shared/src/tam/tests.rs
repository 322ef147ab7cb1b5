//! The network against explicit Hebbian tensors, and its schedules against each other.

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::*;

/// `Σ J[i1..in] v1[i1] … vn[in]`, entry by entry, with `J = N^(1-n) Σ_μ ξ_i1 … ξ_in`.
fn contract(patterns: &[Vec<f32>], vectors: &[&[f32]]) -> f64 {
    let (sites, order) = (patterns[0].len(), vectors.len() as u32);
    let term = |entry: usize| {
        let indices = || (0..order).map(move |axis| entry / sites.pow(axis) % sites);
        let coupling: f32 =
            patterns.iter().map(|xi| indices().map(|site| xi[site]).product::<f32>()).sum();
        f64::from(
            coupling * indices().zip(vectors).map(|(site, vector)| vector[site]).product::<f32>(),
        )
    };
    (0..sites.pow(order)).map(term).sum::<f64>() / (sites as f64).powi(order as i32 - 1)
}

#[test]
fn fields_and_energy_match_the_explicit_tensors() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (sites, modules, auto_order, hetero_order) in
        [(4, 3, 4, 8), (7, 3, 2, 2), (5, 2, 4, 4), (5, 4, 6, 4), (67, 3, 2, 2)]
    {
        let patterns = Patterns::random(4, sites, &mut rng).unwrap();
        let xi: Vec<Vec<f32>> = (0..4).map(|index| patterns.get(index).unwrap()).collect();
        let model = Model { modules, auto_order, hetero_order, ..Model::PAPER };
        let network = Network::new(&patterns, model).unwrap();
        let mut signs = |count: usize| -> Vec<f32> {
            (0..count).map(|_| [-1.0, 1.0][rng.next_u32() as usize % 2]).collect()
        };
        let (spins, cue) = (signs(modules * sites), signs(sites));
        let sigma: Vec<&[f32]> = spins.chunks(sites).collect();

        let (p, half) = (auto_order as usize, hetero_order as usize / 2);
        let (lambda, theta) = (f64::from(model.coupling), f64::from(model.cue_strength));
        let fields = network.fields(&spins, &cue).unwrap();
        let mut energy = 0.0;
        for a in 0..modules {
            // Each term with its first axis left open, for `open` to fill.
            let auto = |open: &[f32]| contract(&xi, &[vec![open], vec![sigma[a]; p - 1]].concat());
            let hetero = |open: &[f32], b: usize| {
                contract(
                    &xi,
                    &[vec![open], vec![sigma[a]; half - 1], vec![sigma[b]; half]].concat(),
                )
            };
            for site in 0..sites {
                let unit: Vec<f32> = (0..sites).map(|other| f32::from(other == site)).collect();
                let repulsion: f64 =
                    (0..modules).filter(|&b| b != a).map(|b| hetero(&unit, b)).sum();
                let field = p as f64 / 2.0 * auto(&unit) - lambda * half as f64 * repulsion
                    + theta * f64::from(cue[site]);
                assert!((f64::from(fields[a * sites + site]) - field).abs() < 1e-4, "{model:?}");
                energy -= theta * f64::from(cue[site] * sigma[a][site]);
            }
            energy +=
                lambda * (0..a).map(|b| hetero(sigma[a], b)).sum::<f64>() - auto(sigma[a]) / 2.0;
        }
        assert!((network.energy(&spins, &cue).unwrap() - energy).abs() < 1e-4, "{model:?}");
    }
}

/// How many of 60 mixtures come apart.
fn disentangled(model: Model, schedule: Schedule) -> usize {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let patterns = Patterns::random(90, 500, &mut rng).unwrap();
    let network = Network::new(&patterns, model).unwrap();
    let comes_apart = |&first: &usize| {
        let members = [first, first + 7, first + 20];
        let cue = patterns.mixture(&members, 0.0, &mut rng).unwrap();
        let state = network.run(&cue, schedule, &mut rng, |_| {}).unwrap();
        members
            .iter()
            .all(|&member| (0..3).any(|module| state.overlaps(module)[member].abs() > 0.69))
    };
    (0..60).filter(comes_apart).count()
}

#[test]
fn only_the_parallel_schedule_fails_to_decode() {
    assert!(disentangled(Model::PAPER, Schedule::Parallel { steps: 50 }) < 30);
    assert!(disentangled(Model::PAPER, Schedule::Partial { share: 0.5, steps: 50 }) >= 58);
    assert_eq!(disentangled(Model::MEAN_FIELD, Schedule::MeanField(MeanField::STEADY)), 60);
}

#[test]
fn without_repulsion_the_modules_never_part() {
    let independent = Model { coupling: 0.0, ..Model::MEAN_FIELD };
    assert_eq!(disentangled(independent, Schedule::MeanField(MeanField::STEADY)), 0);
}

#[test]
fn doing_less_ends_where_the_full_schedule_does() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let patterns = Patterns::random(90, 500, &mut rng).unwrap();
    let network = Network::new(&patterns, Model::MEAN_FIELD).unwrap();
    let full = MeanField { negligible: 0.0, settled: 2.0, ..MeanField::STEADY };
    for first in 0..60 {
        let cue = patterns.mixture(&[first, first + 3, first + 11], 3.0, &mut rng).unwrap();
        let [quick, thorough] = [MeanField::STEADY, full].map(|schedule| {
            let state = network.run(&cue, Schedule::MeanField(schedule), &mut rng, |_| {}).unwrap();
            let mut found = [0, 1, 2].map(|module| state.strongest(module).0);
            found.sort_unstable();
            found
        });
        assert_eq!(quick, thorough);
    }
}

#[test]
fn the_watcher_sees_the_start_and_every_step() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let patterns = Patterns::random(10, 100, &mut rng).unwrap();
    let cue = patterns.mixture(&[0, 1, 2], 0.0, &mut rng).unwrap();
    let mut seen = Vec::new();
    let network = Network::new(&patterns, Model::PAPER).unwrap();
    let end = network
        .run(&cue, Schedule::Parallel { steps: 5 }, &mut rng, |state| seen.push(state.overlaps(1)))
        .unwrap();
    assert_eq!(seen.len(), 6);
    assert_eq!(
        (&seen[0], &seen[5]),
        (&patterns.overlaps(&cue).unwrap(), &patterns.overlaps(&end.spins(1)).unwrap())
    );
}

#[test]
fn bad_arguments_are_errors() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let patterns = Patterns::random(10, 100, &mut rng).unwrap();
    assert!(Patterns::random(0, 100, &mut rng).is_err());
    assert!(patterns.mixture(&[10], 0.0, &mut rng).is_err());
    assert!(Network::new(&patterns, Model { auto_order: 3, ..Model::PAPER }).is_err());
    let network = Network::new(&patterns, Model::PAPER).unwrap();
    assert_eq!(
        network.energy(&[1.0; 300], &[1.0; 99]),
        Err(Error::Length { expected: 100, got: 99 })
    );
}
