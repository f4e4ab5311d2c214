//! The prior on a likelihood's own parameters, which follow the coefficients.

use crate::numeric::Matrix;
use crate::{Control, Result};

pub trait NuisancePrior: Sync {
    /// The log density, whose gradient is added to `gradient`.
    fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// About its curvature, in `dim` parameters.
    fn precision(&self, dim: usize, control: &Control) -> Result<Matrix>;
}
