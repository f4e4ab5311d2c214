//! The Bayesian lasso: Laplace priors, as scale mixtures of normals (Park and Casella 2008).

use super::ridge::Ridge;
use super::shrinkage::Shrinkage;
use crate::Rng;

/// Its rate has a gamma prior. If it is `adaptive`, each column has a rate of its own.
pub struct Lasso {
    pub columns: Vec<usize>,
    pub adaptive: bool,
    pub shape: f64,
    pub rate: f64,
}

/// Some columns, each with a known rate.
pub struct FixedLasso(pub Vec<(usize, f64)>);

/// The precision of the normal that a Laplace prior with rate `lambda` mixes over, given its value.
fn laplace_precision(value: f64, lambda: f64, rng: &mut Rng) -> f64 {
    rng.reciprocal_inverse_gaussian(value.abs() / lambda, lambda * lambda).recip()
}

impl Shrinkage for Lasso {
    fn columns(&self) -> Vec<usize> {
        self.columns.clone()
    }

    /// Each rate with the normal variances integrated out, then the variances given it.
    fn draw_ridge(&self, beta: &[f64], ridge: &mut Ridge, rng: &mut Rng) {
        for sharing in self.columns.chunks(if self.adaptive { 1 } else { self.columns.len().max(1) }) {
            let size: f64 = sharing.iter().map(|&j| beta[j].abs()).sum();
            let lambda = (rng.gamma(self.shape + sharing.len() as f64) / (self.rate + size)).max(1e-100);
            sharing.iter().for_each(|&j| ridge.precisions[j] = laplace_precision(beta[j], lambda, rng));
            ridge.global = -lambda.ln();
        }
    }

    fn stretched(&self, ridge: &Ridge, shift: f64) -> Option<(Ridge, f64)> {
        (!self.adaptive).then(|| {
            let precisions =
                ridge.precisions.iter().map(|precision| precision * (-2.0 * shift).exp()).collect();
            let change = -self.shape * shift - self.rate * (-ridge.global).exp() * (-shift).exp_m1();
            (Ridge { precisions, global: ridge.global + shift, locals: Vec::new() }, change)
        })
    }
}

impl Shrinkage for FixedLasso {
    fn columns(&self) -> Vec<usize> {
        self.0.iter().map(|rate| rate.0).collect()
    }

    fn draw_ridge(&self, beta: &[f64], ridge: &mut Ridge, rng: &mut Rng) {
        self.0.iter().for_each(|&(j, lambda)| ridge.precisions[j] = laplace_precision(beta[j], lambda, rng));
    }
}
