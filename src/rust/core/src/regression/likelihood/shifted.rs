//! The asymmetric Laplace likelihood of rows that group effects shift. Every row is read, as every row moves.

use super::conditional::{Conditional, Likelihood, RowScores};
use super::laplace::{Laplace, check_loss};
use crate::numeric::vector::{add_scaled, dot, mean};
use crate::numeric::{Matrix, NormalPrior};
use crate::regression::Scale;
use crate::regression::terms::{Block, LOCATION, Predictors};
use crate::{Control, Result};

/// The parameters are the coefficients, and then the log scale if that is estimated.
pub struct ShiftedLaplace<'a> {
    pub blocks: &'a [Block],
    pub laplace: Laplace,
    pub normal: NormalPrior,
    pub scale: Scale,
    pub guess: Vec<f64>,
}

impl ShiftedLaplace<'_> {
    fn log_scale(&self, x: &[f64]) -> f64 {
        match self.scale {
            Scale::Fixed(scale) => scale.ln(),
            Scale::Estimated { .. } => x[self.normal.root.columns()],
        }
    }

    /// Turns each row's fitted value into its log likelihood. Returns the derivative in the log scale.
    fn block(&self, block: &Block, log_scale: f64, values: &mut [f64], scores: &mut [f64]) -> f64 {
        let (tau, precision) = (self.laplace.tau, (-log_scale).exp());
        let rows = values.iter_mut().zip(scores).zip(&block.weights).zip(&block.lower);
        if block.lower[0] == block.upper[0] {
            for (((value, score), weight), y) in rows {
                let (residual, weight) = (y - *value, weight * precision);
                *score = weight * if residual < 0.0 { tau - 1.0 } else { tau };
                *value = -weight * check_loss(residual, tau);
            }
            let loss = -mean(values) * values.len() as f64;
            add_scaled(values, -log_scale, &block.weights);
            return loss - mean(&block.weights) * values.len() as f64;
        }
        let mut by_scale = 0.0;
        for ((((value, score), weight), lower), upper) in rows.zip(&block.upper) {
            let mass = self.laplace.mass((lower - *value) * precision, (upper - *value) * precision);
            (*value, *score) = (weight * mass.log, weight * precision * mass.by_location);
            by_scale += weight * mass.by_log_scale;
        }
        by_scale
    }
}

impl Likelihood for ShiftedLaplace<'_> {
    fn blocks(&self) -> &[Block] {
        self.blocks
    }

    fn normal(&self) -> &NormalPrior {
        &self.normal
    }

    fn guess(&self) -> Vec<f64> {
        self.guess.clone()
    }

    fn level(&self) -> Vec<f64> {
        vec![0.0; self.guess.len()]
    }

    fn conditional(&self) -> Box<dyn Conditional + '_> {
        Box::new(self)
    }
}

impl Conditional for &ShiftedLaplace<'_> {
    fn evaluate(
        &mut self,
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let (p, log_scale) = (self.normal.root.columns(), self.log_scale(x));
        gradient.fill(0.0);
        rows.values.copy_from_slice(&shifts[LOCATION]);
        for (block, range) in Block::ranges(self.blocks) {
            control.check()?;
            let (values, scores) = (&mut rows.values[range.clone()], &mut rows.by[LOCATION][range]);
            block.location.add_product(&x[..p], values);
            let by_scale = self.block(block, log_scale, values, scores);
            for (j, sum) in gradient.iter_mut().enumerate() {
                *sum += if j < p { dot(block.location.column(j), scores) } else { by_scale };
            }
        }
        let prior = if gradient.is_empty() { 0.0 } else { self.add_prior(x, gradient) };
        Ok(mean(&rows.values) * rows.values.len() as f64 + prior)
    }

    fn add_prior(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let p = self.normal.root.columns();
        let value = self.normal.add_gradient(&x[..p], &mut gradient[..p]);
        let Scale::Estimated { shape, rate } = self.scale else { return value };
        let pull = rate * (-x[p]).exp();
        gradient[p] += pull - shape;
        value - pull - shape * x[p]
    }

    fn precision(&mut self, x: &[f64], _: &Predictors, control: &Control) -> Result<Matrix> {
        let tau = self.laplace.tau;
        let each = tau * (1.0 - tau) * (-2.0 * self.log_scale(x)).exp();
        let (mut location, mut rows) = (self.normal.root.gram(control)?, 1.0);
        for block in self.blocks {
            location = location.plus(each, &block.location.gram(control)?);
            rows +=
                block.weights.iter().sum::<f64>() * if block.lower[0] == block.upper[0] { 1.0 } else { 0.3 };
        }
        let scale = Matrix::identity(x.len() - location.rows()).scaled(rows);
        Ok(Matrix::block_diagonal(&[&location, &scale]))
    }
}
