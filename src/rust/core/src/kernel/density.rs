//! What a kernel asks of a log density, which is known up to a constant.

use crate::{Control, Result};

pub trait Density {
    fn dim(&self) -> usize;
    /// The log density; `-inf` outside the support.
    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64>;
}

pub trait Gradient: Density {
    /// Writes the gradient and returns the very value that `log_density` would.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64>;
    /// The work of all evaluations so far, in multiply-adds.
    fn work(&self) -> f64;
}
