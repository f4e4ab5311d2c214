//! Each row's log likelihood over the draws, and the infinitesimal jackknife built from it.

use crate::numeric::vector::{add_scaled, dot, mean, variance};
use crate::numeric::{Affine, Matrix};
use crate::regression::likelihood::Laplace;
use crate::regression::terms::Data;
use crate::run::in_slabs;
use crate::{Control, Result};
use std::sync::{Mutex, PoisonError};

/// With this many rows, a censored one is linearised if the posterior moves it by under `STEADY` scales. Both are round
/// choices. They trade time against a small error in that row's influence, and so in the intervals.
const MANY_ROWS: usize = 5000;
const STEADY: f64 = 0.15;

/// Posterior draws for one quantile, as deviations from their mean.
pub struct Draws {
    mean: Vec<f64>,
    deviations: Matrix,
    /// `1 / σ` and its log.
    precisions: Vec<(f64, f64)>,
    laplace: Laplace,
}

impl Draws {
    /// `coefficients` has a row for each draw.
    pub fn new(mut coefficients: Matrix, sigma: &[f64], laplace: Laplace) -> Self {
        let mean: Vec<f64> = (0..coefficients.columns()).map(|j| mean(coefficients.column(j))).collect();
        for (j, mean) in mean.iter().enumerate() {
            coefficients.column_mut(j).iter_mut().for_each(|value| *value -= mean);
        }
        let precisions = sigma.iter().map(|sigma| (sigma.recip(), -sigma.ln())).collect();
        Self { mean, deviations: coefficients, precisions, laplace }
    }

    fn row(data: &Data, i: usize) -> Vec<f64> {
        (0..data.design.columns).map(|j| data.design.column(j)[i]).collect()
    }

    /// Writes the log likelihood of row `i` at every draw.
    fn log_likelihood(&self, data: &Data, i: usize, out: &mut [f64]) {
        let x = Self::row(data, i);
        out.fill(dot(&x, &self.mean));
        self.deviations.add_product(&x, out);
        for (out, &precision) in out.iter_mut().zip(&self.precisions) {
            *out = self.laplace.log_likelihood(data, i, *out, precision);
        }
    }

    /// The posterior covariance of the coefficients with `values`.
    fn covariance_with(&self, values: &[f64]) -> Vec<f64> {
        let centre = mean(values);
        let centred: Vec<f64> =
            values.iter().map(|value| (value - centre) / (values.len() as f64 - 1.0)).collect();
        self.deviations.transpose_times(&centred)
    }

    /// The standard deviation of each row's fitted value, and how many of those the furthest draw can move it.
    /// They are infinite if the draws are too few or too degenerate to tell.
    fn spreads(&self, data: &Data, control: &Control) -> Result<(Vec<f64>, f64)> {
        let (p, count) = (self.mean.len(), self.precisions.len());
        let Ok(factor) = self.deviations.gram(control)?.scaled(1.0 / count as f64).upper_factor(control)
        else {
            return Ok((vec![f64::INFINITY; data.design.rows], f64::INFINITY));
        };
        let mut furthest: f64 = 0.0;
        for s in 0..count {
            control.check()?;
            let mut u: Vec<f64> = (0..p).map(|j| self.deviations[(s, j)]).collect();
            factor.solve(&mut u);
            furthest = furthest.max(dot(&u, &u).sqrt());
        }
        Ok((data.design.moments(&Affine { centre: self.mean.clone(), factor }, control)?.1, furthest))
    }

    /// The mean slopes of a censored row's log likelihood in its standardised fitted value and in `1 / σ`, by
    /// three-point quadrature over a fitted value with standard deviation `sd`.
    fn censored_slopes(&self, ends: [f64; 2], sd: f64, precision: f64) -> [f64; 2] {
        let mut slopes = [0.0; 2];
        for (shift, share) in [(-3f64.sqrt(), 1.0 / 6.0), (0.0, 2.0 / 3.0), (3f64.sqrt(), 1.0 / 6.0)] {
            let [lower, upper] = ends.map(|end| (end - shift * sd) * precision);
            let mass = self.laplace.mass(lower, upper);
            add_scaled(&mut slopes, share, &[mass.by_location, -mass.by_log_scale / precision]);
        }
        slopes
    }

    /// Fills the rows × coefficients matrix `out` with the covariance of the coefficients and each
    /// row's log likelihood. Where no draw changes a residual's sign, that log likelihood is linear
    /// in a few statistics of the draw, and the row costs `p²` rather than a pass over the draws.
    /// Among many rows, a censored one whose fitted value hardly moves is taken as linear too.
    pub fn influence(&self, data: &Data, out: &mut [f64], control: &Control) -> Result<()> {
        let (n, p) = (data.design.rows, self.mean.len());
        let (precision, log_precision): (Vec<f64>, Vec<f64>) = self.precisions.iter().copied().unzip();
        let (by_precision, by_log_precision) =
            (self.covariance_with(&precision), self.covariance_with(&log_precision));
        let mut by_fit = Matrix::zeros(p, p);
        for j in 0..p {
            control.check()?;
            let product: Vec<f64> = self
                .deviations
                .column(j)
                .iter()
                .zip(&precision)
                .map(|(d, precision)| d * precision)
                .collect();
            by_fit.column_mut(j).copy_from_slice(&self.covariance_with(&product));
        }
        let ((sd, furthest), fitted) = (self.spreads(data, control)?, data.design.times(&self.mean));
        let typical = mean(&precision);
        let steady = n >= MANY_ROWS && variance(&log_precision) < STEADY * STEADY;
        // Row `i`'s slopes in those statistics, if it is linear in them.
        let slopes = |i: usize| {
            let (residual, weight) = (data.lower[i] - fitted[i], data.weights[i]);
            if data.is_observed(i) {
                let score = weight * (self.laplace.tau - f64::from(u8::from(residual < 0.0)));
                let far = data.limits.is_none() && residual.abs() > furthest * sd[i];
                return far.then_some([score, -score * residual, weight]);
            }
            (steady && sd[i] * typical < STEADY).then(|| {
                let slopes = self.censored_slopes([residual, data.upper[i] - fitted[i]], sd[i], typical);
                [weight * slopes[0], weight * slopes[1], 0.0]
            })
        };
        let out = Mutex::new(out);
        // The fewest rows that are worth a thread, a round choice.
        in_slabs(n, 256, control, |slab| {
            let (mut found, mut values) = (Matrix::zeros(p, slab.len()), vec![0.0; precision.len()]);
            for (k, i) in slab.clone().enumerate() {
                control.check()?;
                let influence = found.column_mut(k);
                if let Some(slopes) = slopes(i) {
                    (0..p).for_each(|j| {
                        add_scaled(influence, slopes[0] * data.design.column(j)[i], by_fit.column(j))
                    });
                    add_scaled(influence, slopes[1], &by_precision);
                    add_scaled(influence, slopes[2], &by_log_precision);
                } else {
                    self.log_likelihood(data, i, &mut values);
                    influence.copy_from_slice(&self.covariance_with(&values));
                }
            }
            let mut out = out.lock().unwrap_or_else(PoisonError::into_inner);
            (0..p).for_each(|j| slab.clone().enumerate().for_each(|(k, i)| out[i + j * n] = found[(j, k)]));
            Ok(())
        })?;
        Ok(())
    }
}
