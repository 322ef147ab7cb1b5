//! The three ways in which an eavesdropper guesses a row's word from known pairs.

use ndarray::{Array2, Axis};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use smartcore::{
    ensemble::random_forest_classifier::{
        RandomForestClassifier, RandomForestClassifierParameters,
    },
    linalg::basic::matrix::DenseMatrix,
};

use super::{
    perceptron,
    samples::{CLASSES, Samples},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Classifier {
    Perceptron,
    /// smartcore's, with the paper's 100 trees.
    Forest,
    /// Scores a class by the mean squared inner product with its known rows.
    SecondOrder,
}

impl Classifier {
    /// A word for each of `rows`. `known` must hold every word.
    pub(super) fn guess(
        self,
        known: &Samples,
        rows: &Array2<f32>,
        rng: &mut ChaCha8Rng,
    ) -> Vec<usize> {
        match self {
            Self::Perceptron => best_classes(&perceptron::scores(known, rows, rng)),
            Self::Forest => forest(known, rows, rng.next_u64()),
            Self::SecondOrder => best_classes(&second_order(known, rows)),
        }
    }
}

/// The column of the highest score in each row.
pub(super) fn best_classes(scores: &Array2<f32>) -> Vec<usize> {
    let best = |row| (0..CLASSES).max_by(|&a, &b| scores[(row, a)].total_cmp(&scores[(row, b)]));
    (0..scores.nrows()).filter_map(best).collect()
}

fn forest(known: &Samples, rows: &Array2<f32>, seed: u64) -> Vec<usize> {
    let matrix = |rows: &Array2<f32>, by_column: bool| {
        let values = if by_column { rows.t() } else { rows.view() }.iter().copied().collect();
        DenseMatrix::new(rows.nrows(), rows.ncols(), values, by_column).expect("the shape fits")
    };
    let parameters = RandomForestClassifierParameters::default().with_n_trees(100).with_seed(seed);
    // Training scans columns, and guessing scans rows.
    RandomForestClassifier::fit(&matrix(&known.rows, true), &known.labels, parameters)
        .and_then(|forest| forest.predict(&matrix(rows, false)))
        .expect("there is a label for each row, and more than one class")
}

/// The mask lies near the span of the patterns, so its pair correlations do not average away. A
/// row's mixture only changes their signs, and in the same way each time that its word is sent.
fn second_order(known: &Samples, rows: &Array2<f32>) -> Array2<f32> {
    let mut scores = Array2::zeros((rows.nrows(), CLASSES));
    for (class, mut column) in scores.columns_mut().into_iter().enumerate() {
        let members = Vec::from_iter((0..known.labels.len()).filter(|&i| known.labels[i] == class));
        for chunk in members.chunks(256) {
            let products = rows.dot(&known.rows.select(Axis(0), chunk).t());
            column += &(products.map_axis(Axis(1), |row| row.dot(&row)) / members.len() as f32);
        }
    }
    scores
}
