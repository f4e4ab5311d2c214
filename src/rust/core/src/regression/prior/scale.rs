//! The prior on the scale of the asymmetric Laplace likelihood.

use super::nuisance::NuisancePrior;
use crate::numeric::Matrix;
use crate::{Control, Result};

#[derive(Clone, Copy)]
pub enum Scale {
    Fixed(f64),
    /// With an inverse gamma prior; zeros give `1 / σ`.
    Estimated {
        shape: f64,
        rate: f64,
    },
}

impl Scale {
    pub fn fixed(self) -> Option<f64> {
        if let Self::Fixed(sigma) = self { Some(sigma) } else { None }
    }
}

/// The parameter is the log of the scale, unless that is fixed.
impl NuisancePrior for Scale {
    fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let Self::Estimated { shape, rate } = *self else { return 0.0 };
        let pull = rate * (-x[0]).exp();
        gradient[0] += pull - shape;
        -pull - shape * x[0]
    }

    fn precision(&self, dim: usize, _: &Control) -> Result<Matrix> {
        Ok(Matrix::identity(dim))
    }
}
