//! The prior of a smooth: normal coefficients whose precision is `Σ S / sd²`, with each `sd` unknown.
//!
//! The parameters are `θ = log sd`. Their density is flat from a soft `floor`, below which no data could see the
//! smooth, and past `unit` it falls as `sd⁻³`.

use crate::numeric::Matrix;
use crate::{Control, Result};
use std::ops::Range;

/// The penalised coefficients of one smooth.
#[derive(Clone)]
pub struct Penalty {
    pub columns: Vec<usize>,
    /// Each `S`, with a positive definite sum. None stands for one identity matrix.
    pub matrices: Vec<Matrix>,
    pub unit: f64,
    pub floor: f64,
}

#[derive(Clone, Default)]
pub struct Penalties {
    pub blocks: Vec<Penalty>,
}

/// A block, with its place among all penalised coefficients and that of its parameters.
pub type Placed<'a> = (&'a Penalty, Range<usize>, Range<usize>);

pub fn penalty_weight(theta: f64) -> f64 {
    (-2.0 * theta).exp()
}

impl Penalty {
    fn dim(&self) -> usize {
        self.matrices.len().max(1)
    }

    /// The log prior of one of its parameters, and the slope as a positive part and a negative one. The tail is that of
    /// a half-t with 3 degrees of freedom. Beside a density that rises as `√sd`, the flat part was found to give
    /// straight curves a lower error, and bands nearer to their nominal coverage.
    pub fn log_prior(&self, theta: f64) -> (f64, f64, f64) {
        let sd = theta.exp();
        let (low, high) = (self.floor / sd, (sd / self.unit).powi(2));
        (-low - 1.5 * high.ln_1p(), low, 3.0 * high / (1.0 + high))
    }

    pub fn precision(&self, theta: &[f64]) -> Matrix {
        let size = self.columns.len();
        if self.matrices.is_empty() {
            return Matrix::identity(size).scaled(penalty_weight(theta[0]));
        }
        let terms = self.matrices.iter().zip(theta);
        terms.fold(Matrix::zeros(size, size), |sum, (matrix, &theta)| sum.plus(penalty_weight(theta), matrix))
    }

    /// A matrix whose cross-product is that precision.
    pub fn root(&self, theta: &[f64], control: &Control) -> Result<Matrix> {
        if self.matrices.is_empty() {
            return Ok(Matrix::identity(self.columns.len()).scaled(penalty_weight(theta[0]).sqrt()));
        }
        self.precision(theta).cholesky(control)
    }
}

impl Penalties {
    /// The rows begin at `first`.
    pub fn placed(&self, first: usize) -> Vec<Placed<'_>> {
        let advance = |at: &mut usize, by: usize| std::mem::replace(at, *at + by)..*at;
        let (mut rows, mut parameters) = (first, 0);
        let placed = self.blocks.iter().map(|block| {
            (block, advance(&mut rows, block.columns.len()), advance(&mut parameters, block.dim()))
        });
        placed.collect()
    }

    /// The number of parameters.
    pub fn dim(&self) -> usize {
        self.blocks.iter().map(Penalty::dim).sum()
    }

    /// The numbers in a draw: the parameters, and each block's effective degrees of freedom.
    pub fn width(&self) -> usize {
        self.dim() + self.blocks.len()
    }

    /// The block of each parameter.
    fn owners(&self) -> impl Iterator<Item = &Penalty> {
        self.blocks.iter().flat_map(|block| std::iter::repeat_n(block, block.dim()))
    }

    /// A start on the wiggly side, from which no real curve is missed. Half the unit is a round choice.
    pub fn guess(&self) -> Vec<f64> {
        self.owners().map(|block| (0.5 * block.unit).ln()).collect()
    }

    /// Each parameter's [`Penalty::log_prior`].
    pub fn log_priors<'a>(&'a self, theta: &'a [f64]) -> impl Iterator<Item = (f64, f64, f64)> + 'a {
        self.owners().zip(theta).map(|(block, &theta)| block.log_prior(theta))
    }

    /// The root of the precision at `theta`, over all `p` coefficients.
    pub fn root(&self, theta: &[f64], p: usize, control: &Control) -> Result<Matrix> {
        let mut all = Matrix::zeros(self.blocks.iter().map(|block| block.columns.len()).sum(), p);
        for (block, rows, parameters) in self.placed(0) {
            let root = block.root(&theta[parameters], control)?;
            for (j, &column) in block.columns.iter().enumerate() {
                all.column_mut(column)[rows.clone()].copy_from_slice(root.column(j));
            }
        }
        Ok(all)
    }
}
