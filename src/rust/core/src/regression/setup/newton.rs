//! A normal approximation to the posterior, by Newton steps on a smoothed loss.
//!
//! Each row's loss is averaged over the present uncertainty in its own fitted value. At the fixed
//! point that is the variational normal approximation, so there is no bandwidth to choose, and
//! ties, rare levels and outlying predictors each get the scale they need. While Newton steps are
//! long the smoothing is widened to match.

use crate::numeric::NormalPrior;
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::numeric::{Affine, Matrix};
use crate::regression::likelihood::{Laplace, check_loss, smoothed_term};
use crate::regression::prior::Scale;
use crate::regression::terms::Rows;
use crate::{Control, Result};

/// A generous round cap.
const MOST_ITERATIONS: usize = 150;

/// Rows left out of the working set, whose summed loss is taken to be linear.
#[derive(Default)]
pub struct Remainder {
    pub loss: f64,
    pub slope: Vec<f64>,
    pub weight: f64,
    /// The distance from the centre at which that stops being a fair guess.
    pub radius: f64,
}

impl Remainder {
    pub fn none(dim: usize) -> Self {
        Self { loss: 0.0, slope: vec![0.0; dim], weight: 0.0, radius: f64::INFINITY }
    }
}

/// A fit in the coordinates of `rows`, started at zero with unit covariance.
pub struct Smoother<'a> {
    pub rows: &'a Rows,
    pub remainder: Remainder,
    pub prior: NormalPrior,
    pub scale: Scale,
    pub laplace: Laplace,
    /// The least widening, for a subsample that stands in for more rows than it has.
    pub least_widening: f64,
}

impl Smoother<'_> {
    /// The next scale: a fixed-point step towards its mode, exact when no row is censored.
    fn next_scale(&self, centre: &[f64], fitted: &[f64], sigma: f64) -> f64 {
        let Scale::Estimated { shape, rate } = self.scale else {
            return sigma;
        };
        let (rows, mut censored) = (self.rows, false);
        let mut loss = rate + self.remainder.loss + dot(&self.remainder.slope, centre);
        let mut count = shape + self.remainder.weight;
        for (i, fitted) in fitted.iter().enumerate() {
            let (lower, upper, weight) = (rows.lower[i] - fitted, rows.upper[i] - fitted, rows.weights[i]);
            if lower == upper {
                loss += weight * check_loss(lower, self.laplace.tau);
                count += weight;
            } else {
                let score = weight * self.laplace.mass(lower / sigma, upper / sigma).by_log_scale;
                loss += sigma * score.max(0.0);
                count -= score.min(0.0);
                censored = true;
            }
        }
        // Each coefficient takes half a row, as the mean loss exceeds the least by about `σ / 2` for each. The bounds
        // on a step are round choices that damp it.
        let next = loss / (count - 0.5 * count.min(centre.len() as f64));
        if censored { next.max(0.5 * sigma).min(2.0 * sigma) } else { next.max(0.1 * sigma) }
    }

    /// `Σ curvature z z'`, from the rows that have any.
    fn hessian(&self, curvatures: &[f64], control: &Control) -> Result<Matrix> {
        let p = self.rows.z.columns();
        let curved: Vec<(usize, f64)> =
            (0..).zip(curvatures).filter(|(_, c)| **c > 0.0).map(|(i, c)| (i, c.sqrt())).collect();
        let mut hessian = Matrix::zeros(p, p);
        // The size of a part is a round choice that fits the cache.
        for part in curved.chunks(256) {
            let mut block = Matrix::zeros(part.len(), p);
            for j in 0..p {
                let z = self.rows.z.column(j);
                block.column_mut(j).iter_mut().zip(part).for_each(|(out, &(i, root))| *out = root * z[i]);
            }
            hessian = hessian.plus(1.0, &block.gram(control)?);
        }
        Ok(hessian)
    }

    /// The approximation and its scale. `widening` says by how many standard deviations the start
    /// may be off. Stops early if the centre leaves the remainder's radius.
    pub fn fit(&self, mut sigma: f64, mut widening: f64, control: &Control) -> Result<(Affine, f64)> {
        let (rows, p) = (self.rows, self.rows.z.columns());
        let prior_precision = self.prior.root.gram(control)?;
        // The widening stops at about half the errors' own spread, a round choice.
        let widest = (0.5 * ((rows.len() as f64 + self.remainder.weight) / p as f64).sqrt()).max(1.0);
        let (mut normal, mut precision, mut log_volume) = (Affine::identity(p), Matrix::identity(p), 0.0);
        for _ in 0..MOST_ITERATIONS {
            widening = widening.min(widest).max(self.least_widening);
            let (fitted, mut sd) = rows.design().moments(&normal, control)?;
            sd.iter_mut().for_each(|sd| *sd *= widening);
            let previous_sigma = sigma;
            sigma = self.next_scale(&normal.centre, &fitted, sigma);
            let inverse = sigma.recip();

            let (mut value, mut slopes, mut curvatures) = (0.0, vec![0.0; rows.len()], vec![0.0; rows.len()]);
            for i in 0..rows.len() {
                let term = smoothed_term(rows, &self.laplace, i, fitted[i], sd[i], inverse);
                value += term.value;
                (slopes[i], curvatures[i]) = (-term.slope, term.curvature);
            }
            let mut step = rows.z.transpose_times(&slopes);
            add_scaled(&mut step, -inverse, &self.remainder.slope);
            add_scaled(
                &mut step,
                1.0,
                &self.prior.root.transpose_times(&self.prior.residuals(&normal.centre)),
            );

            // Some of the old precision is kept, so a direction with no rows near widens gradually. A quarter is a
            // round choice.
            precision = precision
                .scaled(0.25)
                .plus(0.75, &self.hessian(&curvatures, control)?)
                .plus(0.75, &prior_precision);
            let Ok(root) = precision.cholesky(control) else { break };
            root.solve_transposed(&mut step);
            let decrement = norm_squared(&step);
            root.solve(&mut step);

            let along = rows.z.times(&step);
            let other_terms = |centre: &[f64]| {
                inverse * dot(&self.remainder.slope, centre) - self.prior.log_density(centre)
            };
            value += other_terms(&normal.centre);
            // Backtracking under Armijo's rule, with round choices for its constants.
            let mut length = 1.0;
            while length > 1e-6 {
                control.check()?;
                let mut centre = normal.centre.clone();
                add_scaled(&mut centre, length, &step);
                let terms = (0..rows.len()).map(|i| {
                    smoothed_term(rows, &self.laplace, i, fitted[i] + length * along[i], sd[i], inverse).value
                });
                if terms.sum::<f64>() + other_terms(&centre) <= value - 0.1 * length * decrement {
                    normal.centre = centre;
                    break;
                }
                length *= 0.4;
            }
            normal.factor = root.triangular_inverse(control)?;

            let previous_volume = std::mem::replace(&mut log_volume, root.log_diagonal() / p as f64);
            let distance = (decrement / p as f64).sqrt();
            // Round choices: the spreads and the scale to 4%, and the centre to 0.2 standard deviations. Burn-in mends
            // the rest.
            let settled =
                (log_volume - previous_volume).abs() < 0.04 && (sigma / previous_sigma).ln().abs() < 0.04;
            if settled && widening <= self.least_widening && distance < 0.2 * widening
                || norm_squared(&normal.centre).sqrt() > self.remainder.radius
            {
                break;
            }
            // It follows half the last step, and falls at most fourfold. Both are round choices.
            widening = (0.5 * length * distance).max(0.25 * widening);
        }
        control.check()?;
        Ok((normal, sigma))
    }
}
