//! The affine map `x = centre + factor * u`.
//!
//! It is called a *preconditioner* where it is chosen to make a posterior roughly standard normal in `u`, and a *basis*
//! or a *map* where any change of coordinates would do. It also holds a normal distribution, that of `x` for a standard
//! normal `u`.

use super::Matrix;
use super::vector::{difference, inline_add_scaled, inline_dot, vectorised};
use crate::{Control, Result, Tape};

/// The dimension from which vector instructions pay. A round choice: two lines of eight.
const WIDE: usize = 16;

#[derive(Clone, Debug)]
pub struct Affine {
    pub centre: Vec<f64>,
    /// Upper triangular.
    pub factor: Matrix,
}

impl Affine {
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
        if x.len() < WIDE {
            return u[..x.len()]
                .iter()
                .enumerate()
                .for_each(|(j, &u)| inline_add_scaled(x, u, &self.factor.column(j)[..=j]));
        }
        vectorised(
            #[inline(always)]
            || {
                // Whole lines are faster, and the factor is zero below its diagonal.
                for (j, &value) in u[..x.len()].iter().enumerate() {
                    let rows = (j + 1).next_multiple_of(16).min(x.len());
                    inline_add_scaled(x, value, &self.factor.column(j)[..rows]);
                }
            },
        );
    }

    /// Turns a gradient in `x` into one in `u`.
    #[inline]
    pub fn pull_back(&self, gradient: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for j in (0..self.dim()).rev() {
                    gradient[j] = inline_dot(&self.factor.column(j)[..=j], gradient);
                }
            },
        );
    }

    /// The map that turns this one's coordinates into those of `other`.
    pub fn seen_from(&self, other: &Self) -> Self {
        let mut factor = self.factor.clone();
        (0..factor.columns()).for_each(|j| other.factor.solve(&mut factor.column_mut(j)[..=j]));
        Self { centre: other.coordinates(&self.centre), factor }
    }

    /// This map, and beside it independent coordinates about zero with these `scales`.
    pub fn beside(&self, scales: &[f64]) -> Self {
        let factor = Matrix::block_diagonal(&[&self.factor, &Matrix::diagonal(scales)]);
        Self { centre: [&self.centre[..], &vec![0.0; scales.len()]].concat(), factor }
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

    /// This map followed by `inner`, which is expressed in this map's coordinates.
    pub fn compose(&self, inner: &Self, control: &Control) -> Result<Self> {
        Ok(Self { centre: self.point(&inner.centre), factor: self.factor.product(&inner.factor, control)? })
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.centre);
        tape.slice(&mut self.factor.values);
    }
}
