//! A multivariate t prior as a *scale mixture*: normal given a weight, which is gamma with mean 1.

use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::{Control, Result};
use std::ops::Range;

/// The parameters at `place`, times `steps`, are standard multivariate t.
#[derive(Clone)]
pub struct ScaleMixture<'a> {
    pub place: Range<usize>,
    pub steps: &'a Matrix,
    pub df: f64,
}

impl ScaleMixture<'_> {
    /// The shape and the rate of the weight's gamma distribution, given the `steps`.
    pub fn gamma(&self, steps: &[f64]) -> (f64, f64) {
        (0.5 * (self.df + steps.len() as f64), 0.5 * (self.df + norm_squared(steps)))
    }

    /// The t's log density at all parameters `x`, or with a `weight` the normal's. `sign` times its gradient is added.
    pub fn add_gradient(&self, x: &[f64], weight: Option<f64>, sign: f64, gradient: &mut [f64]) -> f64 {
        let steps = self.steps.times(&x[self.place.clone()]);
        let (shape, rate) = self.gamma(&steps);
        let pull = sign * weight.unwrap_or(shape / rate);
        add_scaled(&mut gradient[self.place.clone()], -pull, &self.steps.transpose_times(&steps));
        sign * weight.map_or_else(|| -shape * rate.ln(), |weight| -weight * rate)
    }

    /// Adds `weight` times the normal's precision to that of all parameters.
    pub fn add_precision(&self, weight: f64, precision: &mut Matrix, control: &Control) -> Result<()> {
        let own = self.steps.gram(control)?;
        for (j, column) in self.place.clone().enumerate() {
            add_scaled(&mut precision.column_mut(column)[self.place.clone()], weight, own.column(j));
        }
        Ok(())
    }

    /// The covariance of its parameters, if that of all is `factor * factor'`.
    pub fn covariance(&self, factor: &Matrix, control: &Control) -> Result<Matrix> {
        let first = self.place.start;
        Matrix::from_fn(factor.columns(), self.place.len(), |i, j| factor[(first + j, i)]).gram(control)
    }
}
