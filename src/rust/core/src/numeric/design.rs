//! A borrowed design matrix, read in chunks that fit the cache. It is never copied whole.

use super::matrix::BLOCKED;
use crate::numeric::vector::add_scaled;
use crate::numeric::{Affine, Matrix, Triangle};
use crate::run::in_slabs;
use crate::{Control, Result};
use nalgebra::DMatrixView;
use std::sync::{Mutex, PoisonError};

/// Rows in a chunk. A round choice: with 16 columns they take 32 kB, a usual first-level cache.
const CHUNK: usize = 256;

#[derive(Clone, Copy)]
pub struct Design<'a> {
    values: &'a [f64],
    pub rows: usize,
    pub columns: usize,
}

/// Consecutive rows in the coordinates of a basis.
#[derive(Default)]
pub struct Chunk {
    pub start: usize,
    /// The rows times the basis's factor.
    pub z: Matrix,
    /// The rows times the basis's centre.
    pub fitted: Vec<f64>,
    /// The length of each row of `z`.
    pub norms: Vec<f64>,
}

impl<'a> Design<'a> {
    pub fn new(values: &'a [f64], rows: usize, columns: usize) -> Self {
        assert_eq!(values.len(), rows * columns);
        Self { values, rows, columns }
    }

    #[inline]
    pub fn column(&self, j: usize) -> &'a [f64] {
        &self.values[j * self.rows..][..self.rows]
    }

    /// Sets `out` to the rows from `start` times `coefficients`, which may stop short.
    pub fn combine(&self, start: usize, coefficients: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (j, &coefficient) in coefficients.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            add_scaled(out, coefficient, &self.column(j)[start..]);
        }
    }

    pub fn times(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.rows];
        self.combine(0, coefficients, &mut out);
        out
    }

    /// `y` less the fitted values.
    pub fn residuals(&self, y: &[f64], coefficients: &[f64]) -> Vec<f64> {
        let mut out = self.times(coefficients);
        out.iter_mut().zip(y).for_each(|(out, y)| *out = y - *out);
        out
    }

    /// Sets `out` to the rows from `start` times an upper triangular matrix.
    fn times_triangle(
        &self,
        start: usize,
        upper: &Matrix,
        out: &mut Matrix,
        control: &Control,
    ) -> Result<()> {
        let (all, length) = (DMatrixView::from_slice(self.values, self.rows, self.columns), out.rows());
        for first in (0..self.columns).step_by(2 * BLOCKED) {
            control.check()?;
            let end = self.columns.min(first + 2 * BLOCKED);
            if end < BLOCKED {
                (first..end).for_each(|j| self.combine(start, &upper.column(j)[..=j], out.column_mut(j)));
            } else {
                let (rows, upper) = (all.view((start, 0), (length, end)), upper.view());
                let panel = upper.view((0, first), (end, end - first));
                out.view_mut().columns_mut(first, end - first).gemm(1.0, &rows, &panel, 0.0);
            }
        }
        Ok(())
    }

    /// The fewest rows that are worth a thread. Round choices: about 400,000 multiply-adds to pay for starting it, and
    /// ten rows for each column to pay for merging its triangle.
    fn least_slab(&self) -> usize {
        (400_000 / (self.columns + 3).pow(2)).max(10 * self.columns).max(CHUNK)
    }

    /// Shows `visit` every row in the coordinates of `basis`. Each slab of rows has its own `T`.
    pub fn whiten<T: Default + Send>(
        &self,
        basis: &Affine,
        control: &Control,
        visit: impl Fn(&mut T, &Chunk) + Sync,
    ) -> Result<Vec<T>> {
        in_slabs(self.rows, self.least_slab(), control, |slab| {
            let (mut chunk, mut found) = (Chunk::default(), T::default());
            for start in slab.clone().step_by(CHUNK) {
                let length = CHUNK.min(slab.end - start);
                if chunk.fitted.len() != length {
                    (chunk.z, chunk.fitted, chunk.norms) =
                        (Matrix::zeros(length, self.columns), vec![0.0; length], vec![0.0; length]);
                }
                chunk.start = start;
                self.combine(start, &basis.centre, &mut chunk.fitted);
                chunk.norms.fill(0.0);
                self.times_triangle(start, &basis.factor, &mut chunk.z, control)?;
                for j in 0..self.columns {
                    chunk.norms.iter_mut().zip(chunk.z.column(j)).for_each(|(sum, z)| *sum += z * z);
                }
                chunk.norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
                visit(&mut found, &chunk);
            }
            Ok(found)
        })
    }

    /// The mean and standard deviation of each row's fitted value, for coefficients drawn from `basis`.
    pub fn moments(&self, basis: &Affine, control: &Control) -> Result<(Vec<f64>, Vec<f64>)> {
        let slabs = self.whiten(basis, control, |found: &mut [Vec<f64>; 2], chunk| {
            found[0].extend(&chunk.fitted);
            found[1].extend(&chunk.norms);
        })?;
        let joined = |k: usize| slabs.iter().map(|slab| &slab[k][..]).collect::<Vec<_>>().concat();
        Ok((joined(0), joined(1)))
    }

    /// The rows with the given indices times the factor of `basis`, and times its centre.
    pub fn select(&self, indices: &[usize], basis: &Affine, control: &Control) -> Result<(Matrix, Vec<f64>)> {
        let (n, p) = (indices.len(), self.columns);
        let mut x = Vec::with_capacity(n * p);
        for column in (0..p).map(|j| self.column(j)) {
            x.extend(indices.iter().map(|&i| column[i]));
        }
        let out = Mutex::new((Matrix::zeros(n, p), vec![0.0; n]));
        Design::new(&x, n, p).whiten(basis, control, |(), chunk| {
            let (z, fitted) = &mut *out.lock().unwrap_or_else(PoisonError::into_inner);
            let rows = chunk.start..chunk.start + chunk.fitted.len();
            (0..p).for_each(|j| z.column_mut(j)[rows.clone()].copy_from_slice(chunk.z.column(j)));
            fitted[rows].copy_from_slice(&chunk.fitted);
        })?;
        Ok(out.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// The triangular factor of `[X y]`, with row `i` multiplied by `scale(i)`.
    pub fn triangle(
        &self,
        y: &[f64],
        scale: impl Fn(usize) -> f64 + Sync,
        control: &Control,
    ) -> Result<Triangle> {
        let mut slabs = in_slabs(self.rows, 2 * self.least_slab(), control, |slab| {
            let mut triangle = Triangle::new(self.columns + 1);
            let (mut block, mut scales) = (Matrix::default(), Vec::new());
            for start in slab.clone().step_by(CHUNK) {
                scales.clear();
                scales.extend((start..slab.end.min(start + CHUNK)).map(&scale));
                if block.rows() != scales.len() {
                    block = Matrix::zeros(scales.len(), self.columns + 1);
                }
                for j in 0..=self.columns {
                    let source = if j < self.columns { self.column(j) } else { y };
                    for ((out, x), scale) in block.column_mut(j).iter_mut().zip(&source[start..]).zip(&scales)
                    {
                        *out = x * scale;
                    }
                }
                triangle.absorb(&mut block, control)?;
            }
            Ok(triangle)
        })?;
        let mut whole = slabs.remove(0);
        slabs.iter_mut().try_for_each(|slab| whole.absorb(&mut slab.0, control))?;
        Ok(whole)
    }
}
