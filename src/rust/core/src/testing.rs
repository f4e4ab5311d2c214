//! Helpers for the tests: judging a mean in Monte Carlo standard errors.

use crate::{Control, diagnostics::diagnose};

/// How many Monte Carlo standard errors the mean of `draws` lies from `expected`.
pub fn z_score(draws: &[f64], expected: f64) -> f64 {
    let mean = draws.iter().sum::<f64>() / draws.len() as f64;
    (mean - expected) / diagnose(&[draws], &Control::default()).unwrap().mcse_mean
}

#[track_caller]
pub fn assert_mean(draws: &[f64], expected: f64) {
    let z = z_score(draws, expected);
    assert!(z.abs() < 4.0, "the mean is {z} standard errors from {expected}");
}

/// The mean of a one-dimensional density by the midpoint rule.
pub fn quadrature_mean(range: (f64, f64), log_density: impl Fn(f64) -> f64) -> f64 {
    let grid = (0..100_000).map(|i| range.0 + (range.1 - range.0) * (f64::from(i) + 0.5) / 1e5);
    let top = grid.clone().map(&log_density).fold(f64::MIN, f64::max);
    let weight = |t: f64| (log_density(t) - top).exp();
    grid.clone().map(|t| t * weight(t)).sum::<f64>() / grid.map(weight).sum::<f64>()
}
