//! The asymmetric Laplace likelihood of rows that group effects shift. Every row is read, as every row moves.

use super::laplace::{Laplace, check_loss};
use super::rows::{Likelihood, RowScores, Scorer};
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot, mean};
use crate::regression::terms::{Block, LOCATION, Predictors};
use crate::{Control, Result};

/// The parameters are the coefficients, and then the log scale if that is estimated.
pub struct LaplaceRows<'a> {
    pub blocks: &'a [Block],
    pub laplace: Laplace,
    pub fixed_scale: Option<f64>,
    pub guess: Vec<f64>,
}

impl LaplaceRows<'_> {
    fn log_scale(&self, x: &[f64]) -> f64 {
        self.fixed_scale.map_or_else(|| x[self.columns()], f64::ln)
    }

    /// Turns each row's fitted value into its log likelihood. Returns the derivative in the log scale.
    fn block(&self, block: &Block, log_scale: f64, values: &mut [f64], scores: &mut [f64]) -> f64 {
        let (tau, precision) = (self.laplace.tau, (-log_scale).exp());
        // Powell's loss is that of the clamped value, and is flat past a limit.
        let mut past = Vec::new();
        if let Some([left, right]) = &block.limits {
            for (i, value) in
                values.iter_mut().enumerate().filter(|(i, value)| !(left[*i]..=right[*i]).contains(*value))
            {
                *value = value.clamp(left[i], right[i]);
                past.push(i);
            }
        }
        let rows = values.iter_mut().zip(&mut *scores).zip(&block.weights).zip(&block.lower);
        if block.lower[0] == block.upper[0] {
            for (((value, score), weight), y) in rows {
                let (residual, weight) = (y - *value, weight * precision);
                *score = weight * if residual < 0.0 { tau - 1.0 } else { tau };
                *value = -weight * check_loss(residual, tau);
            }
            past.into_iter().for_each(|i| scores[i] = 0.0);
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

impl Likelihood for LaplaceRows<'_> {
    fn blocks(&self) -> &[Block] {
        self.blocks
    }

    fn guess(&self) -> Vec<f64> {
        self.guess.clone()
    }

    fn scorer(&self) -> Box<dyn Scorer + '_> {
        Box::new(self)
    }
}

impl Scorer for &LaplaceRows<'_> {
    fn evaluate(
        &mut self,
        blocks: &[Block],
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let (p, log_scale) = (self.columns(), self.log_scale(x));
        gradient.fill(0.0);
        rows.values.copy_from_slice(&shifts[LOCATION]);
        for (block, range) in Block::ranges(blocks) {
            control.check()?;
            let (values, scores) = (&mut rows.values[range.clone()], &mut rows.by[LOCATION][range]);
            block.location.add_product(&x[..p], values);
            let by_scale = self.block(block, log_scale, values, scores);
            for (j, sum) in gradient.iter_mut().enumerate() {
                *sum += if j < p { dot(block.location.column(j), scores) } else { by_scale };
            }
        }
        Ok(mean(&rows.values) * rows.values.len() as f64)
    }

    fn information(&mut self, x: &[f64], _: &Predictors, control: &Control) -> Result<Matrix> {
        let tau = self.laplace.tau;
        let each = tau * (1.0 - tau) * (-2.0 * self.log_scale(x)).exp();
        let (mut location, mut rows) = (Matrix::zeros(self.columns(), self.columns()), 0.0);
        for block in self.blocks {
            location = location.plus(each, &block.location.gram(control)?);
            // A censored row says less of the scale. The 0.3 is a round choice, which only shapes a preconditioner.
            rows +=
                block.weights.iter().sum::<f64>() * if block.lower[0] == block.upper[0] { 1.0 } else { 0.3 };
        }
        let scale = Matrix::identity(x.len() - location.rows()).scaled(rows);
        Ok(Matrix::block_diagonal(&[&location, &scale]))
    }
}
