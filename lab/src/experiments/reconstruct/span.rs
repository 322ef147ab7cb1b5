//! The acceptance test, which sees only J².

use ndarray::{Array1, Array2, ArrayView1};

/// What is left of a column inside the span is rounding error, far below this share of its square.
const RESIDUE: f64 = 1e-12;

/// The range of J² with its diagonal, which is the span of the patterns.
pub(super) struct Span {
    /// Orthonormal rows.
    basis: Array2<f64>,
}

impl Span {
    /// Gram-Schmidt on the rows of the symmetric `couplings`.
    pub(super) fn of(couplings: &Array2<f64>) -> Self {
        let mut span = Self { basis: Array2::zeros((0, couplings.ncols())) };
        // J² has no negative eigenvalue, so the basis is whole once it accounts for the trace.
        let mut unexplained = couplings.diag().sum();
        for row in couplings.rows() {
            if unexplained < 1e-6 {
                break;
            }
            // The second pass takes out the rounding errors of the first.
            let rest = span.rejection(span.rejection(row).view());
            let square = rest.dot(&rest);
            if square > RESIDUE * row.dot(&row) {
                let unit = rest / square.sqrt();
                unexplained -= unit.dot(&couplings.dot(&unit));
                span.basis.push_row(unit.view()).expect("the rows have one length");
            }
        }
        span
    }

    /// The share of its squared norm that `spins` keeps when projected: 1 for a pattern, about
    /// 3/4 + load/4 for a mixture of three, and about the load for anything else.
    pub(super) fn kept(&self, spins: &Array1<f32>) -> f64 {
        let spins = spins.mapv(f64::from);
        let parts = self.basis.dot(&spins);
        parts.dot(&parts) / spins.dot(&spins)
    }

    fn rejection(&self, vector: ArrayView1<f64>) -> Array1<f64> {
        let mut rest = vector.to_owned();
        for unit in self.basis.rows() {
            let along = unit.dot(&rest);
            rest.scaled_add(-along, &unit);
        }
        rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        disentangling::{MEMBERS, draw_patterns},
        experiments::reconstruct::pair_couplings,
        trials::Trials,
    };

    #[test]
    fn a_pattern_keeps_all_its_norm_and_a_mixture_does_not() {
        let rng = &mut Trials::small().generator("span");
        let patterns = draw_patterns(400, 0.3, rng).unwrap();
        let span = Span::of(&pair_couplings(&patterns));
        assert_eq!(span.basis.nrows(), 120);
        assert!((span.kept(&patterns.get(7).unwrap().into()) - 1.0).abs() < 1e-9);
        let mixture = patterns.mixture(&MEMBERS, 0.0, rng).unwrap();
        assert!((span.kept(&mixture.into()) - 0.825).abs() < 0.04);
    }
}
