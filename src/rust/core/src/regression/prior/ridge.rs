//! The state of a shrinkage prior, given which the coefficients are normal.

use crate::Tape;

/// What a shrinkage prior adds to each coefficient's precision, and what that was drawn from.
#[derive(Clone)]
pub struct Ridge {
    pub precisions: Vec<f64>,
    /// The log of a scale that all coefficients share.
    pub global: f64,
    /// The log of each coefficient's own, for a prior that cannot draw them afresh.
    pub locals: Vec<f64>,
}

impl Ridge {
    pub fn persist(&mut self, tape: &mut Tape) {
        if !self.locals.is_empty() {
            tape.number(&mut self.global);
            tape.slice(&mut self.locals);
        }
    }
}
