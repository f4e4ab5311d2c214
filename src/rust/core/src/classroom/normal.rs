//! Gibbs sampling of a normal mean and variance with independent priors.

use super::simple::Simple;
use crate::Result;
use crate::run::Context;

pub struct Normal {
    pub count: f64,
    pub mean: f64,
    /// The sum of squares about `mean`.
    pub scatter: f64,
    pub theta0: f64,
    pub tau2: f64,
    pub shape: f64,
    pub rate: f64,
}

impl Simple for Normal {
    fn guess(&self) -> Vec<f64> {
        vec![self.mean, (self.scatter + 2.0 * self.rate) / self.count]
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        let data_precision = self.count / state[1];
        let precision = data_precision + self.tau2.recip();
        let mean = self.theta0 + (self.mean - self.theta0) * (data_precision / precision);
        state[0] = mean + context.rng.normal() / precision.sqrt();
        let squares = self.scatter + self.count * (self.mean - state[0]).powi(2);
        state[1] = (self.rate + 0.5 * squares) / context.rng.gamma(self.shape + 0.5 * self.count);
        Ok(())
    }
}
