//! A normal distribution, given by precision `A` and shift `b = A mean`, over a changing subset
//! of variables. Adding or dropping one of `k` costs `k²`.

use crate::numeric::Matrix;
use crate::numeric::vector::{dot, norm_squared};

pub struct Subset {
    members: Vec<usize>,
    /// The upper Cholesky factor `U` of the members' precision, in its leading block.
    root: Matrix,
    /// `U⁻ᵀ b`.
    shift: Vec<f64>,
    column: Vec<f64>,
}

impl Subset {
    pub fn new(dim: usize) -> Self {
        Self { members: Vec::new(), root: Matrix::zeros(dim, dim), shift: Vec::new(), column: Vec::new() }
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// Keeps only the first `count` members.
    pub fn truncate(&mut self, count: usize) {
        self.members.truncate(count);
        self.shift.truncate(count);
    }

    /// Adds variable `j`, given `precision(i)` = `A[i, j]` and `b[j]`. Returns how much the log
    /// of the integral of `exp(b'x - x'Ax / 2)` grows, less `log(2π) / 2`.
    pub fn push(&mut self, j: usize, precision: impl Fn(usize) -> f64, shift: f64) -> f64 {
        let k = self.members.len();
        self.column.clear();
        self.column.extend(self.members.iter().map(|&i| precision(i)));
        self.root.solve_transposed(&mut self.column);
        let diagonal = precision(j);
        let pivot = (diagonal - norm_squared(&self.column)).max(f64::EPSILON * diagonal).sqrt();
        let shift = (shift - dot(&self.column, &self.shift)) / pivot;
        self.root.column_mut(k)[..k].copy_from_slice(&self.column);
        self.root[(k, k)] = pivot;
        self.members.push(j);
        self.shift.push(shift);
        0.5 * shift * shift - pivot.ln()
    }

    /// The last member's precision and shift, with the others integrated out.
    pub fn last(&self) -> (f64, f64) {
        let k = self.members.len() - 1;
        (self.root[(k, k)].powi(2), self.root[(k, k)] * self.shift[k])
    }

    /// Drops variable `j` if it is a member, restoring the triangle by Givens rotations.
    pub fn remove(&mut self, j: usize) {
        let Some(position) = self.members.iter().position(|&member| member == j) else {
            return;
        };
        self.members.remove(position);
        let (k, rows) = (self.members.len(), self.root.rows());
        for c in position..k {
            self.root.values.copy_within((c + 1) * rows..(c + 1) * rows + c + 2, c * rows);
        }
        for r in position..k {
            let (a, b) = (self.root[(r, r)], self.root[(r + 1, r)]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            let rotate =
                |v: &mut [f64]| (v[r], v[r + 1]) = (cos * v[r] + sin * v[r + 1], cos * v[r + 1] - sin * v[r]);
            (r..k).for_each(|c| rotate(self.root.column_mut(c)));
            rotate(&mut self.shift);
        }
        self.shift.pop();
    }

    /// Writes, for each member, the standard normal variate that `place` would turn into `x`.
    pub fn standardise(&self, x: &[f64], noise: &mut [f64]) {
        for (r, &i) in self.members.iter().enumerate() {
            let terms = self.members.iter().enumerate().skip(r).map(|(c, &j)| self.root[(r, c)] * x[j]);
            noise[i] = terms.sum::<f64>() - self.shift[r];
        }
    }

    /// Turns a gradient in `x` into one in the noise.
    pub fn pull_back(&mut self, gradient: &mut [f64]) {
        self.column.clear();
        self.column.extend(self.members.iter().map(|&j| gradient[j]));
        self.root.solve_transposed(&mut self.column);
        gradient.fill(0.0);
        self.members.iter().zip(&self.column).for_each(|(&j, &value)| gradient[j] = value);
    }

    /// Turns standard normal `noise` into a draw `x`, which is zero outside the subset.
    pub fn place(&mut self, noise: &[f64], x: &mut [f64]) {
        self.column.clear();
        self.column.extend(self.members.iter().zip(&self.shift).map(|(&j, shift)| shift + noise[j]));
        self.root.solve(&mut self.column);
        x.fill(0.0);
        self.members.iter().zip(&self.column).for_each(|(&j, &value)| x[j] = value);
    }
}
