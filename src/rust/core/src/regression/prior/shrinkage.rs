//! Priors that select or shrink coefficients. Each is normal given a ridge and the included groups.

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
    Penalty(Vec<(usize, f64)>),
}

/// The precision of the normal that a Laplace prior with rate `lambda` mixes over, given its value.
fn laplace_precision(value: f64, lambda: f64, rng: &mut Rng) -> f64 {
    rng.reciprocal_inverse_gaussian(value.abs() / lambda, lambda * lambda).recip()
}

impl Shrinkage {
    /// The columns that can be left out.
    pub fn groups(&self) -> &[(Vec<usize>, f64)] {
        if let Self::SpikeSlab { groups, .. } = self { groups } else { &[] }
    }

    /// Draws the precision that the prior adds to each coefficient.
    pub fn draw_ridge(&self, beta: &[f64], ridge: &mut [f64], rng: &mut Rng) {
        match self {
            Self::None => {}
            Self::SpikeSlab { precisions, .. } => ridge.copy_from_slice(precisions),
            // Each rate with the normal variances integrated out, then the variances given it.
            Self::Lasso { columns, adaptive, shape, rate } => {
                for sharing in columns.chunks(if *adaptive { 1 } else { columns.len().max(1) }) {
                    let size: f64 = sharing.iter().map(|&j| beta[j].abs()).sum();
                    let lambda = (rng.gamma(shape + sharing.len() as f64) / (rate + size)).max(1e-100);
                    sharing.iter().for_each(|&j| ridge[j] = laplace_precision(beta[j], lambda, rng));
                }
            }
            Self::Penalty(rates) => {
                rates.iter().for_each(|&(j, lambda)| ridge[j] = laplace_precision(beta[j], lambda, rng));
            }
        }
    }
}
