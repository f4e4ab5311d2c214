//! Helpers for the tests: judging a mean in Monte Carlo standard errors.

use crate::kernel::Gradient;
use crate::numeric::vector::add_scaled;
use crate::{Control, Result, Rng, diagnostics::diagnose};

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

pub fn student(df: f64, rng: &mut Rng) -> f64 {
    rng.normal() * (0.5 * df / rng.gamma(0.5 * df)).sqrt()
}

pub fn assert_gradient(density: &mut impl Gradient, x: &[f64]) -> Result<()> {
    let (control, mut gradient) = (&Control::default(), x.to_vec());
    density.gradient(x, &mut gradient, control)?;
    for (j, slope) in gradient.iter().enumerate() {
        let mut at = |shift: f64| {
            let mut moved = x.to_vec();
            moved[j] += shift;
            density.log_density(&moved, control)
        };
        let numerical = (at(1e-7)? - at(-1e-7)?) / 2e-7;
        assert!((numerical - slope).abs() < 1e-4 * (1.0 + slope.abs()), "{j}: {numerical} {slope}");
    }
    Ok(())
}

/// Simulation-based calibration (Talts and others 2018): among exact draws, the truth's rank is uniform.
#[derive(Default)]
pub struct Ranks {
    sets: f64,
    sums: Vec<[f64; 2]>,
}

impl Ranks {
    /// Takes in one data set's draws of each parameter.
    pub fn add<'a>(&mut self, draws: impl Iterator<Item = &'a [f64]>, truth: &[f64], rng: &mut Rng) {
        self.sets += 1.0;
        self.sums.resize(truth.len(), [0.0; 2]);
        for ((sums, draws), truth) in self.sums.iter_mut().zip(draws).zip(truth) {
            let rank = draws.iter().filter(|&draw| draw < truth).count() as f64 + rng.uniform();
            let t = 2.0 * rank / (draws.len() + 1) as f64 - 1.0;
            add_scaled(sums, 1.0, &[3f64.sqrt() * t, 5f64.sqrt() * (1.5 * t * t - 0.5)]);
        }
    }

    /// The largest distance of a rank's first two moments from those, in standard errors.
    pub fn worst_z(&self) -> f64 {
        self.sums.as_flattened().iter().map(|sum| sum.abs() / self.sets.sqrt()).fold(0.0, f64::max)
    }
}
