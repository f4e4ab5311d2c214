//! Affine coordinates `x = centre + factor * u`, chosen to make `u` roughly standard normal.

use super::Matrix;
use super::vector::{add_scaled, difference};
use crate::{Control, Result, Tape};

#[derive(Clone, Debug)]
pub struct Frame {
    pub centre: Vec<f64>,
    /// Upper triangular.
    pub factor: Matrix,
}

impl Frame {
    pub fn identity(dim: usize) -> Self {
        Self { centre: vec![0.0; dim], factor: Matrix::identity(dim) }
    }

    pub fn dim(&self) -> usize {
        self.centre.len()
    }

    /// Writes `x` for the first `dim()` coordinates of `u`.
    #[inline]
    pub fn place(&self, u: &[f64], x: &mut [f64]) {
        let x = &mut x[..self.dim()];
        x.copy_from_slice(&self.centre);
        for (j, &value) in u[..self.dim()].iter().enumerate() {
            add_scaled(x, value, &self.factor.column(j)[..=j]);
        }
    }

    pub fn point(&self, u: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.dim()];
        self.place(u, &mut x);
        x
    }

    /// The `u` of a point `x`.
    pub fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let mut u = difference(x, &self.centre);
        self.factor.solve(&mut u);
        u
    }

    /// This frame followed by `inner`, which is expressed in this frame's coordinates.
    pub fn compose(&self, inner: &Self, control: &Control) -> Result<Self> {
        Ok(Self { centre: self.point(&inner.centre), factor: self.factor.product(&inner.factor, control)? })
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.centre);
        tape.slice(&mut self.factor.values);
    }
}
