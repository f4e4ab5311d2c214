//! The *transport* of the smooths: a non-centred reparameterisation, under which a smooth's coefficients follow its
//! smoothness.
//!
//! Under a normal approximation, each block of coefficients is normal given those before it, with a precision that
//! is the data's plus the penalty. The sampler holds their standard scores. That leaves no funnel, whether the data
//! or the penalty settle a coefficient. A poor approximation costs time, never exactness.

use super::dense::Dense;
use super::shrunk::Margin;
use super::state::{BlockState, Known};
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};
use crate::numeric::{Affine, Matrix};
use crate::regression::prior::{Placed, Prior, penalty_weight};
use crate::regression::setup::{Penalised, block_map};
use crate::{Control, Result, Tape};

#[derive(Clone)]
pub struct Transport<'a> {
    /// So many standardised coefficients come before the blocks. Their scores pass through as they are.
    shrunk: usize,
    blocks: Vec<(Placed<'a>, Option<Dense>)>,
    /// The approximation at the reference smoothness, and the directions in it that `u` measures.
    normal: Affine,
    directions: Matrix,
    own: BlockState,
    /// For blocks with one penalty: each coefficient's precision from the data, and its last mean and deviation.
    information: Vec<f64>,
    parts: Vec<(f64, f64)>,
}

/// Orthonormal columns `Q` and the triangle `R` for which `columns = Q R`.
fn orthonormalise(mut columns: Matrix, control: &Control) -> Result<(Matrix, Matrix)> {
    let (rows, count) = (columns.rows(), columns.columns());
    let mut root = Matrix::zeros(count, count);
    for j in 0..count {
        control.check()?;
        let (done, rest) = columns.values.split_at_mut(j * rows);
        let column = &mut rest[..rows];
        // The second round takes out what rounding left.
        for (i, earlier) in done.chunks_exact(rows).enumerate().cycle().take(2 * j) {
            let share = dot(earlier, column);
            root[(i, j)] += share;
            add_scaled(column, -share, earlier);
        }
        root[(j, j)] = norm_squared(column).sqrt();
        column.iter_mut().for_each(|value| *value /= root[(j, j)]);
    }
    Ok((columns, root))
}

impl<'a> Transport<'a> {
    /// One of the right size for `dim` parameters, to be restored.
    pub fn blank(prior: &'a Prior, dim: usize) -> Self {
        let shrunk = prior.shrunk().len();
        let blocks: Vec<_> = (prior.smooths.placed(shrunk).into_iter())
            .map(|placed| {
                let dense = (!placed.0.matrices.is_empty()).then(|| Dense::blank(placed.1.len()));
                (placed, dense)
            })
            .collect();
        let count = blocks.last().map_or(shrunk, |(placed, _)| placed.1.end);
        let zeros = vec![0.0; count];
        let root = Matrix::identity(count);
        Self {
            shrunk,
            blocks,
            normal: Affine::identity(dim),
            directions: Matrix::zeros(dim, count),
            information: vec![1.0; count],
            parts: vec![(0.0, 0.0); count],
            own: BlockState { offset: zeros.clone(), root, scores: zeros.clone(), u: zeros },
        }
    }

    pub fn new(prior: &'a Prior, coefficients: &Affine, fit: &Penalised, control: &Control) -> Result<Self> {
        let dim = fit.normal.dim();
        let mut new = Self { normal: fit.normal.clone(), ..Self::blank(prior, dim) };
        for (i, (j, unit)) in prior.shrunk().into_iter().enumerate() {
            let mut row: Vec<f64> =
                (0..coefficients.dim()).map(|k| coefficients.factor[(j, k)] / unit).collect();
            row.resize(dim, 0.0);
            new.own.offset[i] = coefficients.centre[j] / unit + dot(&row, &fit.normal.centre);
            new.directions.column_mut(i).copy_from_slice(&fit.normal.factor.transpose_times(&row));
        }
        for ((block, rows, _), _) in &new.blocks {
            let (mut offset, columns) = block_map(block, coefficients, dim);
            add_scaled(&mut offset, 1.0, &columns.transpose_times(&fit.normal.centre));
            let mut columns = fit.normal.factor.cross_product(&columns, control)?;
            let place = rows.start * dim..rows.end * dim;
            new.directions.values[place.clone()].copy_from_slice(&columns.values);
            if block.matrices.is_empty() && rows.len() > 1 {
                // The prior has no preferred axes, so those are taken along which the data are independent.
                let so_far = Matrix::new(dim, rows.end, new.directions.values[..place.end].to_vec());
                let root = orthonormalise(so_far, control)?.1.square(rows.clone());
                let axes = root.gram(control)?.eigenvectors().unwrap_or_else(|| Matrix::identity(rows.len()));
                (offset, columns) = (axes.transpose_times(&offset), columns.product(&axes, control)?);
                new.directions.values[place].copy_from_slice(&columns.values);
            }
            new.own.offset[rows.clone()].copy_from_slice(&offset);
        }
        (new.directions, new.own.root) = orthonormalise(new.directions, control)?;
        for ((block, rows, parameters), dense) in &mut new.blocks {
            let theta = &fit.theta[parameters.clone()];
            if let Some(dense) = dense {
                *dense = Dense::new(&new.own.root.square(rows.clone()), &block.precision(theta), control)?;
            }
            for i in rows.clone() {
                new.information[i] = (new.own.root[(i, i)].powi(-2) - penalty_weight(theta[0])).max(0.0);
            }
        }
        Ok(new)
    }

    /// The margin of the shrunk coefficients, if this was made under that `ridge`.
    pub fn margin(&self, ridge: Vec<f64>) -> Margin {
        let (dim, count) = (self.normal.dim(), self.shrunk);
        let directions = Matrix::new(dim, count, self.directions.values[..dim * count].to_vec());
        Margin {
            directions,
            offset: self.own.offset[..count].to_vec(),
            root: self.own.root.square(0..count),
            ridge,
        }
    }

    /// Fills in the scores or `u` from the other. Returns the coefficients' log prior and the log Jacobian.
    fn pass(&mut self, theta: &[f64], known: Known, control: &Control) -> Result<f64> {
        let (BlockState { scores, u, .. }, mut value) = (&mut self.own, 0.0);
        let (from, to) = if known == Known::Scores { (scores, u) } else { (u, scores) };
        to[..self.shrunk].copy_from_slice(&from[..self.shrunk]);
        for ((block, rows, parameters), dense) in &mut self.blocks {
            let theta = &theta[parameters.clone()];
            if let Some(dense) = dense {
                value += dense.pass(block, rows.clone(), theta, &mut self.own, known, control)?;
                continue;
            }
            let (BlockState { offset, root, scores, u }, penalty) = (&mut self.own, penalty_weight(theta[0]));
            for i in rows.clone() {
                let (before, unit) = (offset[i] + dot(&root.column(i)[..i], u), root[(i, i)]);
                let variance = (self.information[i] + penalty).recip();
                let (mean, sd) = (before * variance / (unit * unit), variance.sqrt());
                match known {
                    Known::Scores => u[i] = (mean + sd * scores[i] - before) / unit,
                    Known::Coordinates => scores[i] = (before + unit * u[i] - mean) / sd,
                }
                self.parts[i] = (mean, sd * scores[i]);
                value += 0.5 * (variance * penalty).ln() - 0.5 * penalty * (mean + sd * scores[i]).powi(2);
            }
        }
        Ok(value)
    }

    /// Writes the parameters `x` that belong to the sampler's `z`, and returns what [`Self::pass`] does.
    pub fn forward(&mut self, z: &[f64], theta: &[f64], x: &mut [f64], control: &Control) -> Result<f64> {
        self.own.scores = self.directions.transpose_times(z);
        let value = self.pass(theta, Known::Scores, control)?;
        let mut moved = z.to_vec();
        self.directions.add_product(&difference(&self.own.u, &self.own.scores), &mut moved);
        self.normal.place(&moved, x);
        Ok(value)
    }

    pub fn inverse(&mut self, x: &[f64], theta: &[f64], control: &Control) -> Result<Vec<f64>> {
        let mut z = self.normal.coordinates(x);
        self.own.u = self.directions.transpose_times(&z);
        self.pass(theta, Known::Coordinates, control)?;
        self.directions.add_product(&difference(&self.own.scores, &self.own.u), &mut z);
        Ok(z)
    }

    /// After [`Self::forward`]: turns a gradient in `x` into one in `z`, and adds to that in `theta`.
    pub fn pull_back(&self, theta: &[f64], gradient: &mut [f64], by_theta: &mut [f64]) {
        self.normal.pull_back(gradient);
        let direct = self.directions.transpose_times(gradient);
        // Each entry is the slope in `u` until its turn comes, and then that in the score.
        let mut by = direct.clone();
        for ((block, rows, parameters), dense) in self.blocks.iter().rev() {
            let (theta, by_theta) = (&theta[parameters.clone()], &mut by_theta[parameters.clone()]);
            if let Some(dense) = dense {
                dense.pull_back(block, rows.clone(), theta, &self.own, &mut by, by_theta);
                continue;
            }
            let penalty = penalty_weight(theta[0]);
            for i in rows.clone().rev() {
                let ((mean, deviation), unit) = (self.parts[i], self.own.root[(i, i)]);
                let (value, variance) = (mean + deviation, (self.information[i] + penalty).recip());
                let by_value = by[i] / unit - penalty * value;
                let by_before = (by_value * variance / unit - by[i]) / unit;
                let by_variance = by_value * (2.0 * mean + deviation) + 1.0;
                by_theta[0] += penalty * (variance * by_variance + value * value) - 1.0;
                by[i] = by_value * variance.sqrt();
                add_scaled(&mut by[..i], by_before, &self.own.root.column(i)[..i]);
            }
        }
        self.directions.add_product(&difference(&by, &direct), gradient);
    }

    /// After [`Self::forward`]: the share of each block's precision that comes from the data, summed.
    pub fn edf<'b>(&'b self, theta: &'b [f64]) -> impl Iterator<Item = f64> + 'b {
        self.blocks.iter().map(|((_, rows, parameters), dense)| {
            let penalty = penalty_weight(theta[parameters.start]);
            let shares = self.information[rows.clone()].iter().map(|own| own / (own + penalty));
            dense.as_ref().map_or_else(|| shares.sum(), Dense::edf)
        })
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.normal.persist(tape);
        tape.slice(&mut self.directions.values);
        tape.slice(&mut self.own.offset);
        tape.slice(&mut self.own.root.values);
        tape.slice(&mut self.information);
        self.blocks.iter_mut().filter_map(|(_, dense)| dense.as_mut()).for_each(|dense| dense.persist(tape));
    }
}
