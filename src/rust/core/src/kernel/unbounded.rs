//! A density with bounds, in coordinates with none: the log of the distance to one bound, or the logit between two.

use super::{Density, Gradient};
use crate::{Control, Result};

pub struct Unbounded<'a, D> {
    target: D,
    lower: &'a [f64],
    upper: &'a [f64],
    x: Vec<f64>,
    /// For each coordinate, the slopes of `x` and of the log Jacobian.
    slopes: Vec<(f64, f64)>,
}

/// The value at `u`, the log of its slope's size, that slope, and the slope of that log.
#[inline]
fn bounded(u: f64, lower: f64, upper: f64) -> (f64, f64, (f64, f64)) {
    match (lower.is_finite(), upper.is_finite()) {
        (false, false) => (u, 0.0, (1.0, 0.0)),
        (true, false) => (lower + u.exp(), u, (u.exp(), 1.0)),
        (false, true) => (upper - u.exp(), u, (-u.exp(), 1.0)),
        (true, true) => {
            let (width, odds) = (upper - lower, (-u.abs()).exp());
            let near = odds / (1.0 + odds);
            let (x, slope) = (
                if u < 0.0 { lower + width * near } else { upper - width * near },
                width * near * (1.0 - near),
            );
            (x, slope.ln(), (slope, (2.0 * near - 1.0) * u.signum()))
        }
    }
}

impl<'a, D: Density> Unbounded<'a, D> {
    pub fn new(target: D, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { target, lower, upper, x: lower.to_vec(), slopes: vec![(0.0, 0.0); lower.len()] }
    }

    /// The coordinates of an `x` that lies strictly within the bounds.
    pub fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let free = |((&x, lower), upper): ((&f64, &f64), &f64)| match (lower.is_finite(), upper.is_finite()) {
            (false, false) => x,
            (true, false) => (x - lower).ln(),
            (false, true) => (upper - x).ln(),
            (true, true) => ((x - lower) / (upper - x)).ln(),
        };
        x.iter().zip(self.lower).zip(self.upper).map(free).collect()
    }

    /// Turns coordinates into the target's own.
    pub fn restore(&self, u: &mut [f64]) {
        u.iter_mut().enumerate().for_each(|(j, u)| *u = bounded(*u, self.lower[j], self.upper[j]).0);
    }

    /// Sets `x`, and returns the log Jacobian, or `None` if rounding has put a value on its bound.
    #[inline]
    fn place(&mut self, u: &[f64]) -> Option<f64> {
        u.iter().enumerate().try_fold(0.0, |total, (j, &u)| {
            let log_slope;
            (self.x[j], log_slope, self.slopes[j]) = bounded(u, self.lower[j], self.upper[j]);
            (self.x[j] > self.lower[j] && self.x[j] < self.upper[j]).then_some(total + log_slope)
        })
    }
}

impl<D: Density> Density for Unbounded<'_, D> {
    fn dim(&self) -> usize {
        self.x.len()
    }

    fn log_density(&mut self, u: &[f64], control: &Control) -> Result<f64> {
        let Some(jacobian) = self.place(u) else { return Ok(f64::NAN) };
        Ok(self.target.log_density(&self.x, control)? + jacobian)
    }
}

impl<D: Gradient> Gradient for Unbounded<'_, D> {
    #[inline]
    fn gradient(&mut self, u: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let Some(jacobian) = self.place(u) else { return Ok(f64::NAN) };
        let value = self.target.gradient(&self.x, gradient, control)?;
        gradient
            .iter_mut()
            .zip(&self.slopes)
            .for_each(|(own, (slope, jacobian))| *own = *own * slope + jacobian);
        Ok(value + jacobian)
    }
}
