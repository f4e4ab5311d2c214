//! A gradient by central differences. Its error cannot bias a sampler, which uses the gradient only to propose.

use super::{Density, Gradient};
use crate::{Control, Result};

#[derive(Clone)]
pub struct Differences<D>(pub D);

impl<D: Density> Density for Differences<D> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.0.log_density(x, control)
    }
}

impl<D: Density> Gradient for Differences<D> {
    /// The step is about the cube root of the rounding error, which balances that against the formula's own. Beside an
    /// edge of the support a slope is taken as 0.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let (value, mut moved) = (self.0.log_density(x, control)?, x.to_vec());
        for (j, slope) in gradient.iter_mut().enumerate().filter(|_| value.is_finite()) {
            let step = 6e-6 * x[j].abs().max(1e-3);
            let mut at = |shift: f64| {
                moved[j] = x[j] + shift;
                self.0.log_density(&moved, control)
            };
            let rise = at(step)? - at(-step)?;
            *slope = if rise.is_finite() { 0.5 * rise / step } else { 0.0 };
            moved[j] = x[j];
        }
        Ok(value)
    }
}
