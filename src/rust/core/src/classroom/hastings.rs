//! Metropolis-Hastings with any proposal.

use crate::kernel::Density;
use crate::kernel::Point;
use crate::run::{Chain, Context, Job, Model};
use crate::{Error, Result, Rng, Tape};

pub trait Proposal {
    fn draw(&self, from: &[f64], to: &mut [f64], rng: &mut Rng) -> Result<()>;
    /// `log q(to | from)`; any constant for a symmetric proposal.
    fn log_density(&self, to: &[f64], from: &[f64]) -> Result<f64>;
}

pub fn not_its_own(drawn: &[f64]) -> Error {
    Error::invalid(format!(
        "The `proposal` drew {drawn:?}, where its own `log_density` is not finite: the two describe different distributions."
    ))
}

pub struct Hastings<D, P> {
    pub target: D,
    pub proposal: P,
}

struct HastingsChain<'a, D, P> {
    target: D,
    proposal: &'a P,
    point: Point,
    candidate: Vec<f64>,
}

impl<D: Density + Clone, P: Proposal> Model for Hastings<D, P> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut target = self.target.clone();
        let point = Point::for_job(job, |x| target.log_density(x, context.control))?;
        Ok(Box::new(HastingsChain { target, proposal: &self.proposal, candidate: point.x.clone(), point }))
    }
}

impl<D: Density, P: Proposal> Chain for HastingsChain<'_, D, P> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let (from, to) = (&mut self.point, &mut self.candidate);
        self.proposal.draw(&from.x, to, &mut context.rng)?;
        let proposed = self.target.log_density(to, context.control)?;
        let mut log_ratio = proposed - from.log_density;
        if proposed.is_finite() {
            let forward = self.proposal.log_density(to, &from.x)?;
            if !forward.is_finite() {
                return Err(not_its_own(to));
            }
            log_ratio += self.proposal.log_density(&from.x, to)? - forward;
        }
        if context.decide(0, log_ratio, &from.x, to).0 {
            std::mem::swap(&mut from.x, to);
            from.log_density = proposed;
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.point.x);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.point.persist(tape);
        Ok(())
    }
}
