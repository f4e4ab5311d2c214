//! Independence Metropolis-Hastings with a standard multivariate t proposal.

use super::Point;
use crate::kernel::Density;
use crate::numeric::vector::{mean, norm_squared};
use crate::run::{Context, acceptance_probability};
use crate::{Result, Rng};

pub struct Independence {
    pub df: f64,
    proposal: Vec<f64>,
}

impl Independence {
    pub fn new(dim: usize, df: f64) -> Self {
        Self { df, proposal: vec![0.0; dim] }
    }

    #[inline]
    fn propose(&mut self, rng: &mut Rng) {
        let scale = (0.5 * self.df / rng.gamma(0.5 * self.df)).sqrt();
        self.proposal.iter_mut().for_each(|value| *value = scale * rng.normal());
    }

    /// The log of target over proposal density, at the given squared distance from the centre.
    #[inline]
    fn log_weight(&self, log_density: f64, distance: f64) -> f64 {
        log_density + 0.5 * (self.df + self.proposal.len() as f64) * (self.df + distance).ln()
    }

    pub fn steps(
        &mut self,
        count: usize,
        point: &mut Point,
        density: &mut impl Density,
        context: &mut Context,
    ) -> Result<()> {
        let mut current = self.log_weight(point.log_density, norm_squared(&point.x));
        for _ in 0..count {
            self.propose(&mut context.rng);
            let log_density = density.log_density(&self.proposal, context.control)?;
            let proposed = self.log_weight(log_density, norm_squared(&self.proposal));
            let accepted = proposed - current > -context.rng.exponential();
            context.count(0, accepted);
            if accepted {
                std::mem::swap(&mut point.x, &mut self.proposal);
                (point.log_density, current) = (log_density, proposed);
            }
        }
        Ok(())
    }

    /// Estimates the steps needed per independent draw. `visited` holds the log density and
    /// squared distance of draws made by another kernel, which reach the places where this one
    /// would stick and its own trial run would not notice.
    pub fn autocorrelation_time(
        &mut self,
        visited: &[(f64, f64)],
        density: &mut impl Density,
        context: &mut Context,
    ) -> Result<f64> {
        /// A round choice, which trades evaluations of the density against the noise of the estimate.
        const TRIALS: usize = 48;
        let mut weights = Vec::with_capacity(TRIALS);
        for _ in 0..TRIALS {
            context.control.check()?;
            self.propose(&mut context.rng);
            let log_density = density.log_density(&self.proposal, context.control)?;
            weights.push(self.log_weight(log_density, norm_squared(&self.proposal)));
        }
        let holding = visited.iter().map(|&(log_density, distance)| {
            let current = self.log_weight(log_density, distance);
            TRIALS as f64 / weights.iter().map(|weight| acceptance_probability(weight - current)).sum::<f64>()
        });
        Ok(2.0 * mean(&holding.collect::<Vec<f64>>()) - 1.0)
    }
}
