//! A gradient by central differences. Its error cannot bias a sampler, which uses the gradient only to propose.

use super::{Density, Gradient};
use crate::{Control, Result};

#[derive(Clone)]
pub struct Differences<D> {
    density: D,
    /// Each coordinate's bounds, beyond which the density is never asked for. Empty if there are none.
    bounds: Vec<(f64, f64)>,
}

impl<D> Differences<D> {
    pub fn new(density: D, lower: &[f64], upper: &[f64]) -> Self {
        Self { density, bounds: lower.iter().copied().zip(upper.iter().copied()).collect() }
    }
}

impl<D: Density> Density for Differences<D> {
    fn dim(&self) -> usize {
        self.density.dim()
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.density.log_density(x, control)
    }
}

impl<D: Density> Gradient for Differences<D> {
    /// The step is about the cube root of the rounding error, which balances that against the formula's own. It is at
    /// most a round hundredth of the way to a bound. Beside any other edge of the support a slope is taken as 0.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let (value, mut moved) = (self.density.log_density(x, control)?, x.to_vec());
        for (j, slope) in gradient.iter_mut().enumerate().filter(|_| value.is_finite()) {
            let room = self.bounds.get(j).map_or(f64::INFINITY, |ends| (x[j] - ends.0).min(ends.1 - x[j]));
            let step = (6e-6 * x[j].abs().max(1e-3)).min(0.01 * room);
            let mut at = |shift: f64| {
                moved[j] = x[j] + shift;
                self.density.log_density(&moved, control)
            };
            let rise = at(step)? - at(-step)?;
            *slope = if rise.is_finite() && step > 0.0 { 0.5 * rise / step } else { 0.0 };
            moved[j] = x[j];
        }
        Ok(value)
    }
}
