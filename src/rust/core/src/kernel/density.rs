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
    /// Whether [`Self::guide`] should lead a Hamiltonian path.
    fn has_guide(&self) -> bool {
        false
    }
    /// The *guide*: a surrogate gradient, which suits a path with this `step`. It depends on its arguments alone, so
    /// such a path can be retraced.
    fn guide(&mut self, x: &[f64], _step: f64, gradient: &mut [f64], control: &Control) -> Result<()> {
        self.gradient(x, gradient, control).map(drop)
    }
    /// Whether this only stands in for the density to be sampled. The no-U-turn kernel then proposes from it, and
    /// decides by the [`Self::correction`].
    fn is_surrogate(&self) -> bool {
        false
    }
    /// The true log density less this one, up to a constant.
    fn correction(&mut self, _x: &[f64], _control: &Control) -> Result<f64> {
        Ok(0.0)
    }
    /// The work of all evaluations so far, in multiply-adds, where that is to choose between kernels.
    fn work(&self) -> f64 {
        0.0
    }
}
