//! The mode of a target with its penalties, by Fisher scoring.

use super::quadratic::{Penalised, Quadratic};
use crate::kernel::{Density, Gradient};
use crate::numeric::Affine;
use crate::numeric::vector::{add_scaled, difference, norm_squared};
use crate::regression::target::{RowDensity, RowTarget};
use crate::{Control, Result};

/// A generous round cap.
const MOST_ITERATIONS: usize = 60;

pub fn find_mode(target: &RowTarget, control: &Control) -> Result<Penalised> {
    let (mut density, mut x) = (RowDensity::new(target), target.likelihood.guess());
    let (penalties, coefficients) = (&target.penalties(), &target.basis);
    let mut fit = Penalised { normal: Affine::identity(x.len()), theta: penalties.guess(), edf: Vec::new() };
    for _ in 0..MOST_ITERATIONS {
        let mut slope = vec![0.0; x.len()];
        let value = density.gradient(&x, &mut slope, control)?;
        let precision = density.precision(&x, control)?;
        let quadratic = Quadratic { centre: x.clone(), slope, precision };
        match quadratic.settle(penalties, coefficients, fit.theta.clone(), control) {
            Ok(found) => fit = found,
            Err(error) if fit.edf.len() < fit.theta.len() => return Err(error),
            Err(_) => break,
        }
        let root = penalties.root(&fit.theta, coefficients.dim(), control)?;
        let penalty = |x: &[f64]| 0.5 * norm_squared(&root.times(&coefficients.point(x)));
        let (value, step) = (value - penalty(&x), difference(&fit.normal.centre, &x));
        let decrement = norm_squared(&fit.normal.coordinates(&x));
        // Backtracking under Armijo's rule, with round choices for its constants.
        let (mut length, mut gain) = (1.0, 0.0);
        while length > 1e-4 && gain == 0.0 {
            let mut next = x.clone();
            add_scaled(&mut next, length, &step);
            let rise = density.log_density(&next, control)? - penalty(&next) - value;
            if rise > 0.1 * length * decrement {
                (x, gain) = (next, rise);
            }
            length *= 0.4;
        }
        // A round choice: such a gain is a move of 0.2 standard deviations in each parameter.
        if gain < 0.02 * x.len() as f64 {
            break;
        }
    }
    control.check()?;
    fit.normal.centre = x;
    Ok(fit)
}
