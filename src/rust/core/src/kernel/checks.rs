//! Tests of the no-U-turn kernel, on densities whose moments are known.

use super::{Density, Gradient, NoUTurn};
use crate::diagnostics::diagnose;
use crate::numeric::Affine;
use crate::numeric::vector::norm_squared;
use crate::run::Context;
use crate::testing::assert_mean;
use crate::{Control, Result, Rng};

/// A log density whose gradient is taken numerically.
struct Plain(usize, fn(&[f64]) -> f64);

impl Density for Plain {
    fn dim(&self) -> usize {
        self.0
    }

    fn log_density(&mut self, x: &[f64], _: &Control) -> Result<f64> {
        Ok(self.1(x))
    }
}

impl Gradient for Plain {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], _: &Control) -> Result<f64> {
        let mut moved = x.to_vec();
        for (j, slope) in gradient.iter_mut().enumerate() {
            moved[j] += 1e-7;
            *slope = (self.1(&moved) - self.1(x)) / 1e-7;
            moved[j] = x[j];
        }
        Ok(self.1(x))
    }
}

/// Samples with no hint of the scales, and holds the mean of each statistic to its known value.
fn check(density: impl Gradient, statistics: fn(&[f64]) -> [f64; 3], expected: [f64; 3]) -> Result<()> {
    let (control, mut x) = (&Control::default(), vec![0.1; density.dim()]);
    let mut context = Context::new(Rng::stream(&[1]), control);
    let mut kernel = NoUTurn::new(density, Affine::identity(x.len()), x.clone(), control)?;
    let mut series = [Vec::new(), Vec::new(), Vec::new()];
    for iteration in 0..21_000 {
        context.warmup = (iteration < 1000).then_some(f64::from(iteration) / 1000.0);
        kernel.step(&mut context)?;
        kernel.read(&mut x);
        series.iter_mut().zip(statistics(&x)).for_each(|(series, value)| series.push(value));
    }
    for (series, expected) in series.iter().zip(expected) {
        assert_mean(&series[1000..], expected);
        assert!(diagnose(&[&series[1000..]], control)?.ess_bulk > 1000.0);
    }
    Ok(())
}

#[test]
fn a_normal_with_far_apart_scales_and_a_strong_correlation() -> Result<()> {
    let density =
        |x: &[f64]| -0.5 * ((x[0] / 300.0).powi(2) + (x[1] / 0.01).powi(2) + (x[2] - x[0] / 10.0).powi(2));
    check(Plain(3, density), |x| [x[0] * x[0], x[1] * x[1], x[0] * x[2]], [9e4, 1e-4, 9e3])
}

#[test]
fn skewed_logs_of_exponentials() -> Result<()> {
    let density = |x: &[f64]| x.iter().map(|x| x - x.exp()).sum();
    check(Plain(8, density), |x| [x[0], x[1].exp(), f64::from(x[2] < -3.0)], [-0.577_216, 1.0, 0.048_568])
}

#[test]
fn heavy_tails() -> Result<()> {
    // Each margin is t with 3 degrees of freedom.
    let density = |x: &[f64]| -4.0 * (1.0 + norm_squared(x) / 3.0).ln();
    let beyond = |x: &[f64]| {
        [(0, 0.764_892), (1, 2.353_363), (2, 5.840_909)].map(|(j, at)| f64::from(x[j].abs() > at))
    };
    check(Plain(5, density), beyond, [0.5, 0.1, 0.01])
}

#[test]
fn groups_with_an_unknown_spread() -> Result<()> {
    let density = |x: &[f64]| {
        -2.0 * x[0] * x[0] - x[1..].iter().map(|u| x[0] + 0.5 * (u / x[0].exp()).powi(2)).sum::<f64>()
    };
    check(Plain(9, density), |x| [x[0], x[0] * x[0], x[1] * x[1]], [0.0, 0.25, 0.5f64.exp()])
}

/// The first density, which stands in for the second.
struct StandIn(Plain, fn(&[f64]) -> f64);

impl Density for StandIn {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.0.log_density(x, control)
    }
}

impl Gradient for StandIn {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        self.0.gradient(x, gradient, control)
    }

    fn is_surrogate(&self) -> bool {
        true
    }

    fn correction(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        Ok(self.1(x) - self.log_density(x, control)?)
    }
}

#[test]
fn a_surrogate_of_the_wrong_place_width_and_skew_is_corrected() -> Result<()> {
    let surrogate = Plain(3, |x| x.iter().map(|x| 0.8 * x - (0.7 * x).exp()).sum());
    let density = StandIn(surrogate, |x| -0.5 * norm_squared(x));
    check(density, |x| [x[0], x[1] * x[1], f64::from(x[2] > 1.0)], [0.0, 1.0, 0.158_655])
}
