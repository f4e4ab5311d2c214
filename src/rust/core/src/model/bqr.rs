//! Quantile regression without latent variables: the "auto" and "metropolis" methods.

use super::cache::Cache;
use crate::density::Density;
use crate::density::quantile::{Posterior, Prepared};
use crate::kernel::{Auto, Point, RandomWalk, Step};
use crate::numeric::Matrix;
use crate::regression::{Approximation, Data, NormalPrior, Scale, approximate};
use crate::run::{Chain, Context, Job, Model};
use crate::{Control, Result, Tape};

/// Starts are this many approximate posterior standard deviations from the centre.
pub(super) const DISPERSION: f64 = 1.5;

/// A quantile regression, whatever the quantile and the sampler.
pub struct Regression<'a> {
    pub data: Data<'a>,
    pub prior: NormalPrior,
    pub scale: Scale,
    /// The triangular factor of the weighted `[X y]`.
    pub root: Matrix,
    /// A rough scale of the errors.
    pub spread: f64,
}

impl Regression<'_> {
    /// The coefficients, then the scale if it is estimated.
    pub(super) fn width(&self) -> usize {
        self.data.design.columns + usize::from(matches!(self.scale, Scale::Estimated { .. }))
    }

    pub(super) fn approximate(&self, tau: f64, control: &Control) -> Result<Approximation> {
        approximate(&self.data, tau, &self.prior, self.scale, (&self.root, self.spread), control)
    }
}

pub struct Bqr<'a> {
    regression: Regression<'a>,
    random_walk: bool,
    prepared: Cache<Prepared<'a>>,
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
}

impl Model for Bqr<'_> {
    fn width(&self) -> usize {
        self.regression.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (regression, control) = (&self.regression, context.control);
        let mut posterior = Posterior::new(self.prepared.get(job, || {
            let fit = regression.approximate(job.tau, control)?;
            Prepared::new(regression.data, job.tau, &regression.prior, regression.scale, fit, control)
        })?);
        let dim = posterior.dim();
        let point =
            Point::start(context.rng.normals(dim, DISPERSION), |x| posterior.log_density(x, control))?;
        let sigma = posterior.scale(&point.x, point.log_density, &mut context.rng);
        let kernel = if self.random_walk {
            Kernel::Walk(Box::new((posterior, RandomWalk::new(Step::learned(dim), 0))))
        } else {
            Kernel::Auto(Box::new(Auto::new(posterior, point.clone())))
        };
        Ok(Box::new(BqrChain { kernel, point, sigma }))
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
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        // With a fixed scale the last column is a coefficient, which overwrites this.
        row[row.len() - 1] = self.sigma;
        self.kernel.posterior().coefficients(&self.point.x, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.point.persist(tape);
        match &mut self.kernel {
            Kernel::Auto(auto) => auto.persist(tape),
            Kernel::Walk(walk) => walk.1.persist(tape),
        }
        Ok(())
    }
}
