//! The posterior under the joint likelihood.
//!
//! It is sampled with the location's coefficients at an *anchor* quantile, not at the median. That is a
//! shear, so the density is the same. With the anchor where the errors are densest, the best known
//! quantile is linear in the parameters, and a skewed response leaves no curved ridge.

use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{add_scaled, difference, dot, mean};
use crate::numeric::{Lanes, Matrix, NormalPrior};
use crate::regression::likelihood::joint::{BY_SHAPE, Parameters, Scores};
use crate::regression::likelihood::knots::Knots;
use crate::regression::prior::ShapePrior;
use crate::regression::terms::{BLOCK_ROWS, Block, Predictors};
use crate::{Control, Result};
use std::ops::Range;

pub struct Joint {
    pub blocks: Vec<Block>,
    pub knots: Knots,
    /// The spread's columns, as combinations of the location's.
    pub nesting: Matrix,
    pub shape: ShapePrior,
    /// On the coefficients of the quantile at `prior_at`.
    pub normal: NormalPrior,
    pub prior_at: f64,
    pub anchor: f64,
    /// A guess at the log sizes. Zero must be one at everything else.
    pub log_sizes: Vec<f64>,
}

/// How the coefficients of a quantile change from one `z` to another.
pub(super) struct Shift<'a> {
    nesting: &'a Matrix,
    integrals: Vec<f64>,
}

impl Shift<'_> {
    fn weights(&self, shape: &[f64]) -> Vec<f64> {
        self.integrals.iter().zip(shape).map(|(integral, log_size)| integral * log_size.exp()).collect()
    }

    /// Moves the coefficients at the head of a draw.
    fn apply(&self, x: &mut [f64]) {
        let (location, shape) = x.split_at_mut(self.nesting.rows());
        let weights = self.weights(shape);
        let mut change: Vec<f64> =
            shape.chunks_exact(weights.len()).map(|term| dot(term, &weights)).collect();
        change[0] = weights.iter().sum();
        self.nesting.add_product(&change, location);
    }

    /// Turns a gradient at the moved draw into one at the draw `x`.
    pub(super) fn pull_back(&self, x: &[f64], gradient: &mut [f64]) {
        let (by_location, by_shape) = gradient.split_at_mut(self.nesting.rows());
        let shape = &x[by_location.len()..];
        let (weights, by_change) = (self.weights(shape), self.nesting.transpose_times(by_location));
        let knots = weights.len();
        add_scaled(&mut by_shape[..knots], by_change[0], &weights);
        for (j, &by_change) in by_change.iter().enumerate().skip(1) {
            for (k, weight) in weights.iter().enumerate() {
                by_shape[k] += by_change * weight * shape[j * knots + k];
                by_shape[j * knots + k] += by_change * weight;
            }
        }
    }
}

impl Joint {
    pub fn dim(&self) -> usize {
        self.nesting.rows() + self.nesting.columns() * self.knots.count()
    }

    pub(super) fn shift(&self, from: f64, to: f64) -> Shift<'_> {
        let integrals = difference(&self.knots.integrals(to), &self.knots.integrals(from));
        Shift { nesting: &self.nesting, integrals }
    }

    pub(super) fn move_to_median(&self, x: &mut [f64]) {
        self.shift(self.anchor, 0.0).apply(x);
    }

    pub(super) fn guess(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.dim()];
        x[self.nesting.rows()..][..self.log_sizes.len()].copy_from_slice(&self.log_sizes);
        self.shift(0.0, self.anchor).apply(&mut x);
        x
    }
}

pub(super) struct Posterior<'a> {
    pub joint: &'a Joint,
    pub to_median: Shift<'a>,
    pub to_prior: Shift<'a>,
    pub scores: Scores,
    evaluations: f64,
}

impl<'a> Posterior<'a> {
    pub fn new(joint: &'a Joint) -> Self {
        Self {
            joint,
            to_median: joint.shift(joint.anchor, 0.0),
            to_prior: joint.shift(joint.anchor, joint.prior_at),
            scores: Scores::new(joint.dim() - joint.nesting.rows()),
            evaluations: 0.0,
        }
    }

    /// The log likelihood at `x`. `visit` is shown each block with its place and its rows' scores.
    pub fn score_rows<const WANTED: u8>(
        &mut self,
        x: &[f64],
        shifts: &Predictors,
        control: &Control,
        mut visit: impl FnMut(&Block, Range<usize>, &mut Scores) -> Result<()>,
    ) -> Result<f64> {
        let (joint, mut x) = (self.joint, x.to_vec());
        self.to_median.apply(&mut x);
        let parameters = Parameters::of(&x, joint.nesting.rows(), &joint.knots);
        // Past these bounds the prior has no mass to speak of, and the likelihood would overflow.
        if !parameters.sizes.iter().all(|size| (1e-25..1e25).contains(size)) {
            return Ok(f64::NEG_INFINITY);
        }
        let mut total = 0.0;
        for (block, range) in Block::ranges(&joint.blocks) {
            control.check()?;
            let own = shifts.each_ref().map(|shifts| shifts.get(range.clone()).unwrap_or_default());
            self.scores.evaluate::<WANTED>(block, &joint.knots, &parameters, own);
            let values = &self.scores.values[..block.weights.len()];
            total += mean(values) * values.len() as f64;
            visit(block, range, &mut self.scores)?;
        }
        Ok(total)
    }

    /// The log posterior and its gradient. `keep` is shown the scores of each stretch of rows.
    pub fn shifted_gradient(
        &mut self,
        x: &[f64],
        shifts: &Predictors,
        gradient: &mut [f64],
        control: &Control,
        mut keep: impl FnMut(Range<usize>, &Scores),
    ) -> Result<f64> {
        gradient.fill(0.0);
        let (by_location, by_shape) = gradient.split_at_mut(self.joint.nesting.rows());
        self.scores.by_shape.fill(Lanes::ZERO);
        let likelihood = self.score_rows::<BY_SHAPE>(x, shifts, control, |block, range, scores| {
            keep(range, scores);
            for (j, sum) in by_location.iter_mut().enumerate() {
                *sum += dot(block.location.column(j), &scores.by_location);
            }
            Ok(())
        })?;
        by_shape.iter_mut().zip(&self.scores.by_shape).for_each(|(out, lanes)| *out = lanes.sum());
        self.to_median.pull_back(x, gradient);
        let value = likelihood + self.add_prior(x, gradient);
        self.evaluations += 1.0;
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    pub fn add_prior(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (joint, p) = (self.joint, self.joint.nesting.rows());
        let value = joint.shape.add_gradient(&x[p..], &mut gradient[p..]);
        if joint.normal.target.is_empty() {
            return value;
        }
        let (mut moved, mut own) = (x.to_vec(), vec![0.0; x.len()]);
        self.to_prior.apply(&mut moved);
        let normal = joint.normal.add_gradient(&moved[..p], &mut own[..p]);
        self.to_prior.pull_back(x, &mut own);
        add_scaled(gradient, 1.0, &own);
        value + normal
    }
}

impl Density for Posterior<'_> {
    fn dim(&self) -> usize {
        self.joint.dim()
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut vec![0.0; x.len()], control)
    }
}

impl Gradient for Posterior<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        self.shifted_gradient(x, &Predictors::default(), gradient, control, |_, _| ())
    }

    fn work(&self) -> f64 {
        self.evaluations * (self.joint.blocks.len() * BLOCK_ROWS * (2 * self.dim() + 300)) as f64
    }
}
