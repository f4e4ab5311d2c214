//! A frame for the joint posterior: its mode, by scoring with the rows' squared scores as the
//! curvature. It decides speed, never the answer.

use super::posterior::{Joint, Posterior, Shift};
use crate::numeric::Matrix;
use crate::numeric::vector::add_scaled;
use crate::regression::likelihood::joint::BY_SHAPE;
use crate::regression::smooths::{Penalised, Smooths, find_mode};
use crate::regression::terms::{BLOCK_ROWS, Predictors};
use crate::{Control, Result};

/// `J' precision J`, where `J` is the derivative of a shift at `x`.
fn pulled_back(mut precision: Matrix, shift: &Shift, x: &[f64]) -> Matrix {
    for _ in 0..2 {
        (0..x.len()).for_each(|j| shift.pull_back(x, precision.column_mut(j)));
        precision = precision.transpose();
    }
    precision
}

pub fn precision(
    posterior: &mut Posterior,
    x: &[f64],
    shifts: &Predictors,
    control: &Control,
) -> Result<Matrix> {
    let joint = posterior.joint;
    let (dim, p) = (x.len(), joint.nesting.rows());
    let mut squares = Matrix::zeros(dim, dim);
    posterior.scores.by_row = Some(Matrix::zeros(BLOCK_ROWS, dim - p));
    posterior.score_rows::<BY_SHAPE>(x, shifts, control, |block, _, scores| {
        let Some(by_shape) = &mut scores.by_row else { return Ok(()) };
        let rows = Matrix::from_fn(block.indices.len(), dim, |i, j| {
            let score =
                if j < p { scores.by_location[i] * block.location[(i, j)] } else { by_shape[(i, j - p)] };
            score / block.weights[i].sqrt()
        });
        by_shape.values.fill(0.0);
        add_scaled(&mut squares.values, 1.0, &rows.gram(control)?.values);
        Ok(())
    })?;
    posterior.scores.by_row = None;
    let (flat, shape) = (Matrix::zeros(0, p), joint.shape.root(joint.nesting.columns() - 1));
    let normal = Matrix::block_diagonal(&[&joint.normal.root, &Matrix::zeros(0, dim - p)]).gram(control)?;
    let mut total = pulled_back(squares, &posterior.to_median, x)
        .plus(1.0, &pulled_back(normal, &posterior.to_prior, x))
        .plus(1.0, &Matrix::block_diagonal(&[&flat, &shape]).gram(control)?);
    // A coefficient whose only rows lie on the fit has no score.
    (0..dim).for_each(|j| total[(j, j)] = total[(j, j)] * (1.0 + 1e-9) + if j < p { 0.1 } else { 0.0 });
    Ok(total)
}

pub fn approximate(joint: &Joint, smooths: &Smooths, control: &Control) -> Result<Penalised> {
    let curvature =
        |posterior: &mut Posterior, x: &[f64]| precision(posterior, x, &Predictors::default(), control);
    find_mode(Posterior::new(joint), joint.guess(), curvature, smooths, control)
}
