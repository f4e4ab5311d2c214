//! How the joint likelihood's coefficients change from one quantile to another. It is a shear, with a Jacobian of 1.
//!
//! A draw is the location's coefficients, the log size at each knot, and then each spread term's stretch at each knot.

use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot};

pub struct Shift {
    /// The spread's columns, as combinations of the location's.
    pub nesting: Matrix,
    /// What a unit of each knot's slope adds between the two quantiles.
    pub integrals: Vec<f64>,
}

impl Shift {
    fn weights(&self, shape: &[f64]) -> Vec<f64> {
        self.integrals.iter().zip(shape).map(|(integral, log_size)| integral * log_size.exp()).collect()
    }

    /// Moves the coefficients at the head of a draw.
    pub fn apply(&self, x: &mut [f64]) {
        let (location, shape) = x.split_at_mut(self.nesting.rows());
        let weights = self.weights(shape);
        let mut change: Vec<f64> =
            shape.chunks_exact(weights.len()).map(|term| dot(term, &weights)).collect();
        change[0] = weights.iter().sum();
        self.nesting.add_product(&change, location);
    }

    /// Turns a small `change` of the draw `x` into that of the moved draw.
    pub fn push_forward(&self, x: &[f64], change: &mut [f64]) {
        let (location, by_shape) = change.split_at_mut(self.nesting.rows());
        let (shape, knots) = (&x[location.len()..], self.integrals.len());
        let weights = self.weights(shape);
        let term = |j: usize| {
            let slope = |k: usize| {
                if j == 0 {
                    by_shape[k]
                } else {
                    by_shape[k] * shape[j * knots + k] + by_shape[j * knots + k]
                }
            };
            (0..knots).map(|k| weights[k] * slope(k)).sum()
        };
        self.nesting.add_product(&(0..self.nesting.columns()).map(term).collect::<Vec<f64>>(), location);
    }

    /// Turns a gradient at the moved draw into one at the draw `x`.
    pub fn pull_back(&self, x: &[f64], gradient: &mut [f64]) {
        let (by_location, by_shape) = gradient.split_at_mut(self.nesting.rows());
        let shape = &x[by_location.len()..];
        let (weights, by_change) = (self.weights(shape), self.nesting.transpose_times(by_location));
        let knots = weights.len();
        add_scaled(&mut by_shape[..knots], by_change[0], &weights);
        for (j, &by_change) in by_change.iter().enumerate().skip(1) {
            for (k, weight) in weights.iter().enumerate() {
                by_shape[k] += by_change * weight * shape[j * knots + k];
                by_shape[j * knots + k] += by_change * weight;
            }
        }
    }

    /// The same for a `precision`.
    pub fn pull_back_precision(&self, x: &[f64], mut precision: Matrix) -> Matrix {
        for _ in 0..2 {
            (0..x.len()).for_each(|j| self.pull_back(x, precision.column_mut(j)));
            precision = precision.transpose();
        }
        precision
    }
}
