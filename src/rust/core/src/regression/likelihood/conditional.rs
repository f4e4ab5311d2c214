//! What the sampler of group effects asks of a likelihood.

use crate::numeric::{Matrix, NormalPrior};
use crate::regression::terms::{Block, Predictors};
use crate::{Control, Result};

/// Each row's weighted log likelihood, and its derivatives in the predictors.
#[derive(Clone, Default)]
pub struct RowScores {
    pub values: Vec<f64>,
    pub by: Predictors,
}

/// A posterior given what the groups add to each row. Its parameters begin with the location's coefficients.
pub trait Conditional {
    /// Fills `rows`, and writes the `gradient` unless that is empty. Returns the log posterior.
    fn evaluate(
        &mut self,
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64>;
    /// The log prior, whose gradient is added to `gradient`.
    fn add_prior(&self, x: &[f64], gradient: &mut [f64]) -> f64;
    /// A positive definite guess at the curvature.
    fn precision(&mut self, x: &[f64], shifts: &Predictors, control: &Control) -> Result<Matrix>;
    /// The skew and the log spread, up to constants, that `x` gives rows with these values of the spread's `columns`.
    fn shapes(&self, _x: &[f64], columns: &Matrix) -> Matrix {
        Matrix::zeros(columns.rows(), 0)
    }
    /// How far above their pivot such rows have the two ends of their range, if their skew and log spread are the first
    /// columns of `shapes`.
    fn ends(&self, _x: &[f64], columns: &Matrix, _shapes: &Matrix) -> Matrix {
        Matrix::zeros(columns.rows(), 2)
    }
    /// As `count` columns, the changes from `x` that add each of the location's columns to the location, and then each
    /// of the spread's columns to the log spread, and to the skew.
    fn directions(&self, x: &[f64], count: usize) -> Matrix {
        Matrix::from_fn(x.len(), count, |i, j| f64::from(i == j))
    }
}

/// The part of that which chains share.
pub trait Likelihood: Sync {
    fn blocks(&self) -> &[Block];
    /// Its root gives the prior's curvature in the location's coefficients.
    fn normal(&self) -> &NormalPrior;
    fn guess(&self) -> Vec<f64>;
    /// The combination of parameters that moves the log spread of all rows.
    fn level(&self) -> Vec<f64>;
    /// Turns parameters into a row of output.
    fn report(&self, _x: &mut [f64]) {}
    fn conditional(&self) -> Box<dyn Conditional + '_>;
}
