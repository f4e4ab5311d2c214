//! Independent proposals, each with its weight: the target's density over the proposal's.

use super::hastings::{Proposal, not_its_own};
use crate::kernel::Density;
use crate::run::{Chain, Context, Job, Model};
use crate::{Error, Result, Tape};

/// Rejection sampling gives up after so many failures in a row. A round choice, which takes some seconds.
const MOST_FAILURES: usize = 500_000;

/// With a `log_bound` on the weights this is rejection sampling. With none every proposal is a row, and keeps its log
/// weight, for importance sampling.
pub struct Independent<D, P> {
    pub target: D,
    pub proposal: P,
    /// What the target's log density lacks of its stated value.
    pub offset: f64,
    pub log_bound: Option<f64>,
}

struct IndependentChain<'a, D, P> {
    model: &'a Independent<D, P>,
    target: D,
    x: Vec<f64>,
    log_weight: f64,
}

impl<D: Density + Clone, P: Proposal> Model for Independent<D, P> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut chain = IndependentChain {
            model: self,
            target: self.target.clone(),
            x: job.start.clone(),
            log_weight: 0.0,
        };
        if job.state.is_empty() {
            chain.step(context)?;
        }
        Ok(Box::new(chain))
    }
}

impl<D: Density, P: Proposal> IndependentChain<'_, D, P> {
    fn propose(&mut self, context: &mut Context) -> Result<()> {
        let (proposal, before) = (&self.model.proposal, self.x.clone());
        proposal.draw(&before, &mut self.x, &mut context.rng)?;
        let own = proposal.log_density(&self.x, &before)?;
        if !own.is_finite() {
            return Err(not_its_own(&self.x));
        }
        let value = self.target.log_density(&self.x, context.control)? + self.model.offset;
        self.log_weight = if value.is_nan() { f64::NEG_INFINITY } else { value - own };
        Ok(())
    }
}

impl<D: Density, P: Proposal> Chain for IndependentChain<'_, D, P> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let Some(log_bound) = self.model.log_bound else { return self.propose(context) };
        for _ in 0..MOST_FAILURES {
            self.propose(context)?;
            // A bound that was found numerically may fall short by rounding.
            if self.log_weight > log_bound + 1e-6 {
                return Err(Error::invalid(format!(
                    "`bound` is too small: at {:.4?} the target's density is {:?} times the proposal's.",
                    self.x,
                    self.log_weight.exp() as f32
                )));
            }
            if context.decide(0, self.log_weight - log_bound, &self.x, &self.x).0 {
                return Ok(());
            }
        }
        Err(Error::invalid(format!(
            "{MOST_FAILURES} proposals in a row were rejected: `bound` is far too large, or the proposal misses the target."
        )))
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.x);
    }

    fn keep(&self, kept: &mut Vec<f64>) {
        if self.model.log_bound.is_none() {
            kept.extend(self.x.iter().chain([&self.log_weight]));
        }
    }

    fn persist(&mut self, _: &mut Tape) -> Result<()> {
        Ok(())
    }
}
