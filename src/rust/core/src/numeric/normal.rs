//! A normal prior on coefficients, as the rows of a least-squares problem.

use crate::numeric::vector::{add_scaled, difference, norm_squared};
use crate::numeric::{Affine, Matrix, Triangle};
use crate::{Control, Result};

/// The prior `exp(-‖root β - target‖² / 2)`. With no rows it is flat.
#[derive(Clone)]
pub struct NormalPrior {
    pub root: Matrix,
    pub target: Vec<f64>,
}

impl NormalPrior {
    /// The same prior on the coordinates of `basis`.
    pub fn in_basis(&self, basis: &Affine, control: &Control) -> Result<Self> {
        Ok(Self {
            root: self.root.product(&basis.factor, control)?,
            target: difference(&self.target, &self.root.times(&basis.centre)),
        })
    }

    /// `target - root β`.
    #[inline]
    pub fn residuals(&self, x: &[f64]) -> Vec<f64> {
        if self.target.is_empty() { Vec::new() } else { difference(&self.target, &self.root.times(x)) }
    }

    #[inline]
    pub fn log_density(&self, x: &[f64]) -> f64 {
        -0.5 * self.residuals(x).iter().map(|residual| residual * residual).sum::<f64>()
    }

    /// The log density, whose gradient is added to `gradient`.
    pub fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let residuals = self.residuals(x);
        add_scaled(gradient, 1.0, &self.root.transpose_times(&residuals));
        -0.5 * norm_squared(&residuals)
    }

    /// The posterior of a normal linear model whose `[X y] / sd` has this triangular factor.
    pub fn update(&self, mut triangle: Triangle, control: &Control) -> Result<Affine> {
        let rows = [&self.root.values[..], &self.target].concat();
        triangle.absorb(&mut Matrix::new(self.target.len(), self.root.columns() + 1, rows), control)?;
        triangle.least_squares(control)
    }
}
