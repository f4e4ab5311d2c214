//! A preconditioner learned from a chain's draws and their gradients. Its covariance is the inverse mass matrix.
//!
//! The covariance of the draws and the inverse covariance of the gradients both estimate a normal
//! target's covariance. Their geometric mean minimises the Fisher divergence from a standard normal,
//! and is exact for a normal from very few draws, even ones that have not spread out yet.

use super::adapt::{Moments, Windows};
use crate::numeric::{Affine, Matrix};
use crate::{Control, Result};

/// Short windows first, to mend a poor start quickly. The edges are round choices, and each window is about twice the
/// last.
const WINDOWS: &[f64] = &[0.0, 0.04, 0.1, 0.2, 0.42, 0.85];
/// Beyond this many dimensions only each coordinate's scale is learned. A round choice: a dense estimate costs the cube
/// of the dimension.
pub const MOST_DENSE: usize = 250;

pub struct Metric {
    draws: Windows,
    gradients: Windows,
}

impl Default for Metric {
    fn default() -> Self {
        Self::new(WINDOWS)
    }
}

impl Metric {
    /// `edges` are the fractions of burn-in between which it learns.
    pub fn new(edges: &'static [f64]) -> Self {
        Self { draws: Windows::new(edges), gradients: Windows::new(edges) }
    }

    /// Takes in a draw, and gives a preconditioner in the present coordinates when a window closes.
    pub fn observe(
        &mut self,
        done: f64,
        x: &[f64],
        gradient: &[f64],
        control: &Control,
    ) -> Result<Option<Affine>> {
        let closed = self.draws.observe(done, x).zip(self.gradients.observe(done, gradient));
        let map = closed.and_then(|(draws, gradients)| estimate(&draws, &gradients, control));
        control.check()?;
        Ok(map)
    }
}

fn estimate(draws: &Moments, gradients: &Moments, control: &Control) -> Option<Affine> {
    let (dim, a, b) = (draws.mean.len(), draws.covariance(), gradients.covariance());
    let scales: Vec<f64> = (0..dim).map(|j| (a[(j, j)] / b[(j, j)]).powf(0.25)).collect();
    if draws.count < 5.0 || !scales.iter().all(|scale| scale.is_normal()) {
        return None;
    }
    // Both are drawn towards their diagonals, which is all that a direction with no draws is left with. The diagonal
    // counts as `0.2 dim + 3` draws. That and the least count above are round choices, which trade the noise of a short
    // window against its bias.
    let kept = draws.count / (draws.count + 0.2 * dim as f64 + 3.0);
    let shrunk = |matrix: &Matrix, power: i32| {
        Matrix::from_fn(dim, dim, |i, j| {
            matrix[(i, j)] * (scales[i] * scales[j]).powi(power) * if i == j { 1.0 } else { kept }
        })
    };
    let dense = (dim <= MOST_DENSE).then(|| geometric_mean(&shrunk(&a, -1), &shrunk(&b, 1), control));
    let factor = dense.flatten().unwrap_or_else(|| Matrix::identity(dim));
    Some(Affine {
        centre: draws.mean.clone(),
        factor: Matrix::from_fn(dim, dim, |i, j| scales[i] * factor[(i, j)]),
    })
}

/// The upper factor of the `S` for which `S b S = a`.
fn geometric_mean(a: &Matrix, b: &Matrix, control: &Control) -> Option<Matrix> {
    let root = b.cholesky(control).ok()?;
    let around = |outer: &Matrix, inner: &Matrix| {
        outer.product(inner, control).and_then(|left| left.product(&outer.transpose(), control)).ok()
    };
    let middle = around(&root, a)?.power(0.5)?;
    around(&root.triangular_inverse(control).ok()?, &middle)?.upper_factor(control).ok()
}
