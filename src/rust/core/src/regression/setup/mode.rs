//! The mode of a target with its penalties, by Fisher scoring.

use super::quadratic::{Penalised, Quadratic};
use crate::kernel::Gradient;
use crate::numeric::Affine;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};
use crate::regression::prior::ScaleMixture;
use crate::regression::target::{RowDensity, RowTarget};
use crate::{Control, Result};

/// A generous round cap.
const MOST_ITERATIONS: usize = 60;

/// The weight at which a mixture's marginal posterior is highest, by one step from `weight` and the `normal` there
/// (MacKay 1992). The mode of the t itself would be too close to zero.
fn next_weight(mixture: &ScaleMixture, weight: f64, normal: &Affine, control: &Control) -> Result<f64> {
    let spread =
        dot(&mixture.covariance(&normal.factor, control)?.values, &mixture.steps.gram(control)?.values);
    let (shape, rate) = mixture.gamma(&mixture.steps.times(&normal.centre[mixture.place.clone()]));
    Ok((shape - 0.5 * weight * spread).max(0.5 * mixture.df) / rate)
}

/// Each of the target's scale mixtures is taken as normal, at the weight that is returned for it.
pub fn find_mode(target: &RowTarget, control: &Control) -> Result<(Penalised, Vec<f64>)> {
    let (mut density, mut x) = (RowDensity::new(target, None), target.likelihood.guess());
    let mixtures = target.mixtures();
    let mut weights = vec![1.0; mixtures.len()];
    let (penalties, coefficients) = (&target.penalties(), &target.basis);
    let mut fit = Penalised { normal: Affine::identity(x.len()), theta: penalties.guess(), edf: Vec::new() };
    for iteration in 0..MOST_ITERATIONS {
        let mut precision = density.precision(&x, control)?;
        for (mixture, weight) in mixtures.iter().zip(&mut weights) {
            if iteration > 0 {
                *weight = next_weight(mixture, *weight, &fit.normal, control)?;
            }
            mixture.add_precision(*weight - 1.0, &mut precision, control)?;
        }
        let mut gradient = |x: &[f64], slope: &mut [f64]| -> Result<f64> {
            let value = density.gradient(x, slope, control)?;
            let as_normal = mixtures.iter().zip(&weights).map(|(mixture, &weight)| {
                mixture.add_gradient(x, None, -1.0, slope) + mixture.add_gradient(x, Some(weight), 1.0, slope)
            });
            Ok(value + as_normal.sum::<f64>())
        };
        let mut slope = vec![0.0; x.len()];
        let value = gradient(&x, &mut slope)?;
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
            let rise = gradient(&next, &mut vec![0.0; x.len()])? - penalty(&next) - value;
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
    Ok((fit, weights))
}
