//! A frame for the joint posterior: its mode, by scoring with the rows' squared scores as the
//! curvature. It decides speed, never the answer.

use super::posterior::{Joint, Posterior, Shift};
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{add_scaled, difference, norm_squared};
use crate::numeric::{Frame, Matrix};
use crate::regression::likelihood::joint::BY_SHAPE;
use crate::regression::smooths::{Penalised, Quadratic, Smooths};
use crate::regression::terms::{BLOCK_ROWS, Predictors};
use crate::{Control, Result};

const MOST_ITERATIONS: usize = 60;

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
    let Smooths { penalties, coefficients } = smooths;
    let (mut posterior, mut x) = (Posterior::new(joint), joint.guess());
    let mut fit = Penalised { frame: Frame::identity(x.len()), theta: penalties.guess(), edf: Vec::new() };
    for _ in 0..MOST_ITERATIONS {
        let mut slope = vec![0.0; x.len()];
        let value = posterior.gradient(&x, &mut slope, control)?;
        let precision = precision(&mut posterior, &x, &Predictors::default(), control)?;
        let quadratic = Quadratic { centre: x.clone(), slope, precision };
        match quadratic.settle(penalties, coefficients, fit.theta.clone(), control) {
            Ok(found) => fit = found,
            Err(error) if fit.edf.len() < fit.theta.len() => return Err(error),
            Err(_) => break,
        }
        let root = penalties.root(&fit.theta, coefficients.dim(), control)?;
        let penalty = |x: &[f64]| 0.5 * norm_squared(&root.times(&coefficients.point(x)));
        let (value, step) = (value - penalty(&x), difference(&fit.frame.centre, &x));
        let decrement = norm_squared(&fit.frame.coordinates(&x));
        let (mut length, mut gain) = (1.0, 0.0);
        while length > 1e-4 && gain == 0.0 {
            let mut next = x.clone();
            add_scaled(&mut next, length, &step);
            let rise = posterior.log_density(&next, control)? - penalty(&next) - value;
            if rise > 0.1 * length * decrement {
                (x, gain) = (next, rise);
            }
            length *= 0.4;
        }
        if gain < 0.02 * x.len() as f64 {
            break;
        }
    }
    control.check()?;
    fit.frame.centre = x;
    Ok(fit)
}
