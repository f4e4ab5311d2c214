//! The transport of a block with several penalties, as in a tensor product or an adaptive smooth. No axes make all
//! of them diagonal, so each evaluation factors the block's precision.

use super::state::{BlockState, Known};
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, difference, dot};
use crate::regression::prior::{Penalty, penalty_weight};
use crate::{Control, Result, Tape};
use std::ops::Range;

#[derive(Clone, Default)]
pub struct Dense {
    /// The precision at the reference smoothness, and the data's part of it.
    reference: Matrix,
    information: Matrix,
    /// The rest is from the last pass. `spread` is the inverse of the whole precision's root.
    penalty: Matrix,
    penalty_root: Matrix,
    spread: Matrix,
    mean: Vec<f64>,
    value: Vec<f64>,
}

/// `sum += scale * a b'`, where both may stop short.
fn add_outer(sum: &mut Matrix, scale: f64, a: &[f64], b: &[f64]) {
    b.iter().enumerate().for_each(|(j, b)| add_scaled(sum.column_mut(j), scale * b, a));
}

impl Dense {
    pub fn blank(size: usize) -> Self {
        Self { reference: Matrix::identity(size), information: Matrix::identity(size), ..Self::default() }
    }

    /// `root' root` is the block's covariance when its prior has the precision `penalty`.
    pub fn new(root: &Matrix, penalty: &Matrix, control: &Control) -> Result<Self> {
        let reference = root.triangular_inverse(control)?.transpose().gram(control)?;
        let mut information = reference.clone().plus(-1.0, penalty);
        // Rounding must not leave a direction with less than no information.
        (0..root.rows()).for_each(|j| information[(j, j)] += 1e-9 * reference[(j, j)]);
        Ok(Self { reference, information, ..Self::default() })
    }

    /// The block's part of the transport's pass. `rows` is its place in `all`.
    pub fn pass(
        &mut self,
        block: &Penalty,
        rows: Range<usize>,
        theta: &[f64],
        all: &mut BlockState,
        known: Known,
        control: &Control,
    ) -> Result<f64> {
        let given = |i: usize, count: usize| all.offset[i] + dot(&all.root.column(i)[..count], &all.u);
        let before: Vec<f64> = rows.clone().map(|i| given(i, rows.start)).collect();
        self.penalty = block.precision(theta);
        self.penalty_root = self.penalty.cholesky(control)?;
        let root = self.information.clone().plus(1.0, &self.penalty).cholesky(control)?;
        self.spread = root.triangular_inverse(control)?;
        self.mean = self.spread.times(&self.spread.transpose_times(&self.reference.times(&before)));
        if known == Known::Coordinates {
            self.value = rows.clone().map(|i| given(i, i + 1)).collect();
            all.scores[rows].copy_from_slice(&root.times(&difference(&self.value, &self.mean)));
        } else {
            self.value.clone_from(&self.mean);
            self.spread.add_product(&all.scores[rows.clone()], &mut self.value);
            for (i, value) in rows.zip(&self.value) {
                all.u[i] = (value - all.offset[i] - dot(&all.root.column(i)[..i], &all.u)) / all.root[(i, i)];
            }
        }
        let square = dot(&self.value, &self.penalty.times(&self.value));
        Ok(self.penalty_root.log_diagonal() - root.log_diagonal() - 0.5 * square)
    }

    /// The block's part of the transport's `pull_back`.
    pub fn pull_back(
        &self,
        block: &Penalty,
        rows: Range<usize>,
        theta: &[f64],
        all: &BlockState,
        by: &mut [f64],
        by_theta: &mut [f64],
    ) {
        let (size, (earlier, own)) = (rows.len(), by[..rows.end].split_at_mut(rows.start));
        all.root.square(rows.clone()).solve(own);
        let by_score = self.spread.transpose_times(&difference(own, &self.penalty.times(&self.value)));
        let by_pull = self.spread.times(&by_score);
        for (i, by_before) in rows.clone().zip(difference(&self.reference.times(&by_pull), own)) {
            add_scaled(earlier, by_before, all.root.column(i));
        }
        own.copy_from_slice(&by_score);

        // Minus twice the slope in the penalty's entries: through the mean, the prior, and the two factors.
        let mut slopes = Matrix::zeros(size, size);
        add_outer(&mut slopes, 2.0, &by_pull, &self.mean);
        add_outer(&mut slopes, 1.0, &self.value, &self.value);
        let (mut sum, mut work) = (vec![0.0; size], Vec::new());
        for (j, score) in all.scores[rows].iter().enumerate() {
            let column = &self.spread.column(j)[..=j];
            column.clone_into(&mut work);
            work.iter_mut().zip(&sum).for_each(|(w, sum)| *w += score * (2.0 * sum + by_score[j] * *w));
            add_outer(&mut slopes, 1.0, &work, column);
            add_scaled(&mut sum, by_score[j], column);
            work.iter_mut().enumerate().for_each(|(i, w)| *w = f64::from(i == j));
            self.penalty_root.solve(&mut work);
            add_outer(&mut slopes, -1.0, &work, &work);
        }
        for ((by_theta, &theta), matrix) in by_theta.iter_mut().zip(theta).zip(&block.matrices) {
            *by_theta += penalty_weight(theta) * dot(&slopes.values, &matrix.values);
        }
    }

    pub fn edf(&self) -> f64 {
        let columns = (0..self.spread.columns()).map(|j| &self.spread.column(j)[..=j]);
        columns.map(|column| dot(column, &self.information.times(column))).sum()
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.reference.values);
        tape.slice(&mut self.information.values);
    }
}
