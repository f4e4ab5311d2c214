//! Quantile regression without latent variables: the "auto" and "metropolis" methods.

use super::posterior::{Posterior, Prepared};
use super::quantile::{DISPERSION, Regression, Shared, start};
use super::scale_column::ScaleColumn;
use crate::kernel::{Auto, Density, Point, RandomWalk, Step};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Result, Tape};
use std::sync::Arc;

pub struct Bqr<'a> {
    regression: Regression<'a>,
    random_walk: bool,
    prepared: Cache<Shared<'a, Prepared<'a>>>,
}

impl<'a> Bqr<'a> {
    pub fn new(regression: Regression<'a>, random_walk: bool) -> Self {
        Self { regression, random_walk, prepared: Cache::default() }
    }
}

enum Kernel<'a> {
    Auto(Box<Auto<Posterior<'a>>>),
    Walk(Box<(Posterior<'a>, RandomWalk)>),
}

struct BqrChain<'a> {
    kernel: Kernel<'a>,
    point: Point,
    sigma: f64,
    column: Option<ScaleColumn<'a>>,
}

impl Model for Bqr<'_> {
    fn width(&self) -> usize {
        self.regression.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (regression, control) = (&self.regression, context.control);
        let (prepared, loss) = Arc::unwrap_or_clone(self.prepared.get(job, || {
            let fit = regression.frame_for(job, control)?;
            let loss = regression.textbook_loss(job.tau, &fit.frame, control)?;
            let prepared = Prepared::new(
                regression.data,
                job.tau,
                &regression.prior.normal,
                regression.scale,
                fit,
                control,
            )?;
            Ok((Arc::new(prepared), loss))
        })?);
        let mut posterior = Posterior::new(prepared);
        let dim = posterior.dim();
        let start = start(job, &posterior.approximation().frame, dim, DISPERSION, &mut context.rng);
        let point = Point::start(start, |x| posterior.log_density(x, control))?;
        let sigma = posterior.scale(&point.x, point.log_density, &mut context.rng);
        let column = loss.map(|loss| ScaleColumn::new(loss, &point.x, context)).transpose()?;
        let kernel = if self.random_walk {
            Kernel::Walk(Box::new((posterior, RandomWalk::new(Step::learned(dim), 0))))
        } else {
            // The posterior is only as normal as the rows on the thinner side of the quantile make it.
            let beyond = regression.data.design.rows as f64 * job.tau.min(1.0 - job.tau);
            Kernel::Auto(Box::new(Auto::new(posterior, point.clone(), beyond)))
        };
        Ok(Box::new(BqrChain { kernel, point, sigma, column }))
    }
}

impl<'a> Kernel<'a> {
    fn posterior(&self) -> &Posterior<'a> {
        match self {
            Self::Auto(auto) => auto.density(),
            Self::Walk(walk) => &walk.0,
        }
    }
}

impl Chain for BqrChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        match &mut self.kernel {
            Kernel::Auto(auto) => {
                auto.step(context)?;
                auto.read(&mut self.point);
            }
            Kernel::Walk(walk) => {
                let ((posterior, kernel), control) = (walk.as_mut(), context.control);
                kernel.step(&mut self.point, |x| posterior.log_density(x, control), context)?;
            }
        }
        self.sigma = self.kernel.posterior().scale(&self.point.x, self.point.log_density, &mut context.rng);
        self.column.as_mut().map_or(Ok(()), |column| column.draw(&self.point.x, context))
    }

    fn write(&self, row: &mut [f64]) {
        // With a fixed scale the last column is a coefficient, which overwrites this.
        row[row.len() - 1] = self.column.as_ref().map_or(self.sigma, |column| column.sigma);
        self.kernel.posterior().coefficients(&self.point.x, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.posterior().approximation().persist(tape);
        self.point.persist(tape);
        self.column.iter_mut().for_each(|column| column.persist(tape));
        match &mut self.kernel {
            Kernel::Auto(auto) => auto.persist(tape),
            Kernel::Walk(walk) => walk.1.persist(tape),
        }
        Ok(())
    }
}
