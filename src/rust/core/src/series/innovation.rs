//! The standardised innovations of a quantile autoregression, where closed forms exist.

use crate::Result;

/// A family of distributions indexed by shape parameters.
pub trait Innovation {
    /// Writes the log density at each `z` and, unless `cdf` is empty, the distribution function.
    fn evaluate(&mut self, shape: &[f64], z: &[f64], log_density: &mut [f64], cdf: &mut [f64]) -> Result<()>;
    /// Writes the quantile at each `tau` in (0, 1).
    fn quantiles(&mut self, shape: &[f64], tau: &[f64], out: &mut [f64]) -> Result<()>;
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

impl Innovation for ClosedForm {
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
