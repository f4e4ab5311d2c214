//! Each row's log likelihood over the draws, and the infinitesimal jackknife built from it.

use super::Data;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot, mean};
use crate::regression::likelihood::laplace::Laplace;
use crate::{Control, Result};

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
    pub fn new(mut coefficients: Matrix, sigma: &[f64], tau: f64) -> Self {
        let mean: Vec<f64> = (0..coefficients.columns()).map(|j| mean(coefficients.column(j))).collect();
        for (j, mean) in mean.iter().enumerate() {
            coefficients.column_mut(j).iter_mut().for_each(|value| *value -= mean);
        }
        let precisions = sigma.iter().map(|sigma| (sigma.recip(), -sigma.ln())).collect();
        Self { mean, deviations: coefficients, precisions, laplace: Laplace::new(tau) }
    }

    fn row(data: &Data, i: usize) -> Vec<f64> {
        (0..data.design.columns).map(|j| data.design.column(j)[i]).collect()
    }

    /// Writes the log likelihood of row `i` at every draw.
    pub fn log_likelihood(&self, data: &Data, i: usize, out: &mut [f64]) {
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

    /// For each row, a bound on how far any draw moves its fitted value from the mean; infinite
    /// if the draws are too few or too degenerate to tell.
    fn reach(&self, data: &Data, control: &Control) -> Result<Vec<f64>> {
        let p = self.mean.len();
        let Ok(factor) = self.deviations.gram(control)?.upper_factor(control) else {
            return Ok(vec![f64::INFINITY; data.design.rows]);
        };
        let mut furthest: f64 = 0.0;
        for s in 0..self.precisions.len() {
            control.check()?;
            let mut u: Vec<f64> = (0..p).map(|j| self.deviations[(s, j)]).collect();
            factor.solve(&mut u);
            furthest = furthest.max(dot(&u, &u).sqrt());
        }
        let mut reach = Vec::new();
        let frame = crate::numeric::Frame { centre: self.mean.clone(), factor };
        data.design
            .whiten(&frame, control, |chunk| reach.extend(chunk.norms.iter().map(|norm| norm * furthest)))?;
        Ok(reach)
    }

    /// Fills the rows × coefficients matrix `out` with the covariance of the coefficients and each
    /// row's log likelihood. Where no draw changes a residual's sign, that log likelihood is linear
    /// in a few statistics of the draw, and the row costs `p²` rather than a pass over the draws.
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
        let (reach, residuals) = (self.reach(data, control)?, data.design.residuals(data.lower, &self.mean));
        let mut values = vec![0.0; precision.len()];
        for i in 0..n {
            control.check()?;
            let influence = if data.limits.is_none() && data.is_observed(i) && residuals[i].abs() > reach[i] {
                let score = data.weights[i] * (self.laplace.tau - f64::from(u8::from(residuals[i] < 0.0)));
                let mut influence = by_fit.times(&Self::row(data, i));
                add_scaled(&mut influence, -residuals[i], &by_precision);
                influence.iter_mut().for_each(|value| *value *= score);
                add_scaled(&mut influence, data.weights[i], &by_log_precision);
                influence
            } else {
                self.log_likelihood(data, i, &mut values);
                self.covariance_with(&values)
            };
            influence.iter().enumerate().for_each(|(j, value)| out[i + j * n] = *value);
        }
        Ok(())
    }
}
