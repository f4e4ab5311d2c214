//! Gibbs sampling of a bivariate normal.

use super::simple::Simple;
use crate::Result;
use crate::run::Context;

pub struct Binormal<'a> {
    pub rho: f64,
    pub mean: &'a [f64],
    pub sd: &'a [f64],
}

impl Simple for Binormal<'_> {
    fn guess(&self) -> Vec<f64> {
        self.mean.to_vec()
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        let conditional_sd = (1.0 - self.rho * self.rho).sqrt();
        for (this, other) in [(0, 1), (1, 0)] {
            let given = (state[other] - self.mean[other]) / self.sd[other];
            state[this] =
                self.mean[this] + self.sd[this] * (self.rho * given + conditional_sd * context.rng.normal());
        }
        Ok(())
    }
}
