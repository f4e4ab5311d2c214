//! The coordinates in which a target at one quantile is screened and sampled.

use crate::Tape;
use crate::numeric::Affine;
use crate::run::Job;

#[derive(Clone)]
pub struct Approximation {
    pub preconditioner: Affine,
    pub sigma: f64,
}

impl Approximation {
    /// The one with which the state of `job` begins, if it has any.
    pub fn saved(job: &Job, dim: usize) -> Option<Self> {
        let mut tape = job.saved()?;
        let mut saved = Self { preconditioner: Affine::identity(dim), sigma: 1.0 };
        saved.persist(&mut tape);
        Some(saved)
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.preconditioner.persist(tape);
        tape.number(&mut self.sigma);
    }
}
