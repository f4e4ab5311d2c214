//! The mode of a regression whose residuals are exponential, so must all be positive.

use crate::numeric::vector::{add_scaled, difference, norm_squared};
use crate::numeric::{Affine, Design, NormalPrior, Triangle};
use crate::{Control, Result};

/// The fit with normal errors, and their standard deviation. That is at least `rate / m`, the
/// smallest scale that the prior on `γ` allows, so an exact fit does no harm.
pub fn unconstrained_mode(
    design: &Design,
    y: &[f64],
    prior: &NormalPrior,
    rate: f64,
    control: &Control,
) -> Result<(Affine, f64)> {
    let (plain, m) = (design.triangle(y, |_| 1.0, control)?, design.rows as f64);
    let sd = plain.0[(design.columns, design.columns)] / m.sqrt() + rate / m;
    Ok((prior.update(Triangle(plain.0.scaled(sd.recip())), control)?, sd))
}

/// A strictly feasible point near the mode of `(rate + Σ residuals)^-(m + 1)` times the prior, with a rough covariance
/// factor, by Newton's method on a shrinking logarithmic barrier. The first column must be the intercept. Its constants
/// are round choices: a step goes at most 0.9 of the way to a constraint and is halved until it gains, the barrier
/// shrinks fivefold at a time, and 400 steps are a generous cap.
pub fn constrained_mode(
    design: &Design,
    y: &[f64],
    prior: &NormalPrior,
    rate: f64,
    control: &Control,
) -> Result<Affine> {
    let (m, p) = (design.rows as f64, design.columns as f64);
    let (Affine { mut centre, .. }, sd) = unconstrained_mode(design, y, prior, rate, control)?;
    centre[0] += design.residuals(y, &centre).into_iter().fold(f64::INFINITY, f64::min) - sd;

    // At weight `barrier` the log density is within `m * barrier` of its maximum.
    let (mut barrier, least) = (1.0f64, (p / m).min(0.5));
    for _ in 0..400 {
        let residuals = design.residuals(y, &centre);
        let gamma = (m + 1.0) / (rate + residuals.iter().sum::<f64>());
        // The Newton step, as a weighted least-squares problem.
        let working: Vec<f64> = residuals.iter().map(|r| r * (gamma * r / barrier - 1.0)).collect();
        let triangle = design.triangle(&working, |i| barrier.sqrt() / residuals[i], control)?;
        let pull = NormalPrior { root: prior.root.clone(), target: prior.residuals(&centre) };
        let newton = pull.update(triangle, control)?;
        let decrement = norm_squared(&newton.coordinates(&vec![0.0; centre.len()]));

        let along = design.times(&newton.centre);
        let objective = |length: f64, point: &[f64]| -> f64 {
            let moved = residuals.iter().zip(&along).map(|(r, along)| r - length * along);
            moved.map(|r| gamma * r - barrier * r.ln()).sum::<f64>() - prior.log_density(point)
        };
        let feasible =
            residuals.iter().zip(&along).filter(|(_, along)| **along > 0.0).map(|(r, along)| 0.9 * r / along);
        let (before, mut length) = (objective(0.0, &centre), feasible.fold(1.0, f64::min));
        let origin = centre.clone();
        while length > 1e-9 {
            control.check()?;
            let mut point = origin.clone();
            add_scaled(&mut point, length, &newton.centre);
            if objective(length, &point) < before && design.residuals(y, &point).iter().all(|r| *r > 0.0) {
                centre = point;
                break;
            }
            length *= 0.5;
        }
        if decrement < barrier * p || norm_squared(&difference(&centre, &origin)) == 0.0 {
            if barrier <= least {
                break;
            }
            barrier = (0.2 * barrier).max(least);
        }
    }
    // An active constraint's residual is `barrier` times its posterior mean.
    let residuals = design.residuals(y, &centre);
    let factor = prior.update(design.triangle(y, |i| barrier / residuals[i], control)?, control)?.factor;
    Ok(Affine { centre, factor })
}
