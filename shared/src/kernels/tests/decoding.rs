//! The kernels of the receiver's shortcuts: sublattices, and the search's triplets.

use super::*;

/// One update, with these weights.
#[derive(Clone, Copy)]
struct Once(Option<PerSplit>, PerSplit);

impl Course for Once {
    fn weights(&mut self) -> Option<PerSplit> {
        self.0.take()
    }

    fn advance(&mut self, sums: PerSplit) {
        self.1 = sums;
    }
}

#[test]
fn updates_on_classes() {
    on_every_path(|kernels, rng| {
        for count in 1..=MOST_SPLITS {
            let splits =
                array::from_fn(|it| if it < count { Row::random(rng) } else { Row::default() });
            let weights: [PerSplit; 3] = [0.4, -0.25, 0.65].map(|step| {
                array::from_fn(|it| if it < count { step * it as f32 - 0.71 } else { 0.0 })
            });
            let mut lattice =
                Lattice { splits, count, external: Block([0.303; 64]), ..Lattice::EMPTY };
            let (mut update, mut product) = (Once(Some(weights[0]), [0.0; 8]), Row::default());
            kernels.classify(&mut lattice);
            kernels.run_on_classes(&lattice, &mut update);
            kernels.class_sign_product(&lattice, weights.each_ref(), &mut product);

            let signs = splits.map(|row| row.signs().map(f32::from));
            let field = |weights: PerSplit, site: usize| {
                0.303 + signs.iter().zip(weights).map(|(row, it)| it * row[site]).sum::<f32>()
            };
            for (row, sum) in signs[..count].iter().zip(update.1) {
                let plain: f32 = (0..SITES).map(|it| row[it] * field(weights[0], it).tanh()).sum();
                assert!((sum - plain).abs() < 0.1);
            }
            let is_positive =
                |site| weights.iter().map(|&it| field(it, site)).product::<f32>() > 0.0;
            assert_eq!(product, Row::from_fn(is_positive));
        }
    });
}

#[test]
fn ranks() {
    on_every_path(|kernels, rng| {
        let values = array::from_fn(|_| rng.next_u32() as i32 % 40 * 87);
        let (mut order, mut plain) = ([0; PATTERNS], array::from_fn(|place| place as u8));
        kernels.rank(&values, &mut order);
        plain.sort_by_key(|&place| -values[usize::from(place)]);
        assert_eq!(order, plain);
    });
}

#[test]
fn triplet_scores() {
    on_every_path(|kernels, rng| {
        let patterns: [Row; PATTERNS] = array::from_fn(|_| Row::random(rng));
        let (signs, some) = (Row::random(rng), [(); 3].map(|()| Row::random(rng)));
        let order: Vec<u8> = (0..19).collect();
        let triplets: Vec<Triplet> = (0..19)
            .flat_map(|i| (i + 1..19).flat_map(move |j| (j + 1..19).map(move |k| [i, j, k, 0])))
            .collect();
        for planes in [&[Row::ALL], &some[..1], &some[..2], &some] {
            let linear = array::from_fn(|place| -(place as f32));
            let scorer =
                Scorer { patterns: &patterns, linear, signs, planes, base: 3.0, per_distance: 0.5 };
            let plain = |triplet: &Triplet| {
                let differs =
                    triplet[..3].iter().fold(signs, |row, &it| row ^ patterns[usize::from(it)]);
                let distance: usize =
                    (0..planes.len()).map(|it| (differs & planes[it]).count() << it).sum();
                3.0 - f32::from(triplet.iter().sum::<u8>()) + 0.5 * distance as f32
            };
            let mut scores = vec![0.0; triplets.len()];
            kernels.add_scores(&scorer, &triplets, &mut scores);
            assert_eq!(scores, Vec::from_iter(triplets.iter().map(plain)));

            let falling = array::from_fn(|place| if place < 19 { linear[place] } else { f32::MIN });
            let least = scores.iter().sum::<f32>() / scores.len() as f32;
            let band = Band { order: &order, falling: &falling, low: -30.0, high: -12.0, least };
            let mut scan = Scan::default();
            kernels.scan(&scorer, &band, &mut scan);
            let mut wanted: Vec<_> = scores.into_iter().zip(triplets.iter().copied()).collect();
            wanted.retain(|(_, triplet)| (13..=30).contains(&triplet.iter().sum::<u8>()));
            assert_eq!(scan.scored, wanted.len());
            wanted.retain(|(score, _)| *score >= least);
            assert!((50..scan.scored).contains(&wanted.len()));
            assert_eq!(scan.found, wanted);
        }
    });
}
