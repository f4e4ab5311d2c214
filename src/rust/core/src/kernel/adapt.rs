//! Burn-in adaptation: a step size, and the mean and covariance of the chain.

use crate::numeric::vector::{add_scaled, difference};
use crate::numeric::{Affine, Matrix};
use crate::{Control, Result};

/// A step size steered to a target acceptance probability. The gain falls only when the error
/// changes sign (Kesten 1958), so a start that is wrong by a factor of 1e9 is soon forgotten.
#[derive(Clone)]
pub struct StepSize {
    pub value: f64,
    target: f64,
    largest: f64,
    reversals: f64,
    last_error: f64,
}

impl StepSize {
    pub fn new(value: f64, target: f64, largest: f64) -> Self {
        Self { value, target, largest, reversals: 0.0, last_error: 0.0 }
    }

    pub fn learn(&mut self, probability: f64) {
        let error = probability - self.target;
        if error * self.last_error < 0.0 {
            self.reversals += 1.0;
        }
        self.last_error = error;
        // A Robbins-Monro gain needs a power in (0.5, 1]. The 0.75 and the 2 are round choices.
        let gain = 2.0 / (1.0 + self.reversals).powf(0.75);
        self.value = (self.value * (gain * error).exp()).clamp(1e-100, self.largest);
    }

    /// Raises the gain again after the geometry has changed. The 8 is a round choice, which restores a fifth of the
    /// first gain.
    pub fn restart(&mut self) {
        self.reversals = self.reversals.min(8.0);
    }
}

/// The running mean and covariance of a stretch of the chain.
pub struct Moments {
    pub count: f64,
    pub mean: Vec<f64>,
    scatter: Matrix,
    previous: Vec<f64>,
    squared_jumps: Vec<f64>,
}

impl Moments {
    fn new(dim: usize) -> Self {
        let zeros = vec![0.0; dim];
        Self {
            count: 0.0,
            mean: zeros.clone(),
            scatter: Matrix::zeros(dim, dim),
            previous: zeros.clone(),
            squared_jumps: zeros,
        }
    }

    fn push(&mut self, x: &[f64]) {
        if self.count > 0.0 {
            for ((sum, x), previous) in self.squared_jumps.iter_mut().zip(x).zip(&self.previous) {
                *sum += (x - previous).powi(2);
            }
        }
        self.previous.copy_from_slice(x);
        self.count += 1.0;
        let deviation = difference(x, &self.mean);
        add_scaled(&mut self.mean, 1.0 / self.count, &deviation);
        self.scatter.add_outer(1.0 - 1.0 / self.count, &deviation);
    }

    pub fn covariance(&self) -> Matrix {
        self.scatter.clone().scaled(1.0 / (self.count - 1.0))
    }

    /// A rough count of independent draws, from the lag-one autocorrelation; 0 if nothing moved.
    pub fn effective_count(&self) -> f64 {
        // Each ratio is `2 (1 - ρ)`, and a draw of an AR(1) chain is worth `(1 - ρ) / (1 + ρ)`.
        let ratios = self.squared_jumps.iter().enumerate().map(|(j, jumps)| jumps / self.scatter[(j, j)]);
        let ratio = ratios.sum::<f64>() / self.mean.len() as f64;
        if ratio.is_finite() { self.count * (ratio / (4.0 - ratio.min(2.0))).min(1.0) } else { 0.0 }
    }

    /// A preconditioner for these moments, or `None` if noise explains their distance from a standard
    /// normal. Means, variances and correlations are each shrunk in the manner of James and Stein,
    /// so that a short window cannot spoil a good first guess in many dimensions.
    pub fn shrunk_preconditioner(&self, control: &Control) -> Result<Option<Affine>> {
        let (dim, count) = (self.mean.len(), self.effective_count());
        if count < 2.0 {
            return Ok(None);
        }
        // The bound is a chi-squared's mean plus two standard deviations. Raising that mean by 1.2, and the noise of
        // correlations by 1.5, are round choices on the side of keeping the first guess.
        let keep = |values: &[f64], noise: f64| {
            let terms = values.len() as f64;
            let bound = noise / count * (1.2 * terms + 2.0 * (2.0 * terms).sqrt());
            (1.0 - bound / values.iter().map(|value| value * value).sum::<f64>()).max(0.0)
        };
        let covariance = self.covariance();
        let sd: Vec<f64> = (0..dim).map(|j| covariance[(j, j)].sqrt()).collect();
        let correlation = |i: usize, j: usize| covariance[(i, j)] / (sd[i] * sd[j]);
        let shifts: Vec<f64> = self.mean.iter().zip(&sd).map(|(mean, sd)| mean / sd).collect();
        let log_sd: Vec<f64> = sd.iter().map(|sd| sd.ln()).collect();
        let pairs: Vec<f64> = (0..dim).flat_map(|j| (0..j).map(move |i| correlation(i, j))).collect();
        let (centre, spread, shape) = (keep(&shifts, 1.0), keep(&log_sd, 1.0), keep(&pairs, 1.5));
        // Draws that alternate have products that do not, so noise alone can leave this much of many correlations. The
        // 0.3 is a round choice. In a trial in fifty dimensions, learning such noise cost a sixth of the time and a
        // tenth of the effective draws.
        let shape = if shape < 0.3 { 0.0 } else { shape };
        if centre + spread + shape == 0.0 {
            return Ok(None);
        }
        let shrunk = Matrix::from_fn(dim, dim, |i, j| {
            (spread * (log_sd[i] + log_sd[j])).exp() * if i == j { 1.0 } else { shape * correlation(i, j) }
        });
        let factor = shrunk.upper_factor(control).ok();
        control.check()?;
        Ok(factor
            .map(|factor| Affine { centre: self.mean.iter().map(|mean| centre * mean).collect(), factor }))
    }
}

/// Splits burn-in into windows, and hands over the moments of each as it closes.
pub struct Windows {
    /// Fractions of burn-in. Draws before the first edge and after the last are not used.
    edges: &'static [f64],
    passed: usize,
    moments: Option<Moments>,
}

impl Windows {
    pub fn new(edges: &'static [f64]) -> Self {
        Self { edges, passed: 0, moments: None }
    }

    pub fn observe(&mut self, warmup: f64, x: &[f64]) -> Option<Moments> {
        let passed = self.edges.partition_point(|&edge| edge <= warmup);
        if passed != self.passed {
            self.passed = passed;
            return self.moments.take();
        }
        if passed > 0 && passed < self.edges.len() {
            self.moments.get_or_insert_with(|| Moments::new(x.len())).push(x);
        }
        None
    }
}
