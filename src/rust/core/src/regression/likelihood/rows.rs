//! What the engines that read every row ask of a likelihood. Its parameters begin with the coefficients.

use crate::numeric::Matrix;
use crate::regression::terms::{Block, Predictors};
use crate::{Control, Result};

/// Each row's weighted log likelihood, and its derivatives in the predictors.
#[derive(Clone, Default)]
pub struct RowScores {
    pub values: Vec<f64>,
    pub by: Predictors,
}

/// One chain's evaluator of a likelihood, given the `shifts` that group effects add to each row.
pub trait Scorer {
    /// Fills `rows` for these `blocks`, and writes the `gradient` unless that is empty. Returns their log likelihood.
    fn evaluate(
        &mut self,
        blocks: &[Block],
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64>;

    /// A guess at the Fisher information.
    fn information(&mut self, x: &[f64], shifts: &Predictors, control: &Control) -> Result<Matrix>;
}

/// The methods after [`Self::report`] are for a likelihood whose groups can differ in spread and skew.
pub trait Likelihood: Sync {
    fn blocks(&self) -> &[Block];

    /// A start for its parameters.
    fn guess(&self) -> Vec<f64>;

    fn scorer(&self) -> Box<dyn Scorer + '_>;

    /// The log likelihood of some `blocks` with no group effects, if it has a quicker way than scoring them.
    fn value(&self, _blocks: &[Block], _x: &[f64], _control: &Control) -> Option<Result<f64>> {
        None
    }

    /// The number of coefficients.
    fn columns(&self) -> usize {
        self.blocks()[0].location.columns()
    }

    /// Turns parameters into a row of output.
    fn report(&self, _x: &mut [f64]) {}

    /// Whether every term of group effects is to follow the rows' spreads and skews as well as their locations.
    fn has_shapes(&self) -> bool {
        false
    }

    /// The combination of parameters that moves the log spread of all rows.
    fn level(&self) -> Vec<f64> {
        vec![0.0; self.guess().len()]
    }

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
