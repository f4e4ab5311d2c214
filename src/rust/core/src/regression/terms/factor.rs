//! Columns whose coefficients differ from group to group.

use super::Block;
use crate::numeric::{Design, Matrix};

/// What group effects can add to: a row's location, and the log of its spread.
pub const LOCATION: usize = 0;
pub const SPREAD: usize = 1;

/// A number for each row of some blocks, padding included, for either of those. One that has no effects is empty.
pub type Predictors = [Vec<f64>; 2];

/// Its rows are in the order of the blocks. Effects are a matrix with a row for each level.
pub struct Factor {
    pub levels: usize,
    pub codes: Vec<u32>,
    pub columns: Matrix,
    pub predictor: usize,
}

impl Factor {
    pub fn new(blocks: &[Block], codes: &[usize], columns: &Design, predictor: usize) -> Self {
        let order: Vec<usize> = blocks.iter().flat_map(Block::sources).collect();
        Self {
            levels: codes.iter().max().map_or(0, |last| last + 1),
            codes: order.iter().map(|&i| codes[i] as u32).collect(),
            columns: Matrix::from_fn(order.len(), columns.columns, |i, j| columns.column(j)[order[i]]),
            predictor,
        }
    }

    pub fn size(&self) -> usize {
        self.columns.columns()
    }

    pub fn zeros(&self) -> Matrix {
        Matrix::zeros(self.levels, self.size())
    }

    /// Adds to each row `scale` times its `columns` times its group's `effects`.
    pub fn spread(&self, scale: f64, columns: &Matrix, effects: &Matrix, rows: &mut [f64]) {
        for j in 0..self.size() {
            let effects = effects.column(j);
            for ((row, &code), z) in rows.iter_mut().zip(&self.codes).zip(columns.column(j)) {
                *row += scale * z * effects[code as usize];
            }
        }
    }

    /// Adds to each group's `sums` `scale` times the `columns` of its `rows`.
    pub fn gather(&self, scale: f64, columns: &Matrix, rows: &[f64], sums: &mut Matrix) {
        for j in 0..self.size() {
            let sums = sums.column_mut(j);
            for ((row, &code), z) in rows.iter().zip(&self.codes).zip(columns.column(j)) {
                sums[code as usize] += scale * z * row;
            }
        }
    }

    /// Each group's cross-product of the `weighted` columns with the plain ones, as a row.
    pub fn information(&self, weighted: &Matrix) -> Matrix {
        let part = |j: usize| {
            let mut sums = self.zeros();
            self.gather(1.0, weighted, self.columns.column(j), &mut sums);
            sums.values
        };
        Matrix::new(self.levels, self.size().pow(2), (0..self.size()).flat_map(part).collect())
    }

    /// If each of these groups lies within one of `coarse`, which that is.
    pub fn parents(&self, coarse: &Self) -> Option<Vec<u32>> {
        let mut parents = vec![0; self.levels];
        let pairs = || self.codes.iter().zip(&coarse.codes);
        pairs().for_each(|(&child, &parent)| parents[child as usize] = parent);
        let nested = pairs().all(|(&child, &parent)| parents[child as usize] == parent);
        (nested && self.predictor == coarse.predictor).then_some(parents)
    }
}
