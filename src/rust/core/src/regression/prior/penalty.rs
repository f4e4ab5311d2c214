//! The prior of a smooth: normal coefficients whose precision is `Σ S / sd²`, with each `sd` unknown.
//!
//! The parameters are `θ = log sd`. Their density is flat from a soft `floor`, below which no data could see the
//! smooth, and past `unit` it falls as `sd⁻³`. A horseshoe's coefficients follow as blocks of one, with
//! the prior of their own.

use super::horseshoe::integrated;
use crate::numeric::Matrix;
use crate::numeric::vector::difference;
use crate::{Control, Result};
use std::ops::Range;

/// The penalised coefficients of one smooth.
#[derive(Clone)]
pub struct Penalty {
    pub columns: Vec<usize>,
    /// Each `S`, with a positive definite sum. None stands for one identity matrix.
    pub matrices: Vec<Matrix>,
    /// What is added to the precision of a block with no matrices.
    pub least: f64,
}

#[derive(Clone, Default)]
pub struct Penalties {
    pub blocks: Vec<Penalty>,
    pub unit: f64,
    pub floor: f64,
    /// For each of the last blocks that belong to a horseshoe, the log of its global scale.
    pub globals: Vec<f64>,
}

/// A block, with its place among all penalised coefficients and that of its parameters.
pub type Placed<'a> = (&'a Penalty, Range<usize>, Range<usize>);

pub fn penalty_weight(theta: f64) -> f64 {
    (-2.0 * theta).exp()
}

impl Penalty {
    /// The multiple of each matrix.
    pub fn weight(&self, theta: f64) -> f64 {
        penalty_weight(theta) + self.least
    }

    pub fn precision(&self, theta: &[f64]) -> Matrix {
        let size = self.columns.len();
        if self.matrices.is_empty() {
            return Matrix::identity(size).scaled(self.weight(theta[0]));
        }
        let terms = self.matrices.iter().zip(theta);
        terms.fold(Matrix::zeros(size, size), |sum, (matrix, &theta)| sum.plus(penalty_weight(theta), matrix))
    }

    /// A matrix whose cross-product is that precision.
    pub fn root(&self, theta: &[f64], control: &Control) -> Result<Matrix> {
        if self.matrices.is_empty() {
            return Ok(Matrix::identity(self.columns.len()).scaled(self.weight(theta[0]).sqrt()));
        }
        self.precision(theta).cholesky(control)
    }
}

impl Penalties {
    pub fn placed(&self) -> Vec<Placed<'_>> {
        let advance = |at: &mut usize, by: usize| std::mem::replace(at, *at + by)..*at;
        let (mut rows, mut parameters) = (0, 0);
        let placed = self.blocks.iter().map(|block| {
            let count = block.matrices.len().max(1);
            (block, advance(&mut rows, block.columns.len()), advance(&mut parameters, count))
        });
        placed.collect()
    }

    /// The number of parameters.
    pub fn dim(&self) -> usize {
        self.blocks.iter().map(|block| block.matrices.len().max(1)).sum()
    }

    /// The numbers in a draw: the parameters, and each block's effective degrees of freedom.
    pub fn width(&self) -> usize {
        self.dim() + self.blocks.len()
    }

    /// A start on the wiggly side, from which no real curve is missed.
    pub fn guess(&self) -> Vec<f64> {
        let slabs = self.blocks[self.blocks.len() - self.globals.len()..]
            .iter()
            .map(|block| -0.5 * block.least.ln() - 2.0);
        std::iter::repeat_n((0.5 * self.unit).ln(), self.dim() - self.globals.len()).chain(slabs).collect()
    }

    /// The log prior of all parameters, and each one's slope as a positive part less a negative one.
    pub fn log_priors(&self, theta: &[f64]) -> (f64, Vec<(f64, f64)>) {
        let (own, shrunk) = theta.split_at(theta.len() - self.globals.len());
        let (mut value, mut slopes) = (0.0, Vec::with_capacity(theta.len()));
        for (log, rise, fall) in own.iter().map(|&theta| self.log_prior(theta)) {
            value += log;
            slopes.push((rise, fall));
        }
        if !shrunk.is_empty() {
            let mut shares = vec![0.0; shrunk.len()];
            value += integrated(&difference(shrunk, &self.globals), &mut shares);
            slopes.extend(shares.into_iter().map(|share| (1.0 - share, share)));
        }
        (value, slopes)
    }

    /// The same for one smooth's parameter.
    pub fn log_prior(&self, theta: f64) -> (f64, f64, f64) {
        let sd = theta.exp();
        let (low, high) = (self.floor / sd, (sd / self.unit).powi(2));
        (-low - 1.5 * high.ln_1p(), low, 3.0 * high / (1.0 + high))
    }

    /// The root of the precision at `theta`, over all `p` coefficients.
    pub fn root(&self, theta: &[f64], p: usize, control: &Control) -> Result<Matrix> {
        let mut all = Matrix::zeros(self.blocks.iter().map(|block| block.columns.len()).sum(), p);
        for (block, rows, parameters) in self.placed() {
            let root = block.root(&theta[parameters], control)?;
            for (j, &column) in block.columns.iter().enumerate() {
                all.column_mut(column)[rows.clone()].copy_from_slice(root.column(j));
            }
        }
        Ok(all)
    }
}
