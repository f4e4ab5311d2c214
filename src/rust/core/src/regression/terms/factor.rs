//! Columns whose coefficients differ from group to group.

use super::blocks::{BLOCK_ROWS, Block};
use crate::numeric::{Design, Matrix, add_products};
use std::ops::Range;

/// What group effects can add to: a row's location, the log of its spread, and its skew.
pub const LOCATION: usize = 0;
pub const SPREAD: usize = 1;
pub const SKEW: usize = 2;
pub const PREDICTORS: usize = 3;

/// A number for each row of some blocks, padding included, for each of those. One that is not in use is empty.
pub type Predictors = [Vec<f64>; PREDICTORS];

/// Its rows are in the order of the blocks. Effects are a matrix with a row for each level.
pub struct Factor {
    pub levels: usize,
    pub codes: Vec<u32>,
    pub columns: Matrix,
    /// What each column adds to.
    pub predictors: Vec<usize>,
}

/// A factor's columns times the rows' information. The scores of a row's predictors are correlated, so each column
/// has weights for every predictor within `reach`.
pub struct Weighted {
    pub reach: Range<usize>,
    size: usize,
    pub columns: Matrix,
}

impl Weighted {
    pub fn zeros(factor: &Factor, reach: Range<usize>) -> Self {
        let size = factor.size();
        Self { columns: Matrix::zeros(factor.codes.len(), size * reach.len()), size, reach }
    }

    pub fn column(&self, j: usize, predictor: usize) -> &[f64] {
        self.columns.column(j + self.size * (predictor - self.reach.start))
    }

    pub fn column_mut(&mut self, j: usize, predictor: usize) -> &mut [f64] {
        self.columns.column_mut(j + self.size * (predictor - self.reach.start))
    }
}

impl Factor {
    pub fn new(blocks: &[Block], codes: &[usize], columns: &Design, predictors: Vec<usize>) -> Self {
        let order: Vec<usize> = blocks.iter().flat_map(Block::sources).collect();
        Self {
            levels: codes.iter().max().map_or(0, |last| last + 1),
            codes: order.iter().map(|&i| codes[i] as u32).collect(),
            columns: Matrix::from_fn(order.len(), columns.columns, |i, j| columns.column(j)[order[i]]),
            predictors,
        }
    }

    pub fn size(&self) -> usize {
        self.columns.columns()
    }

    pub fn zeros(&self) -> Matrix {
        Matrix::zeros(self.levels, self.size())
    }

    /// Adds to each row `scale` times its columns times its group's `effects`.
    pub fn spread(&self, scale: f64, effects: &Matrix, rows: &mut Predictors) {
        let first = self.shapes();
        if let (2, [_, spreads, skews]) = (first, &mut *rows) {
            let own = [effects.column(0), &effects.column(1)[..self.levels]];
            for ((skew, spread), &code) in skews.iter_mut().zip(spreads).zip(&self.codes) {
                (*skew, *spread) =
                    (*skew + scale * own[0][code as usize], *spread + scale * own[1][code as usize]);
            }
        }
        for (j, &predictor) in self.predictors.iter().enumerate().skip(first) {
            let effects = effects.column(j);
            for ((row, &code), z) in rows[predictor].iter_mut().zip(&self.codes).zip(self.columns.column(j)) {
                *row += scale * z * effects[code as usize];
            }
        }
    }

    /// Adds to each group's `sums` `scale` times the columns of its `rows`.
    pub fn gather(&self, scale: f64, rows: &Predictors, sums: &mut Matrix) {
        let first = self.shapes();
        if first > 0 {
            let (skews, spreads) = sums.values[..2 * self.levels].split_at_mut(self.levels);
            for ((skew, spread), &code) in rows[SKEW].iter().zip(&rows[SPREAD]).zip(&self.codes) {
                skews[code as usize] += scale * skew;
                spreads[code as usize] += scale * spread;
            }
        }
        for (j, &predictor) in self.predictors.iter().enumerate().skip(first) {
            self.gather_column(scale, j, &rows[predictor], sums.column_mut(j));
        }
    }

    /// A skew comes first, and then a log spread. Both have columns of ones, and share a pass over the rows.
    fn shapes(&self) -> usize {
        if self.predictors.starts_with(&[SKEW, SPREAD]) { 2 } else { 0 }
    }

    fn gather_column(&self, scale: f64, j: usize, rows: &[f64], sums: &mut [f64]) {
        for ((row, &code), z) in rows.iter().zip(&self.codes).zip(self.columns.column(j)) {
            sums[code as usize] += scale * z * row;
        }
    }

    /// Each group's mean of some `rows`.
    pub fn means(&self, rows: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.levels];
        for (row, &code) in rows.zip(&self.codes) {
            let (sum, count) = &mut sums[code as usize];
            (*sum, *count) = (*sum + row, *count + 1.0);
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// Each stretch of codes, with its place among the rows.
    fn stretches(&self) -> impl Iterator<Item = (&[u32], usize)> {
        self.codes.chunks(BLOCK_ROWS).zip((0..).step_by(BLOCK_ROWS))
    }

    /// [`Self::spread`], with the `weighted` columns.
    #[inline(always)]
    pub fn spread_weighted(&self, scale: f64, weighted: &Weighted, effects: &Matrix, rows: &mut Predictors) {
        let mut own = [0.0; BLOCK_ROWS];
        for (codes, at) in self.stretches() {
            for j in 0..self.size() {
                let (own, effects) = (&mut own[..codes.len()], effects.column(j));
                own.iter_mut().zip(codes).for_each(|(own, &code)| *own = effects[code as usize]);
                for predictor in weighted.reach.clone() {
                    add_products(
                        &mut rows[predictor][at..],
                        scale,
                        own,
                        &weighted.column(j, predictor)[at..],
                    );
                }
            }
        }
    }

    /// [`Self::gather`], with the `weighted` columns.
    #[inline(always)]
    pub fn gather_weighted(&self, scale: f64, weighted: &Weighted, rows: &Predictors, sums: &mut Matrix) {
        let mut own = [0.0; BLOCK_ROWS];
        for (codes, at) in self.stretches() {
            for j in 0..self.size() {
                let (own, sums) = (&mut own[..codes.len()], sums.column_mut(j));
                own.fill(0.0);
                for predictor in weighted.reach.clone() {
                    add_products(own, scale, &rows[predictor][at..], &weighted.column(j, predictor)[at..]);
                }
                own.iter().zip(codes).for_each(|(own, &code)| sums[code as usize] += own);
            }
        }
    }

    /// Each group's cross-product of the `weighted` columns with the plain ones, as a row.
    pub fn information(&self, weighted: &Weighted) -> Matrix {
        let size = self.size();
        let mut found = Matrix::zeros(self.levels, size * size);
        for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))) {
            self.gather_column(
                1.0,
                b,
                weighted.column(a, self.predictors[b]),
                found.column_mut(a + b * size),
            );
        }
        found
    }

    /// If each of these groups lies within one of `coarse`, which that is.
    pub fn parents(&self, coarse: &Self) -> Option<Vec<u32>> {
        let mut parents = vec![0; self.levels];
        let pairs = || self.codes.iter().zip(&coarse.codes);
        pairs().for_each(|(&child, &parent)| parents[child as usize] = parent);
        pairs().all(|(&child, &parent)| parents[child as usize] == parent).then_some(parents)
    }
}
