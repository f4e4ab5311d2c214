//! The triangular factor of a tall matrix, built from blocks of rows. Unlike normal equations it
//! keeps its accuracy when a predictor is a date.

use super::vector::{add_scaled, dot};
use super::{Affine, Matrix};
use crate::{Control, Error, Result};

/// The `R` of a QR decomposition of all rows absorbed so far.
pub struct Triangle(pub Matrix);

impl Triangle {
    pub fn new(columns: usize) -> Self {
        Self(Matrix::zeros(columns, columns))
    }

    /// Takes in more rows by Householder reflections, using `block` as workspace.
    pub fn absorb(&mut self, block: &mut Matrix, control: &Control) -> Result<()> {
        let (root, rows) = (&mut self.0, block.rows());
        for j in 0..root.columns() {
            control.check()?;
            let (done, rest) = block.values.split_at_mut((j + 1) * rows);
            let tail = &done[j * rows..];
            let (head, tail_norm) = (root[(j, j)], dot(tail, tail));
            if tail_norm < f64::MIN_POSITIVE {
                continue;
            }
            let length = (head * head + tail_norm).sqrt();
            let first = head + length;
            root[(j, j)] = length;
            for (k, column) in (j + 1..).zip(rest.chunks_exact_mut(rows)) {
                let shift = (first * root[(j, k)] + dot(tail, column)) / (length * first);
                root[(j, k)] = shift * first - root[(j, k)];
                add_scaled(column, -shift, tail);
            }
        }
        Ok(())
    }

    /// With the last column as response: the least-squares solution, and its covariance factor
    /// for unit error variance.
    pub fn least_squares(&self, control: &Control) -> Result<Affine> {
        let p = self.0.columns() - 1;
        let mut centre = self.0.column(p)[..p].to_vec();
        self.0.solve(&mut centre);
        let factor = Matrix::from_fn(p, p, |i, j| self.0[(i, j)]).triangular_inverse(control)?;
        if centre.iter().chain(&factor.values).all(|value| value.is_finite()) {
            Ok(Affine { centre, factor })
        } else {
            Err(Error::invalid("The predictors are collinear: drop some, or give a proper prior."))
        }
    }
}
