//! Priors that select or shrink coefficients. Each is normal given a ridge and the included groups.

use super::horseshoe::Horseshoe;
use super::ridge::Ridge;
use crate::Rng;

#[derive(Clone)]
pub enum Shrinkage {
    None,
    SpikeSlab {
        /// Columns that enter or leave together, with their prior log odds of inclusion.
        groups: Vec<(Vec<usize>, f64)>,
        /// Each column's slab precision; zero where it has no slab.
        precisions: Vec<f64>,
    },
    /// Laplace priors on `columns`, whose rate has a gamma prior: one each if `adaptive`.
    Lasso {
        columns: Vec<usize>,
        adaptive: bool,
        shape: f64,
        rate: f64,
    },
    /// Laplace priors on some columns, each with a known rate.
    FixedLasso(Vec<(usize, f64)>),
    Horseshoe(Horseshoe),
}

/// The precision of the normal that a Laplace prior with rate `lambda` mixes over, given its value.
fn laplace_precision(value: f64, lambda: f64, rng: &mut Rng) -> f64 {
    rng.reciprocal_inverse_gaussian(value.abs() / lambda, lambda * lambda).recip()
}

impl Shrinkage {
    /// A state that suits these coefficients. Its precisions are yet to be drawn.
    pub fn start(&self, beta: &[f64]) -> Ridge {
        let mut ridge = Ridge { precisions: vec![0.0; beta.len()], global: 0.0, locals: Vec::new() };
        if let Self::Horseshoe(horseshoe) = self {
            horseshoe.start(beta, &mut ridge);
        }
        ridge
    }

    /// The columns on which it acts, in order.
    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::None => Vec::new(),
            Self::SpikeSlab { precisions, .. } => {
                (0..precisions.len()).filter(|&j| precisions[j] > 0.0).collect()
            }
            Self::Lasso { columns, .. } | Self::Horseshoe(Horseshoe { columns, .. }) => columns.clone(),
            Self::FixedLasso(rates) => rates.iter().map(|rate| rate.0).collect(),
        }
    }

    /// The columns that can be left out.
    pub fn groups(&self) -> &[(Vec<usize>, f64)] {
        if let Self::SpikeSlab { groups, .. } = self { groups } else { &[] }
    }

    /// The ridge with the shared scale, and each coefficient's with it, multiplied by `exp(shift)`, and the change
    /// in the log prior. `None` if there is no such scale.
    pub fn stretched(&self, ridge: &Ridge, shift: f64) -> Option<(Ridge, f64)> {
        if let Self::Horseshoe(horseshoe) = self {
            return Some(horseshoe.stretched(ridge, shift));
        }
        let Self::Lasso { adaptive: false, shape, rate, .. } = self else { return None };
        let precisions = ridge.precisions.iter().map(|precision| precision * (-2.0 * shift).exp()).collect();
        let change = -shape * shift - rate * (-ridge.global).exp() * (-shift).exp_m1();
        Some((Ridge { precisions, global: ridge.global + shift, locals: Vec::new() }, change))
    }

    /// Draws the precision that the prior adds to each coefficient.
    pub fn draw_ridge(&self, beta: &[f64], ridge: &mut Ridge, rng: &mut Rng) {
        if let Self::Horseshoe(horseshoe) = self {
            return horseshoe.draw(beta, ridge, rng);
        }
        let Ridge { precisions: ridge, global, .. } = ridge;
        match self {
            Self::None | Self::Horseshoe(_) => {}
            Self::SpikeSlab { precisions, .. } => ridge.copy_from_slice(precisions),
            // Each rate with the normal variances integrated out, then the variances given it.
            Self::Lasso { columns, adaptive, shape, rate } => {
                for sharing in columns.chunks(if *adaptive { 1 } else { columns.len().max(1) }) {
                    let size: f64 = sharing.iter().map(|&j| beta[j].abs()).sum();
                    let lambda = (rng.gamma(shape + sharing.len() as f64) / (rate + size)).max(1e-100);
                    sharing.iter().for_each(|&j| ridge[j] = laplace_precision(beta[j], lambda, rng));
                    *global = -lambda.ln();
                }
            }
            Self::FixedLasso(rates) => {
                rates.iter().for_each(|&(j, lambda)| ridge[j] = laplace_precision(beta[j], lambda, rng));
            }
        }
    }
}
