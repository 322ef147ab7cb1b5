//! The Hamiltonian, in terms of the overlaps.

use super::{Error, require};

/// The constants of the energy and its temperature. Start from [`Model::PAPER`] and set fields.
///
/// With `m` the overlaps, `σ` the spins and `h` the cue, the energy is
///
/// ```text
/// H = -(N/2) Σ_a Σ_μ (m_μ^a)^P  +  N λ Σ_{a<b} Σ_μ (m_μ^a m_μ^b)^(D/2)  -  θ Σ_a h · σ^a
/// ```
///
/// The paper prints λ/2 in the second term, but its fields and its theory follow from λ.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// How many modules there are: L.
    pub modules: usize,
    /// The even order of the attraction within a module: P.
    pub auto_order: u32,
    /// The even order of the repulsion between modules: D.
    pub hetero_order: u32,
    /// The strength of that repulsion: λ.
    pub coupling: f32,
    /// The pull of the cue: θ.
    pub cue_strength: f32,
    /// How strictly a spin follows its field: β.
    pub inverse_temperature: f32,
}

impl Model {
    /// The paper's dense network: L = 3, P = 4, D = 8, λ = 3.5, θ = 0.1, β = 10.
    pub const PAPER: Self = Self {
        modules: 3,
        auto_order: 4,
        hetero_order: 8,
        coupling: 3.5,
        cue_strength: 0.1,
        inverse_temperature: 10.0,
    };

    /// The same network with λ = 4.1, θ = 0.03 and β = 26, which suit [`MeanField::STEADY`].
    ///
    /// [`MeanField::STEADY`]: super::MeanField::STEADY
    pub const MEAN_FIELD: Self =
        Self { coupling: 4.1, cue_strength: 0.03, inverse_temperature: 26.0, ..Self::PAPER };

    pub(super) fn check(&self) -> Result<(), Error> {
        let even = |order: u32| (2..=32).contains(&order) && order.is_multiple_of(2);
        let constants = [self.coupling, self.cue_strength, self.inverse_temperature];
        require(self.modules > 0, "there must be at least one module")?;
        require(even(self.auto_order), "the order P must be even, from 2 to 32")?;
        require(even(self.hetero_order), "the order D must be even, from 2 to 32")?;
        require(constants.iter().all(|value| value.is_finite()), "λ, θ and β must be finite")
    }

    /// The weight of each pattern in `module`'s field, times `scale`. `overlaps` holds
    /// `weights.len()` values for each module.
    #[inline(always)]
    pub(super) fn weights(&self, overlaps: &[f32], module: usize, scale: f32, weights: &mut [f32]) {
        // Constant sizes let the compiler unroll the powers and the loop over the modules.
        match (self.modules, self.auto_order, self.hetero_order) {
            (3, 4, 8) => self.weights_at((3, 4, 8), overlaps, module, scale, weights),
            sizes => self.weights_at(sizes, overlaps, module, scale, weights),
        }
    }

    #[inline(always)]
    fn weights_at(
        &self,
        sizes: (usize, u32, u32),
        overlaps: &[f32],
        module: usize,
        scale: f32,
        weights: &mut [f32],
    ) {
        let (modules, auto, half, count) =
            (sizes.0, sizes.1 as i32, sizes.2 as i32 / 2, weights.len());
        let attraction = scale * auto as f32 / 2.0;
        let repulsion = scale * self.coupling * half as f32;
        for (pattern, weight) in weights.iter_mut().enumerate() {
            let overlap = |offset: usize| overlaps[(module + offset) % modules * count + pattern];
            let rivalry = (1..modules).fold(0.0, |sum, offset| sum + power(overlap(offset), half));
            *weight = attraction * power(overlap(0), auto - 1)
                - repulsion * power(overlap(0), half - 1) * rivalry;
        }
    }

    /// The first two terms of the energy, over N.
    pub(super) fn energy_per_site(&self, overlaps: &[f32]) -> f64 {
        let modules: Vec<&[f32]> = overlaps.chunks(overlaps.len() / self.modules).collect();
        let moment = |first: &[f32], second: &[f32], order: u32| -> f64 {
            let products = first.iter().zip(second).map(|(&a, &b)| f64::from(a) * f64::from(b));
            products.map(|product| product.powi(order as i32 / 2)).sum()
        };
        let mut energy = 0.0;
        for (index, own) in modules.iter().enumerate() {
            energy -= moment(own, own, self.auto_order) / 2.0;
            for other in &modules[..index] {
                energy += f64::from(self.coupling) * moment(own, other, self.hetero_order);
            }
        }
        energy
    }
}

/// `powi`, with the paper's powers written out, as the compiler makes no vector code of it.
#[inline(always)]
fn power(base: f32, exponent: i32) -> f32 {
    match exponent {
        3 => base * base * base,
        4 => (base * base) * (base * base),
        _ => base.powi(exponent),
    }
}
