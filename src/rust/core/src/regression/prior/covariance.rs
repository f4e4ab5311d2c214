//! The prior on a factor's effects: normal, with half-t standard deviations and LKJ correlations.
//!
//! The parameters are the log standard deviations, and then for each effect a number for every earlier one
//! of its block. Their hyperbolic sines, followed by a 1, are that effect's row of the covariance's lower
//! root, up to its length.

use crate::numeric::Matrix;
use crate::numeric::vector::{dot, norm_squared};
use std::ops::Range;

/// The degrees of freedom of the half-t (Gelman 2006). This is part of the model, and is also the default of brms.
const DF: f64 = 3.0;
/// The LKJ density is the correlations' determinant to this power less one. A round choice that is part of the model:
/// the least whole number for which the density vanishes at a singular matrix.
const CONCENTRATION: f64 = 2.0;

pub struct CovariancePrior {
    /// For each effect, those with which it may be correlated.
    blocks: Vec<Range<usize>>,
    scale: f64,
}

/// The covariance at some parameters.
pub struct Covariance {
    /// The upper `U` for which it is `U'U`, and `U⁻ᵀ`.
    root: Matrix,
    pub inverse: Matrix,
    precision: Matrix,
}

impl CovariancePrior {
    pub fn new(sizes: &[usize], scale: f64) -> Self {
        let mut blocks = Vec::new();
        for &size in sizes {
            blocks.extend(std::iter::repeat_n(blocks.len()..blocks.len() + size, size));
        }
        Self { blocks, scale }
    }

    pub fn dim(&self) -> usize {
        self.blocks.iter().enumerate().map(|(j, block)| 1 + j - block.start).sum()
    }

    /// Each effect, with the places of its correlations among the parameters.
    fn rows(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.blocks.iter().enumerate().scan(self.blocks.len(), |at, (j, block)| {
            let from = std::mem::replace(at, *at + j - block.start);
            Some((j, from..*at))
        })
    }

    /// `None` where the prior has no mass to speak of, and the algebra would overflow.
    pub fn at(&self, x: &[f64]) -> Option<Covariance> {
        let size = self.blocks.len();
        if !x.iter().enumerate().all(|(k, x)| x.abs() < if k < size { 30.0 } else { 12.0 }) {
            return None;
        }
        let mut root = Matrix::zeros(size, size);
        for (j, places) in self.rows() {
            let row = &mut root.column_mut(j)[self.blocks[j].start..=j];
            row.fill(1.0);
            row.iter_mut().zip(&x[places]).for_each(|(entry, x)| *entry = x.sinh());
            let scale = x[j].exp() / norm_squared(row).sqrt();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        let mut inverse = Matrix::identity(size);
        (0..size).for_each(|j| root.solve_transposed(inverse.column_mut(j)));
        let precision = Matrix::from_fn(size, size, |a, b| dot(inverse.column(a), inverse.column(b)));
        Some(Covariance { root, inverse, precision })
    }

    /// The log prior, with the normalising constants of so many `groups`. `gradient` gets its derivative, plus
    /// that of a function whose derivative in the precision is `by_precision`.
    pub fn gradient(
        &self,
        x: &[f64],
        at: &Covariance,
        groups: f64,
        by_precision: &Matrix,
        gradient: &mut [f64],
    ) -> f64 {
        let symmetric = by_precision.transpose().plus(1.0, by_precision);
        let mut value = 0.0;
        for (j, places) in self.rows() {
            let (row, block) = (at.root.column(j), &self.blocks[j]);
            let mut by_row = at.inverse.times(&symmetric.times(at.precision.column(j)));
            by_row.iter_mut().for_each(|entry| *entry = -*entry);
            // The diagonal entry over the standard deviation carries the whole LKJ density.
            let power = block.len() as f64 + 2.0 * CONCENTRATION - 1.0;
            let power = if places.is_empty() { 0.0 } else { power };
            by_row[j] += (power - groups) / row[j];
            let ratio = (x[j].exp() / self.scale).powi(2) / DF;
            value += (power - groups) * row[j].ln() + (1.0 - power) * x[j] - 0.5 * (DF + 1.0) * ratio.ln_1p();
            let by_size = dot(&by_row, row);
            gradient[j] = by_size + 1.0 - power - (DF + 1.0) * ratio / (1.0 + ratio);
            for (k, place) in block.clone().zip(places) {
                let by_sine = row[j] * (by_row[k] - by_size * row[k] * (-2.0 * x[j]).exp());
                gradient[place] = by_sine * x[place].cosh() + x[place].tanh();
                value += x[place].cosh().ln();
            }
        }
        value
    }
}
