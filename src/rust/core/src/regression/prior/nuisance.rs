//! The prior on a likelihood's own parameters, which follow the coefficients.

use super::mixture::ScaleMixture;
use crate::numeric::Matrix;
use crate::{Control, Result};
use std::ops::Range;

pub trait NuisancePrior: Sync {
    /// The log density, whose gradient is added to `gradient`.
    fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// About its curvature, in `dim` parameters.
    fn precision(&self, dim: usize, control: &Control) -> Result<Matrix>;

    /// Its multivariate t parts whose weights are to be sampled, if its parameters have this `place` among all. Their
    /// share of [`Self::precision`] is that at a weight of 1.
    fn mixtures(&self, _place: Range<usize>) -> Vec<ScaleMixture<'_>> {
        Vec::new()
    }
}
