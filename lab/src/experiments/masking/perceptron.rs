//! The paper's multilayer perceptron: 256 rectified units, trained by Adam on the cross-entropy.
//!
//! The paper uses scikit-learn's, so the start, the batches and the rates are its defaults.

use ndarray::{Array2, ArrayView2, Axis, Zip};
use rand::{RngExt, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::samples::{CLASSES, Samples};

const HIDDEN: usize = 256;
const BATCH: usize = 200;
const MAX_EPOCHS: usize = 200;
const LEARNING_RATE: f32 = 1e-3;
/// How much of the gradient's mean, and of its square's, outlasts a step.
const MEMORY: [f32; 2] = [0.9, 0.999];
/// At this mean loss the training set is learnt by heart, and further epochs change little.
const LEARNT: f32 = 0.01;

/// Trains on `known`, and scores each class for each of `rows`.
pub(super) fn scores(known: &Samples, rows: &Array2<f32>, rng: &mut ChaCha8Rng) -> Array2<f32> {
    let mut hidden = Layer::new(rows.ncols(), HIDDEN, rng);
    let mut output = Layer::new(HIDDEN, CLASSES, rng);
    let mut order = Vec::from_iter(0..known.labels.len());
    for _ in 0..MAX_EPOCHS {
        order.shuffle(rng);
        let mut loss = 0.0;
        for batch in order.chunks(BATCH) {
            let inputs = known.rows.select(Axis(0), batch);
            let active = rectified(hidden.apply(inputs.view()));
            let mut errors = output.apply(active.view());
            for (mut error, &sample) in errors.rows_mut().into_iter().zip(batch) {
                let largest = error.fold(f32::MIN, |most, &score| most.max(score));
                error.mapv_inplace(|score| (score - largest).exp());
                error /= error.sum();
                loss -= error[known.labels[sample]].ln();
                error[known.labels[sample]] -= 1.0;
            }
            errors /= batch.len() as f32;
            let blame =
                errors.dot(&output.weights.values.t()) * active.mapv(|x| f32::from(x > 0.0));
            output.learn(&active, &errors);
            hidden.learn(&inputs, &blame);
        }
        if loss < LEARNT * order.len() as f32 {
            break;
        }
    }
    output.apply(rectified(hidden.apply(rows.view())).view())
}

fn rectified(sums: Array2<f32>) -> Array2<f32> {
    sums.mapv_into(|sum| sum.max(0.0))
}

struct Layer {
    weights: Parameters,
    biases: Parameters,
}

impl Layer {
    /// Glorot's uniform start.
    fn new(inputs: usize, outputs: usize, rng: &mut ChaCha8Rng) -> Self {
        let bound = (6.0 / (inputs + outputs) as f32).sqrt();
        let mut draw = |rows| {
            let values =
                Array2::from_shape_simple_fn((rows, outputs), || rng.random_range(-bound..bound));
            let zeros = || Array2::zeros((rows, outputs));
            Parameters { values, mean: zeros(), square: zeros(), steps: 0 }
        };
        Self { weights: draw(inputs), biases: draw(1) }
    }

    fn apply(&self, inputs: ArrayView2<f32>) -> Array2<f32> {
        inputs.dot(&self.weights.values) + &self.biases.values
    }

    /// `errors` is the loss's gradient with respect to the layer's outputs.
    fn learn(&mut self, inputs: &Array2<f32>, errors: &Array2<f32>) {
        self.weights.descend(&inputs.t().dot(errors));
        self.biases.descend(&errors.sum_axis(Axis(0)).insert_axis(Axis(0)));
    }
}

/// Values, with Adam's running moments of their gradient.
struct Parameters {
    values: Array2<f32>,
    mean: Array2<f32>,
    square: Array2<f32>,
    steps: i32,
}

impl Parameters {
    fn descend(&mut self, gradient: &Array2<f32>) {
        self.steps += 1;
        let [first, second] = MEMORY.map(|memory| 1.0 - memory.powi(self.steps));
        let rate = LEARNING_RATE * second.sqrt() / first;
        let all = Zip::from(&mut self.values).and(&mut self.mean).and(&mut self.square);
        all.and(gradient).for_each(|value, mean, square, &slope| {
            *mean += (1.0 - MEMORY[0]) * (slope - *mean);
            *square += (1.0 - MEMORY[1]) * (slope * slope - *square);
            *value -= rate * *mean / (square.sqrt() + 1e-8);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{experiments::masking::classifier::best_classes, trials::Trials};

    /// No linear rule does better than chance here, so this needs the hidden layer to learn.
    #[test]
    fn learns_an_exclusive_or_among_distractions() {
        let rng = &mut Trials::small().generator("xor");
        let mut draw = || {
            let rows =
                Array2::from_shape_simple_fn((600, 20), || if rng.random() { 1f32 } else { -1.0 });
            let labels = rows.rows().into_iter().map(|row| usize::from(row[0] == row[1])).collect();
            Samples { rows, labels }
        };
        let (known, unseen) = (draw(), draw());
        assert_eq!(best_classes(&scores(&known, &unseen.rows, rng)), unseen.labels);
    }
}
