//! Quantile regression by Gibbs sampling on the normal-exponential mixture (Kozumi and Kobayashi
//! 2011): the "gibbs" method, and the sampler for selection and shrinkage.

mod coefficients;
mod dual;
#[cfg(test)]
mod geweke;
mod marginal;
mod setup;
mod sweep;

use super::quantile::{DISPERSION, Regression, Shared, start};
use super::scale_column::ScaleColumn;
use crate::regression::{Rows, Shrinkage};
use crate::run::Cache;
use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};
use setup::Setup;
use std::sync::Arc;
use sweep::Sweep;

pub struct BqrGibbs<'a> {
    regression: Regression<'a>,
    accelerated: bool,
    setups: Cache<Shared<'a, Setup>>,
}

impl<'a> BqrGibbs<'a> {
    /// `accelerated` over-relaxes the coefficients, draws censored responses with the mixing
    /// variables integrated out, and adds the marginal moves. The posterior is the same.
    pub fn new(regression: Regression<'a>, accelerated: bool) -> Self {
        Self { regression, accelerated, setups: Cache::default() }
    }
}

struct GibbsChain<'a> {
    setup: Arc<Setup>,
    sweep: Sweep,
    column: Option<ScaleColumn<'a>>,
}

impl Model for BqrGibbs<'_> {
    fn width(&self) -> usize {
        self.regression.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (regression, control) = (&self.regression, context.control);
        let shared = self.setups.get(job, || {
            let fit = regression.frame_for(job, control)?;
            let shrinkage =
                regression.prior.shrinkage.as_ref().map_or(Shrinkage::None, |prior| prior.0.clone());
            let rows = Rows::filter(&regression.data, &fit.frame, control, |_| true)?;
            let prior = regression.prior.normal.in_frame(&fit.frame, control)?;
            let loss = regression.textbook_loss(job.tau, &fit.frame, control)?;
            let has_mixture = rows.limits.is_none()
                && !rows.counts
                && (0..rows.len())
                    .all(|i| rows.lower[i] == rows.upper[i] || (rows.weights[i] - 1.0).abs() <= 1e-12);
            let smooth = !matches!(shrinkage, Shrinkage::None | Shrinkage::SpikeSlab { .. });
            let setup = Setup {
                dual: self.accelerated && has_mixture && smooth && fit.frame.dim() > rows.len(),
                prior_precision: prior.root.gram(control)?,
                prior_shift: prior.root.transpose_times(&prior.target),
                scale: regression.scale,
                tau: job.tau,
                accelerated: self.accelerated,
                has_mixture,
                rows,
                shrinkage,
                fit,
            };
            Ok((Arc::new(setup), loss))
        })?;
        let (setup, loss) = Arc::unwrap_or_clone(shared);
        let p = regression.data.design.columns;
        // Standardised coefficients have the scale of the response, not of the posterior.
        let spread = if regression.prior.shrinkage.is_some() { 0.5 / (p as f64).sqrt() } else { DISPERSION };
        let sweep = Sweep::new(&setup, start(job, &setup.fit.frame, p, spread, &mut context.rng));
        let column = loss.map(|loss| ScaleColumn::new(loss, &sweep.beta, context)).transpose()?;
        Ok(Box::new(GibbsChain { setup, sweep, column }))
    }
}

impl Chain for GibbsChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.sweep.run(&self.setup, context)?;
        self.column.as_mut().map_or(Ok(()), |column| column.draw(&self.sweep.beta, context))
    }

    fn write(&self, row: &mut [f64]) {
        // With a fixed scale the last column is a coefficient, which overwrites this.
        row[row.len() - 1] = self.column.as_ref().map_or(self.sweep.sigma, |column| column.sigma);
        self.setup.fit.frame.place(&self.sweep.beta, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.setup.fit.clone().persist(tape);
        self.sweep.persist(&self.setup, tape);
        self.column.iter_mut().for_each(|column| column.persist(tape));
        Ok(())
    }
}
