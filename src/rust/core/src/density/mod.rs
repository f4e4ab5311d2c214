//! Log densities, up to a constant.

pub mod autoregression;
pub mod builtin;
pub mod innovation;
pub mod inversion;
pub mod laplace;
pub mod quantile;
pub mod screen;
mod shell;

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
