//! Every path that this processor can run, against plain arithmetic.

mod decoding;

use std::array;

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::*;
use crate::row::{PATTERNS, SITES};

fn on_every_path(test: impl Fn(Kernels, &mut ChaCha8Rng)) {
    for (name, kernels) in Kernels::available() {
        println!("path {name}");
        test(kernels, &mut ChaCha8Rng::seed_from_u64(1));
    }
}

fn blocks(count: usize, rng: &mut ChaCha8Rng) -> Vec<Block> {
    (0..count)
        .map(|_| Block(array::from_fn(|_| rng.next_u32() as i32 as f32 / i32::MAX as f32)))
        .collect()
}

fn flat(blocks: &[Block]) -> Vec<f32> {
    blocks.iter().flat_map(|block| block.0).collect()
}

#[test]
fn fields_tanh_and_overlaps() {
    on_every_path(|kernels, rng| {
        for (stride, count) in [(1, 0), (1, 1), (3, 7), (8, 13)] {
            let (patterns, base) = (blocks(stride * 20, rng), blocks(stride, rng));
            let indices: Vec<usize> = (0..count).map(|_| rng.next_u32() as usize % 20).collect();
            let weights: Vec<f32> = (0..count).map(|term| term as f32 - 2.5).collect();
            let (mut fields, mut responses, mut dots) =
                (base.clone(), base.clone(), vec![0.0; count]);
            kernels.superpose(&patterns, (&indices, &weights), &base, &mut fields);
            kernels.respond(&patterns, (&indices, &weights), &base, &mut responses);
            kernels.project(&patterns, &indices, &base, &mut dots);

            let (mut expected, base) = (flat(&base), flat(&base));
            for ((&index, weight), dot) in indices.iter().zip(weights).zip(dots) {
                let pattern = flat(&patterns[index * stride..][..stride]);
                expected.iter_mut().zip(&pattern).for_each(|(sum, site)| *sum += weight * site);
                assert!(
                    (dot - pattern.iter().zip(&base).map(|(a, b)| a * b).sum::<f32>()).abs() < 1e-3
                );
            }
            for ((expected, field), response) in
                expected.into_iter().zip(flat(&fields)).zip(flat(&responses))
            {
                assert!(
                    (field - expected).abs() < 1e-4 && (response - expected.tanh()).abs() < 2e-4
                );
            }
        }
    });
}

#[test]
fn bits_to_values_and_back() {
    on_every_path(|kernels, rng| {
        let (chosen, signs) = (Row::random(rng), Row::random(rng));
        let mut values = [Block::ZERO; 8];
        kernels.add_where(&chosen.0, 2.0, &mut values);
        kernels.apply_signs(&signs.0, &mut values);
        let (second, third, mut product) = (blocks(8, rng), blocks(8, rng), Row::default());
        kernels.sign_product([&values, &second, &third], &mut product.0);

        let (values, second, third) = (flat(&values), flat(&second), flat(&third));
        for site in 0..SITES {
            let sign = f32::from(signs.signs()[site]);
            assert_eq!(values[site], if chosen.get(site) { 2.0 * sign } else { 0.0 });
            assert_eq!(product.get(site), sign * second[site] * third[site] > 0.0);
        }
    });
}

#[test]
fn weighted_distances() {
    on_every_path(|kernels, rng| {
        let rows: [Row; 19] = array::from_fn(|_| Row::random(rng));
        let (signs, planes) = (Row::random(rng), [Row::ALL, Row::random(rng), Row::random(rng)]);
        for depth in 1..=3 {
            let mut distances = [0; 24];
            kernels.distances(
                &Group::pack::<3>(rows.iter()),
                &signs,
                &planes[..depth],
                &mut distances,
            );
            for (row, distance) in rows.iter().zip(distances) {
                let weight = |site: usize| {
                    (0..depth).map(|level| u32::from(planes[level].get(site)) << level).sum::<u32>()
                };
                assert_eq!(
                    distance,
                    (0..SITES).filter(|&site| row.get(site) != signs.get(site)).map(weight).sum()
                );
            }
        }
    });
}

#[test]
fn the_mask_matches_the_explicit_tensor() {
    on_every_path(|kernels, rng| {
        let patterns: [Row; PATTERNS] = array::from_fn(|_| Row::random(rng));
        let xi = patterns.map(|pattern| pattern.signs());
        let coupling = |i: usize, j: usize| {
            if i == j { 0 } else { xi.iter().map(|xi| i32::from(xi[i] * xi[j])).sum() }
        };
        let tensor: Vec<Vec<i32>> =
            (0..SITES).map(|i| (0..SITES).map(|j| coupling(i, j)).collect()).collect();

        let mut ties = 0;
        for count in [1, 17, ROWS_AT_ONCE] {
            let taus: Vec<Row> = (0..count).map(|_| Row::random(rng)).collect();
            let mut masks = taus.clone();
            kernels.hebbian_step(&HebbianStep::new(&patterns), &mut masks);
            for (tau, mask) in taus.iter().map(Row::signs).zip(masks) {
                let field = |i: usize| {
                    tensor[i].iter().zip(tau).map(|(j, tau)| j * i32::from(tau)).sum::<i32>()
                };
                ties += (0..SITES).filter(|&site| field(site) == 0).count();
                assert_eq!(mask, Row::from_fn(|site| 2 * field(site) + i32::from(tau[site]) > 0));
            }
        }
        assert!(ties > 0, "the rule for a zero sum went untested");
    });
}

#[test]
fn transposition() {
    on_every_path(|kernels, rng| {
        let tile: [[u64; 8]; 64] = array::from_fn(|_| array::from_fn(|_| rng.next_u64()));
        let mut turned = tile;
        kernels.transpose(&mut turned);
        for (row, column, matrix) in (0..64 * 64 * 8).map(|n| (n % 64, n / 64 % 64, n / 4096)) {
            assert_eq!(tile[row][matrix] >> column & 1, turned[column][matrix] >> row & 1);
        }
    });
}
