//! A column-major matrix, with the triangular algebra that the samplers need.

use super::vector::{add_scaled, dot};
use crate::{Control, Error, Result};
use std::ops::{Index, IndexMut};

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    pub values: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.values[i + j * self.rows]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.values[i + j * self.rows]
    }
}

impl Matrix {
    pub fn new(rows: usize, columns: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), rows * columns);
        Self { rows, columns, values }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::new(rows, columns, vec![0.0; rows * columns])
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::new(rows, columns, (0..rows * columns).map(|k| entry(k % rows, k / rows)).collect())
    }

    pub fn diagonal(values: &[f64]) -> Self {
        Self::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
    }

    pub fn identity(n: usize) -> Self {
        Self::diagonal(&vec![1.0; n])
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..][..self.rows]
    }

    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.rows..][..self.rows]
    }

    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    pub fn scaled(mut self, scale: f64) -> Self {
        self.values.iter_mut().for_each(|value| *value *= scale);
        self
    }

    /// `self + scale * other`.
    pub fn plus(mut self, scale: f64, other: &Self) -> Self {
        add_scaled(&mut self.values, scale, &other.values);
        self
    }

    /// `self += scale * x x'`.
    pub fn add_outer(&mut self, scale: f64, x: &[f64]) {
        for (j, value) in x.iter().enumerate() {
            add_scaled(self.column_mut(j), scale * value, x);
        }
    }

    /// `out += self * x`.
    #[inline]
    pub fn add_product(&self, x: &[f64], out: &mut [f64]) {
        for (j, &value) in x.iter().enumerate().take(self.columns) {
            if value != 0.0 {
                add_scaled(out, value, self.column(j));
            }
        }
    }

    /// `self * x`.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.rows];
        self.add_product(x, &mut out);
        out
    }

    /// `self' * x`.
    pub fn transpose_times(&self, x: &[f64]) -> Vec<f64> {
        (0..self.columns).map(|j| dot(self.column(j), x)).collect()
    }

    /// A matrix built column by column, with a chance to cancel between them.
    fn by_column(
        rows: usize,
        columns: usize,
        control: &Control,
        column: impl Fn(usize) -> Vec<f64>,
    ) -> Result<Self> {
        let mut values = Vec::with_capacity(rows * columns);
        for j in 0..columns {
            control.check()?;
            values.extend(column(j));
        }
        Ok(Self::new(rows, columns, values))
    }

    /// `self * other`.
    pub fn product(&self, other: &Self, control: &Control) -> Result<Self> {
        Self::by_column(self.rows, other.columns, control, |j| self.times(other.column(j)))
    }

    /// `self' * self`.
    pub fn gram(&self, control: &Control) -> Result<Self> {
        Self::by_column(self.columns, self.columns, control, |j| self.transpose_times(self.column(j)))
    }

    /// The upper triangular `U` with `U'U = self`, from the upper triangle of `self`.
    pub fn cholesky(&self, control: &Control) -> Result<Self> {
        let mut root = Self::zeros(self.rows, self.rows);
        for j in 0..self.rows {
            control.check()?;
            let mut column = self.column(j)[..j].to_vec();
            root.solve_transposed(&mut column);
            let pivot = self[(j, j)] - dot(&column, &column);
            if !(pivot > 0.0 && pivot.is_finite()) {
                return Err(Error::invalid(
                    "A covariance matrix is numerically singular: rescale the data or strengthen the prior.",
                ));
            }
            root.column_mut(j)[..j].copy_from_slice(&column);
            root[(j, j)] = pivot.sqrt();
        }
        Ok(root)
    }

    /// The upper triangular `L` with `L L' = self`.
    pub fn upper_factor(&self, control: &Control) -> Result<Self> {
        let mut reversed = self.clone();
        reversed.values.reverse();
        let mut factor = reversed.cholesky(control)?.transpose();
        factor.values.reverse();
        Ok(factor)
    }

    /// Overwrites `b` with `U⁻¹ b`, for the leading block `U` of this upper triangular matrix.
    pub fn solve(&self, b: &mut [f64]) {
        for j in (0..b.len()).rev() {
            b[j] /= self[(j, j)];
            let value = b[j];
            add_scaled(&mut b[..j], -value, &self.column(j)[..j]);
        }
    }

    /// Overwrites `b` with `U⁻ᵀ b`, for the leading block `U` of this upper triangular matrix.
    pub fn solve_transposed(&self, b: &mut [f64]) {
        for j in 0..b.len() {
            b[j] = (b[j] - dot(&self.column(j)[..j], &b[..j])) / self[(j, j)];
        }
    }

    /// The inverse of this upper triangular matrix.
    pub fn triangular_inverse(&self, control: &Control) -> Result<Self> {
        Self::by_column(self.rows, self.rows, control, |j| {
            let mut column = vec![0.0; self.rows];
            column[j] = 1.0;
            self.solve(&mut column[..=j]);
            column
        })
    }

    /// Writes the upper triangle column by column: (1,1), (1,2), (2,2), ...
    pub fn write_upper(&self, out: &mut [f64]) {
        let entries = (0..self.columns).flat_map(|j| &self.column(j)[..=j]);
        out.iter_mut().zip(entries).for_each(|(out, entry)| *out = *entry);
    }

    /// The inverse of `write_upper`, with zeros below the diagonal.
    pub fn from_upper(n: usize, packed: &[f64]) -> Self {
        Self::from_fn(n, n, |i, j| if i <= j { packed[j * (j + 1) / 2 + i] } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;

    fn assert_close(a: &Matrix, b: &Matrix) {
        assert!(a.values.iter().zip(&b.values).all(|(a, b)| (a - b).abs() < 1e-10));
    }

    #[test]
    fn factors_multiply_back() -> Result<()> {
        let control = &Control::default();
        let a = Matrix::new(40, 20, Rng::stream(&[1]).normals(800, 1.0)).gram(control)?;
        let root = a.cholesky(control)?;
        assert_close(&root.gram(control)?, &a);
        assert_close(&a.upper_factor(control)?.transpose().gram(control)?, &a);
        assert_close(&root.product(&root.triangular_inverse(control)?, control)?, &Matrix::identity(20));
        assert!(Matrix::diagonal(&[1.0, 0.0]).cholesky(control).is_err());
        Ok(())
    }
}
