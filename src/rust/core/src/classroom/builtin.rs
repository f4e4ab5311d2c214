//! The classroom targets.

use crate::kernel::Density;
use crate::numeric::Affine;
use crate::numeric::vector::norm_squared;
use crate::{Control, Result};

#[derive(Clone)]
pub enum Target {
    StudentT { df: f64 },
    Beta { a: f64, b: f64 },
    Gamma { shape: f64, rate: f64 },
    Mixture(Mixture),
}

/// A mixture of one or more normals.
#[derive(Clone)]
pub struct Mixture {
    /// Each component, with the log of its weight over its factor's determinant.
    components: Vec<(Affine, f64)>,
    standardised: Vec<f64>,
}

impl Mixture {
    pub fn new(components: Vec<Affine>, weights: &[f64]) -> Self {
        let dim = components[0].dim();
        let weigh = |(component, weight): (Affine, &f64)| {
            let log_weight = weight.ln() - (0..dim).map(|j| component.factor[(j, j)].ln()).sum::<f64>();
            (component, log_weight)
        };
        Self {
            components: components.into_iter().zip(weights).map(weigh).collect(),
            standardised: vec![0.0; dim],
        }
    }

    fn log_density(&mut self, x: &[f64]) -> f64 {
        let mut total = f64::NEG_INFINITY;
        for (component, log_weight) in &self.components {
            for ((u, x), centre) in self.standardised.iter_mut().zip(x).zip(&component.centre) {
                *u = x - centre;
            }
            component.factor.solve(&mut self.standardised);
            let term = log_weight - 0.5 * norm_squared(&self.standardised);
            total = if total.is_finite() {
                total.max(term) + (-(total - term).abs()).exp().ln_1p()
            } else {
                term
            };
        }
        total
    }
}

impl Density for Target {
    fn dim(&self) -> usize {
        match self {
            Self::Mixture(mixture) => mixture.standardised.len(),
            _ => 1,
        }
    }

    #[inline]
    fn log_density(&mut self, state: &[f64], _: &Control) -> Result<f64> {
        let x = state[0];
        Ok(match self {
            // The bound is a round choice. Up to it, the faster form below errs by about 1e-11.
            Self::StudentT { df } if *df > 1e4 => -0.5 * (*df + 1.0) * (x * x / *df).ln_1p(),
            // Faster than `ln_1p`, and as good until `df` swamps `x²`.
            Self::StudentT { df } => -0.5 * (*df + 1.0) * (*df + x * x).ln(),
            Self::Beta { a, b } if x > 0.0 && x < 1.0 => (*a - 1.0) * x.ln() + (*b - 1.0) * (-x).ln_1p(),
            Self::Gamma { shape, rate } if x > 0.0 => (*shape - 1.0) * x.ln() - *rate * x,
            Self::Mixture(mixture) => mixture.log_density(state),
            _ => f64::NEG_INFINITY,
        })
    }
}
