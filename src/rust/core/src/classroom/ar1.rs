//! The first-order normal autoregression.

use super::simple::Simple;
use crate::Result;
use crate::run::Context;

pub struct Ar1 {
    pub theta: f64,
    pub sigma: f64,
}

impl Simple for Ar1 {
    fn guess(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        state[0] = self.theta * state[0] + self.sigma * context.rng.normal();
        Ok(())
    }
}
