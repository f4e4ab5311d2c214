//! Transition kernels, and how they adapt during burn-in. None knows a particular model.

mod adapt;
mod auto;
#[cfg(test)]
mod checks;
mod density;
mod differences;
mod hamiltonian;
mod independence;
mod metric;
mod no_u_turn;
mod random_walk;
mod start;
mod subset;
mod unbounded;
mod whitened;

pub use adapt::{StepSize, Windows};
pub use auto::Auto;
pub use density::{Density, Gradient};
pub use differences::Differences;
pub use hamiltonian::Hamiltonian;
pub use no_u_turn::{Ending, NoUTurn};
pub use random_walk::{RandomWalk, Step};
pub use start::first_preconditioner;
pub use subset::Subset;
pub use unbounded::Unbounded;
pub use whitened::Whitened;

use crate::run::Job;
use crate::{Error, Result, Tape};

/// A state with its log density.
#[derive(Clone)]
pub struct Point {
    pub x: Vec<f64>,
    pub log_density: f64,
}

impl Point {
    /// The start of a chain, which must have positive density.
    pub fn start(x: Vec<f64>, log_density: impl FnOnce(&[f64]) -> Result<f64>) -> Result<Self> {
        let log_density = log_density(&x)?;
        if log_density.is_finite() {
            return Ok(Self { x, log_density });
        }
        Err(Error::invalid(format!(
            "The log density is not finite at the start, {:?}. Choose an `x0` where the density is positive, and check the data for NA.",
            &x[..x.len().min(10)]
        )))
    }

    /// The start that `job` gives. If it is to be restored, the density is not asked again.
    pub fn for_job(job: &Job, log_density: impl FnOnce(&[f64]) -> Result<f64>) -> Result<Self> {
        Self::start(job.start.clone(), |x| if job.state.is_empty() { log_density(x) } else { Ok(0.0) })
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.x);
        tape.number(&mut self.log_density);
    }
}
