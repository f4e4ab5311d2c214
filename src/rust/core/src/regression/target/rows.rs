//! A regression under any [`Likelihood`] that scores its rows, with or without group effects.

use super::expansion::Expansion;
use super::groups::GroupTerm;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::add_scaled;
use crate::numeric::{Affine, Matrix};
use crate::regression::likelihood::{Likelihood, RowScores, Scorer};
use crate::regression::prior::{NuisancePrior, Penalties, Prior, ScaleMixture};
use crate::regression::terms::{Block, LOCATION, Predictors, Shift};
use crate::run::in_slabs;
use crate::{Control, Result, Tape};

/// The fewest blocks that are worth a thread. A round choice: they take several times as long as starting one.
const LEAST_SLAB: usize = 32;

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
    pub fn rows(&self) -> usize {
        self.likelihood.blocks().iter().map(|block| block.indices.len()).sum()
    }

    /// See [`Prior::stand_in`].
    pub fn penalties(&self) -> Penalties {
        self.prior.stand_in(self.rows())
    }

    pub fn mixtures(&self) -> Vec<ScaleMixture<'_>> {
        self.nuisance.mixtures(self.basis.dim()..self.likelihood.guess().len())
    }

    /// That of some `blocks`, with no group effects.
    pub fn log_likelihood(&self, blocks: &[Block], x: &[f64], control: &Control) -> Result<f64> {
        let likelihood = self.likelihood.as_ref();
        let slabs = in_slabs(blocks.len(), LEAST_SLAB, control, |slab| {
            let blocks = &blocks[slab];
            let scored = || RowPass::new(likelihood).evaluate(blocks, x, &mut [], control);
            likelihood.value(blocks, x, control).unwrap_or_else(scored)
        })?;
        Ok(slabs.iter().sum())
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

/// Scores rows that have no group effects.
pub struct RowPass<'a> {
    scorer: Box<dyn Scorer + 'a>,
    zeros: Predictors,
    rows: RowScores,
}

impl<'a> RowPass<'a> {
    pub fn new(likelihood: &'a dyn Likelihood) -> Self {
        Self { scorer: likelihood.scorer(), zeros: Predictors::default(), rows: RowScores::default() }
    }

    fn make_room(&mut self, blocks: &[Block]) {
        let count = blocks.iter().map(|block| block.weights.len()).sum();
        for rows in [&mut self.zeros[LOCATION], &mut self.rows.by[LOCATION], &mut self.rows.values] {
            rows.resize(count, 0.0);
        }
    }

    /// As [`Scorer::evaluate`].
    pub fn evaluate(
        &mut self,
        blocks: &[Block],
        x: &[f64],
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        self.make_room(blocks);
        self.scorer.evaluate(blocks, x, &self.zeros, &mut self.rows, gradient, control)
    }

    /// Each row's log likelihood in the last pass.
    pub fn values(&self) -> &[f64] {
        &self.rows.values
    }
}

/// The density of a target that has no groups, without its shrinkage and smooths. With an `expansion` in place of the
/// likelihood, it is a surrogate.
pub struct RowDensity<'a> {
    target: &'a RowTarget<'a>,
    pass: RowPass<'a>,
    dim: usize,
    pub expansion: Option<Expansion>,
}

impl<'a> RowDensity<'a> {
    pub fn new(target: &'a RowTarget<'a>, expansion: Option<Expansion>) -> Self {
        let likelihood = target.likelihood.as_ref();
        Self { target, pass: RowPass::new(likelihood), dim: likelihood.guess().len(), expansion }
    }

    /// A positive definite guess at the curvature.
    pub fn precision(&mut self, x: &[f64], control: &Control) -> Result<Matrix> {
        self.pass.make_room(self.target.likelihood.blocks());
        self.target.precision(x, self.pass.scorer.information(x, &self.pass.zeros, control)?, control)
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        Expansion::persist(&mut self.expansion, self.target.likelihood.blocks(), self.dim, tape);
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
        let blocks = self.expansion.as_ref().map_or(self.target.likelihood.blocks(), |own| &own.blocks);
        let mut value = self.pass.evaluate(blocks, x, gradient, control)?;
        value += self.expansion.as_ref().map_or(0.0, |own| own.add_gradient(x, gradient));
        value += self.target.add_prior(x, gradient);
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn is_surrogate(&self) -> bool {
        self.expansion.is_some()
    }

    fn correction(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        let (target, Some(expansion)) = (self.target, &self.expansion) else { return Ok(0.0) };
        let cheap =
            target.log_likelihood(&expansion.blocks, x, control)? + expansion.add_gradient(x, &mut []);
        Ok(target.log_likelihood(target.likelihood.blocks(), x, control)? - cheap)
    }
}
