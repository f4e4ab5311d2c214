//! A column-major matrix, with the algebra that the samplers need.
//!
//! Products of matrices, Cholesky factors and eigenvalues are nalgebra's. Its QR factor, triangular
//! solves and thin products use no instructions chosen at run time, and take up to 2.8, 1.5 and 1.5
//! times as long as ours in `examples/algebra.rs`.

use super::vector::{add_scaled, dot};
use crate::{Control, Error, Result};
use nalgebra::{DMatrixView, DMatrixViewMut, Dyn};
use std::ops::{Index, IndexMut, Range};

/// Blocked products pay from this many rows and columns. A round choice: below it, packing the blocks is a large part
/// of the work.
pub(super) const BLOCKED: usize = 24;
/// The columns factored between two chances to cancel. A round choice.
const PANEL: usize = 128;

/// Stretches of `width` columns, the last of which takes any left over. Given five columns or fewer and a transposed
/// view, nalgebra's product writes out of bounds.
fn panels(columns: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let count = (columns / width).max(1);
    (0..count).map(move |k| k * width..if k + 1 == count { columns } else { (k + 1) * width })
}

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

    /// The rows of one part after another.
    pub fn stack(parts: &[&Self]) -> Self {
        let column = |j: usize| parts.iter().flat_map(move |part| part.column(j)).copied();
        let (rows, columns) = (parts.iter().map(|part| part.rows).sum(), parts[0].columns);
        Self::new(rows, columns, (0..columns).flat_map(column).collect())
    }

    pub fn block_diagonal(blocks: &[&Self]) -> Self {
        let size = |of: fn(&Self) -> usize| blocks.iter().map(|block| of(block)).sum();
        let (mut out, mut row, mut column) = (Self::zeros(size(Self::rows), size(Self::columns)), 0, 0);
        for block in blocks {
            for j in 0..block.columns {
                out.column_mut(column + j)[row..][..block.rows].copy_from_slice(block.column(j));
            }
            (row, column) = (row + block.rows, column + block.columns);
        }
        out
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

    /// The block on the diagonal with these rows and columns.
    pub fn square(&self, range: Range<usize>) -> Self {
        let values = range.clone().flat_map(|j| &self.column(j)[range.clone()]).copied();
        Self::new(range.len(), range.len(), values.collect())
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

    pub(super) fn view(&self) -> DMatrixView<'_, f64> {
        DMatrixView::from_slice(&self.values, self.rows, self.columns)
    }

    pub(super) fn view_mut(&mut self) -> DMatrixViewMut<'_, f64> {
        DMatrixViewMut::from_slice(&mut self.values, self.rows, self.columns)
    }

    /// `left * other`, a panel of columns at a time, with a chance to cancel between them.
    fn by_panel(left: &DMatrixView<f64, Dyn, Dyn>, other: &Self, control: &Control) -> Result<Self> {
        let mut out = Self::zeros(left.nrows(), other.columns);
        // A panel takes about 1e9 multiply-adds, a fraction of a second.
        let width = (1_000_000_000 / left.len()).max(BLOCKED);
        for Range { start, end } in panels(other.columns, width) {
            control.check()?;
            let width = end - start;
            out.view_mut().columns_mut(start, width).gemm(
                1.0,
                left,
                &other.view().columns(start, width),
                0.0,
            );
        }
        Ok(out)
    }

    fn suits_blocks(&self, other: &Self) -> bool {
        self.rows.min(self.columns).min(other.columns) >= BLOCKED
    }

    /// `self * other`.
    pub fn product(&self, other: &Self, control: &Control) -> Result<Self> {
        if !self.suits_blocks(other) {
            return Self::by_column(self.rows, other.columns, control, |j| self.times(other.column(j)));
        }
        let left = DMatrixView::from_slice_with_strides(&self.values, self.rows, self.columns, 1, self.rows);
        Self::by_panel(&left, other, control)
    }

    /// `self' * other`.
    pub fn cross_product(&self, other: &Self, control: &Control) -> Result<Self> {
        if !self.suits_blocks(other) {
            return Self::by_column(self.columns, other.columns, control, |j| {
                self.transpose_times(other.column(j))
            });
        }
        let left = DMatrixView::from_slice_with_strides(&self.values, self.columns, self.rows, self.rows, 1);
        Self::by_panel(&left, other, control)
    }

    /// `self' * self`.
    pub fn gram(&self, control: &Control) -> Result<Self> {
        /// Twice `BLOCKED`, a round choice. Narrower panels skip more of the lower triangle, but multiply more slowly.
        const WIDTH: usize = 48;
        let p = self.columns;
        if p < 2 * WIDTH || self.rows < BLOCKED {
            return self.cross_product(self, control);
        }
        // Only the panels on and above the diagonal are multiplied out.
        let mut out = Self::zeros(p, p);
        for Range { start, end } in panels(p, WIDTH) {
            control.check()?;
            let left = DMatrixView::from_slice_with_strides(&self.values, end, self.rows, self.rows, 1);
            let right = self.view();
            out.view_mut().view_mut((0, start), (end, end - start)).gemm(
                1.0,
                &left,
                &right.columns(start, end - start),
                0.0,
            );
        }
        (0..p).for_each(|j| (0..j).for_each(|i| out[(j, i)] = out[(i, j)]));
        Ok(out)
    }

    /// This positive definite matrix to a power, or `None` if its eigenvalues cannot be found. Here and below, 100
    /// iterations for each eigenvalue is a generous round cap, as a few are usual.
    pub fn power(&self, power: f64) -> Option<Self> {
        let mut eigen = self.view().into_owned().try_symmetric_eigen(f64::EPSILON, 100 * self.rows)?;
        eigen.eigenvalues.apply(|value| *value = value.powf(power));
        let values: Vec<f64> = eigen.recompose().data.into();
        values.iter().all(|value| value.is_finite()).then(|| Self::new(self.rows, self.rows, values))
    }

    /// The orthonormal eigenvectors of this symmetric matrix, or `None` if they cannot be found.
    pub fn eigenvectors(&self) -> Option<Self> {
        let eigen = self.view().into_owned().try_symmetric_eigen(f64::EPSILON, 100 * self.rows)?;
        let values: Vec<f64> = eigen.eigenvectors.data.into();
        values.iter().all(|value| value.is_finite()).then(|| Self::new(self.rows, self.rows, values))
    }

    /// The upper triangular `U` with `U'U = self`, from the upper triangle of `self`.
    pub fn cholesky(&self, control: &Control) -> Result<Self> {
        let mut root = Self::zeros(self.rows, self.rows);
        for start in (0..self.rows).step_by(PANEL) {
            let width = PANEL.min(self.rows - start);
            let mut above = Self::from_fn(start, width, |i, j| self[(i, start + j)]);
            for j in 0..width {
                control.check()?;
                root.solve_transposed(above.column_mut(j));
                root.column_mut(start + j)[..start].copy_from_slice(above.column(j));
            }
            let mut rest = self.view().view((start, start), (width, width)).transpose();
            if start > 0 {
                rest -= above.gram(control)?.view();
            }
            let lower = rest.cholesky().map(|found| found.unpack());
            let Some(lower) =
                lower.filter(|lower| lower.diagonal().iter().all(|d| *d > 0.0 && d.is_finite()))
            else {
                return Err(Error::invalid(
                    "A covariance matrix is numerically singular: rescale the data or strengthen the prior.",
                ));
            };
            root.view_mut().view_mut((start, start), (width, width)).tr_copy_from(&lower);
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

    /// The log determinant of this triangular matrix.
    pub fn log_diagonal(&self) -> f64 {
        (0..self.rows).map(|j| self[(j, j)].ln()).sum()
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
    fn a_cross_product_is_right_at_every_width() -> Result<()> {
        for p in 1..150 {
            let a = Matrix::new(30, p, Rng::stream(&[1]).normals(30 * p, 1.0));
            assert_close(
                &a.gram(&Control::default())?,
                &Matrix::from_fn(p, p, |i, j| dot(a.column(i), a.column(j))),
            );
        }
        Ok(())
    }

    #[test]
    fn factors_multiply_back() -> Result<()> {
        let control = &Control::default();
        let a = Matrix::new(300, 150, Rng::stream(&[1]).normals(45_000, 1.0));
        let by_hand = Matrix::from_fn(150, 150, |i, j| dot(a.column(i), a.column(j)));
        let a = a.gram(control)?;
        assert_close(&a, &by_hand);
        assert_close(&a.power(0.5).unwrap().gram(control)?, &a);
        let root = a.cholesky(control)?;
        assert_close(&root.gram(control)?, &a);
        assert_close(&a.upper_factor(control)?.transpose().gram(control)?, &a);
        assert_close(&root.product(&root.triangular_inverse(control)?, control)?, &Matrix::identity(150));
        assert!(Matrix::diagonal(&[1.0, 0.0]).cholesky(control).is_err());
        Ok(())
    }
}
