//! The standardised innovations of a quantile autoregression, where closed forms exist.

use crate::Result;
use crate::numeric::vector::{mean, vectorised};
use crate::numeric::{LANES, Lanes};

/// A family of distributions indexed by shape parameters.
pub trait Innovation {
    /// Writes the log density at each `z` and, unless `cdf` is empty, the distribution function.
    fn evaluate(&mut self, shape: &[f64], z: &[f64], log_density: &mut [f64], cdf: &mut [f64]) -> Result<()>;
    /// Writes the quantile at each `tau` in (0, 1).
    fn quantiles(&mut self, shape: &[f64], tau: &[f64], out: &mut [f64]) -> Result<()>;
    /// The summed log density. A smooth family also writes its slopes in each `z`, and in the shapes unless
    /// `by_shape` is empty. Any other takes `by_z` as workspace.
    fn total(&mut self, shape: &[f64], z: &[f64], by_z: &mut [f64], _by_shape: &mut [f64]) -> Result<f64> {
        self.evaluate(shape, z, by_z, &mut [])?;
        Ok(mean(by_z) * z.len() as f64)
    }
}

#[derive(Clone, Copy)]
pub enum ClosedForm {
    Exponential,
    Weibull,
    Logistic,
}

pub fn logistic(s: f64) -> f64 {
    (1.0 + (-s).exp()).recip()
}

pub fn logit(tau: f64) -> f64 {
    tau.ln() - (-tau).ln_1p()
}

/// `log(τ (1 - τ))` at `τ = logistic(s)`.
pub fn logistic_log_density(s: f64) -> f64 {
    -s.abs() - 2.0 * (1.0 + (-s.abs()).exp()).ln()
}

/// As [`Innovation::total`].
#[inline(always)]
fn logistic_total(z: &[f64], by_z: &mut [f64]) -> f64 {
    let mut total = Lanes::ZERO;
    // A product of this many factors under 2 cannot overflow.
    for (z, by_z) in z.chunks(512 * LANES).zip(by_z.chunks_mut(512 * LANES)) {
        let mut product = Lanes::splat(1.0);
        for (z, by_z) in z.chunks(LANES).zip(by_z.chunks_mut(LANES)) {
            let z = Lanes::padded(z, 0.0);
            let larger = 1.0 + (0.0 - z.abs().min(100.0)).exp();
            let slope = 2.0 / larger - 1.0;
            z.below(Lanes::ZERO, slope, 0.0 - slope).store_some(by_z);
            (total, product) = (total - z.abs(), product * larger);
        }
        total = total - 2.0 * product.ln();
    }
    total.sum() + (z.len().next_multiple_of(LANES) - z.len()) as f64 * 4f64.ln()
}

impl Innovation for ClosedForm {
    fn total(&mut self, shape: &[f64], z: &[f64], by_z: &mut [f64], _: &mut [f64]) -> Result<f64> {
        if matches!(self, Self::Logistic) {
            return Ok(vectorised(
                #[inline(always)]
                || logistic_total(z, by_z),
            ));
        }
        self.evaluate(shape, z, by_z, &mut [])?;
        Ok(by_z.iter().sum())
    }

    fn evaluate(&mut self, shape: &[f64], z: &[f64], log_density: &mut [f64], cdf: &mut [f64]) -> Result<()> {
        let k = shape.first().copied().unwrap_or(1.0);
        let log_k = k.ln();
        for (out, &z) in log_density.iter_mut().zip(z) {
            *out = match self {
                Self::Exponential if z >= 0.0 => -z,
                Self::Weibull if z > 0.0 => {
                    let log_z = z.ln();
                    log_k + (k - 1.0) * log_z - (k * log_z).exp()
                }
                Self::Logistic => logistic_log_density(z),
                _ => f64::NEG_INFINITY,
            };
        }
        for (out, &z) in cdf.iter_mut().zip(z) {
            *out = match self {
                Self::Logistic => logistic(z),
                _ => -(-z.max(0.0).powf(k)).exp_m1(),
            };
        }
        Ok(())
    }

    fn quantiles(&mut self, shape: &[f64], tau: &[f64], out: &mut [f64]) -> Result<()> {
        for (out, &tau) in out.iter_mut().zip(tau) {
            *out = match self {
                Self::Exponential => -(-tau).ln_1p(),
                Self::Weibull => (-(-tau).ln_1p()).powf(shape[0].recip()),
                Self::Logistic => logit(tau),
            };
        }
        Ok(())
    }
}
