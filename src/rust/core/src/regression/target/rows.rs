//! A regression under any [`Likelihood`] that scores its rows, with or without group effects.

use super::groups::GroupTerm;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::add_scaled;
use crate::numeric::{Affine, Matrix};
use crate::regression::likelihood::{Likelihood, RowScores, Scorer};
use crate::regression::prior::{NuisancePrior, Penalties, Prior};
use crate::regression::terms::{Predictors, Shift};
use crate::{Control, Result};

pub struct RowTarget<'a> {
    /// Turns the likelihood's first parameters into the coefficients.
    pub basis: Affine,
    /// A term comes before any whose groups lie within its own.
    pub groups: Vec<GroupTerm>,
    pub likelihood: Box<dyn Likelihood + 'a>,
    /// Its normal part is on those parameters, after any `shift` to the quantile at which it acts.
    pub prior: Prior,
    pub shift: Option<Shift>,
    pub nuisance: Box<dyn NuisancePrior>,
}

impl RowTarget<'_> {
    /// See [`Prior::stand_in`].
    pub fn penalties(&self) -> Penalties {
        self.prior.stand_in(self.likelihood.blocks().iter().map(|block| block.indices.len()).sum())
    }

    /// The log of the normal and nuisance priors, whose gradient is added to `gradient`.
    pub fn add_prior(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (normal, p) = (&self.prior.normal, self.basis.dim());
        let value = self.nuisance.add_gradient(&x[p..], &mut gradient[p..]);
        let Some(shift) = self.shift.as_ref().filter(|_| !normal.target.is_empty()) else {
            return value + normal.add_gradient(&x[..p], &mut gradient[..p]);
        };
        let (mut moved, mut own) = (x.to_vec(), vec![0.0; x.len()]);
        shift.apply(&mut moved);
        let normal = normal.add_gradient(&moved[..p], &mut own[..p]);
        shift.pull_back(x, &mut own);
        add_scaled(gradient, 1.0, &own);
        value + normal
    }

    /// The curvature of those priors at `x`, added to the likelihood's `information`.
    pub fn precision(&self, x: &[f64], information: Matrix, control: &Control) -> Result<Matrix> {
        let (p, own) = (self.basis.dim(), x.len() - self.basis.dim());
        let mut normal =
            Matrix::block_diagonal(&[&self.prior.normal.root, &Matrix::zeros(0, own)]).gram(control)?;
        if let Some(shift) = &self.shift {
            normal = shift.pull_back_precision(x, normal);
        }
        let nuisance =
            Matrix::block_diagonal(&[&Matrix::zeros(p, p), &self.nuisance.precision(own, control)?]);
        Ok(information.plus(1.0, &normal).plus(1.0, &nuisance))
    }
}

/// The density of a target that has no groups, without its shrinkage and smooths.
pub struct RowDensity<'a> {
    target: &'a RowTarget<'a>,
    scorer: Box<dyn Scorer + 'a>,
    dim: usize,
    zeros: Predictors,
    rows: RowScores,
}

impl<'a> RowDensity<'a> {
    pub fn new(target: &'a RowTarget<'a>) -> Self {
        let likelihood = &target.likelihood;
        let values = vec![0.0; likelihood.blocks().iter().map(|block| block.weights.len()).sum()];
        let (zeros, dim) = ([values.clone(), Vec::new(), Vec::new()], likelihood.guess().len());
        Self {
            target,
            scorer: likelihood.scorer(),
            dim,
            rows: RowScores { values, by: zeros.clone() },
            zeros,
        }
    }

    /// A positive definite guess at the curvature.
    pub fn precision(&mut self, x: &[f64], control: &Control) -> Result<Matrix> {
        self.target.precision(x, self.scorer.information(x, &self.zeros, control)?, control)
    }
}

impl Density for RowDensity<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut vec![0.0; x.len()], control)
    }
}

impl Gradient for RowDensity<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let value = self.scorer.evaluate(x, &self.zeros, &mut self.rows, gradient, control)?;
        let value = value + self.target.add_prior(x, gradient);
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn work(&self) -> f64 {
        0.0
    }
}
