//! Quantile regression by Gibbs sampling on the normal-exponential mixture (Kozumi and Kobayashi
//! 2011): the "gibbs" method, and the sampler for selection and shrinkage.

mod block;
mod coefficients;
mod conditional;
mod dual;
#[cfg(test)]
mod geweke;
#[cfg(test)]
mod invariance;
mod marginal;
mod scales;
mod setup;
mod sweep;

use crate::regression::inference::{ScaleColumn, TextbookLoss, WithTextbook};
use crate::regression::prior::{NoShrinkage, Shrinkage};
use crate::regression::setup::{DISPERSION, approximation_for, rough_scale, starting_point};
use crate::regression::target::{Approximation, QuantileTarget};
use crate::regression::terms::Rows;
use crate::run::Cache;
use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};
use setup::GibbsSetup;
use std::sync::Arc;
use sweep::Sweep;

/// With more coefficients than this, and than rows, marginal moves cost more than they give. A round choice: their cost
/// grows as the cube of that number.
const MOST_MARGINAL: usize = 150;

pub struct GibbsEngine<'a> {
    target: &'a QuantileTarget<'a>,
    accelerated: bool,
    setups: Cache<WithTextbook<'a, GibbsSetup>>,
}

impl<'a> GibbsEngine<'a> {
    /// `accelerated` over-relaxes the coefficients, draws censored responses with the mixing
    /// variables integrated out, and adds the marginal moves. The posterior is the same.
    pub fn new(target: &'a QuantileTarget<'a>, accelerated: bool) -> Self {
        Self { target, accelerated, setups: Cache::default() }
    }
}

struct GibbsChain<'a> {
    setup: Arc<GibbsSetup>,
    sweep: Sweep,
    column: ScaleColumn<'a>,
}

impl Model for GibbsEngine<'_> {
    fn width(&self) -> usize {
        self.target.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (target, control) = (self.target, context.control);
        let shared = self.setups.get(job, || {
            let fit = match &target.prior.shrinkage {
                Some((_, standard)) if job.state.is_empty() => Approximation {
                    preconditioner: standard.clone(),
                    sigma: rough_scale(target.scale, target.spread),
                },
                _ => approximation_for(target, &target.prior.normal, job, control)?,
            };
            let none: Arc<dyn Shrinkage> = Arc::new(NoShrinkage);
            let shrinkage = target.prior.shrinkage.as_ref().map_or(none, |prior| prior.0.clone());
            let rows = Rows::filter(&target.data, &fit.preconditioner, control, |_| true)?;
            let prior = target.prior.normal.in_basis(&fit.preconditioner, control)?;
            let loss = TextbookLoss::of(target, &fit.preconditioner, control)?;
            let has_mixture = rows.limits.is_none()
                && !rows.counts
                && (0..rows.len())
                    .all(|i| rows.lower[i] == rows.upper[i] || (rows.weights[i] - 1.0).abs() <= 1e-12);
            let smooth = shrinkage.has_scales();
            let dual = self.accelerated && has_mixture && smooth && fit.preconditioner.dim() > rows.len();
            let setup = GibbsSetup {
                dual,
                wide: dual && fit.preconditioner.dim() > MOST_MARGINAL,
                prior_precision: prior.root.gram(control)?,
                prior_shift: prior.root.transpose_times(&prior.target),
                scale: target.scale,
                tau: target.tau,
                accelerated: self.accelerated,
                has_mixture,
                rows,
                shrinkage,
                fit,
            };
            Ok((Arc::new(setup), loss))
        })?;
        let (setup, loss) = Arc::unwrap_or_clone(shared);
        let p = target.data.design.columns;
        // Standardised coefficients have the scale of the response, not of the posterior. The start lies about half
        // that scale from zero, a round choice.
        let spread = if target.prior.shrinkage.is_some() { 0.5 / (p as f64).sqrt() } else { DISPERSION };
        let sweep =
            Sweep::new(&setup, starting_point(job, &setup.fit.preconditioner, p, spread, &mut context.rng));
        let mut column = ScaleColumn::new(loss);
        column.update(&sweep.beta, context, |_| Ok(sweep.sigma))?;
        Ok(Box::new(GibbsChain { setup, sweep, column }))
    }
}

impl Chain for GibbsChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.sweep.run(&self.setup, context)?;
        self.column.update(&self.sweep.beta, context, |_| Ok(self.sweep.sigma))
    }

    fn write(&self, row: &mut [f64]) {
        self.column.write(&self.setup.fit.preconditioner, &self.sweep.beta, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.setup.fit.clone().persist(tape);
        self.sweep.persist(&self.setup, tape);
        self.column.persist(tape);
        Ok(())
    }
}
