//! A regression at one quantile, with a normal prior and no latent variables.

use crate::kernel::{Auto, Density, Point, RandomWalk, Step};
use crate::regression::inference::{ScaleColumn, TextbookLoss, WithTextbook};
use crate::regression::setup::{DISPERSION, approximation_for, starting_point};
use crate::regression::target::{Approximation, QuantileTarget, ScreenedDensity, ScreenedRows};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use std::sync::Arc;

pub struct ScreenedEngine<'a> {
    target: &'a QuantileTarget<'a>,
    random_walk: bool,
    prepared: Cache<WithTextbook<'a, ScreenedRows<'a>>>,
}

impl<'a> ScreenedEngine<'a> {
    pub fn new(target: &'a QuantileTarget<'a>, random_walk: bool) -> Self {
        Self { target, random_walk, prepared: Cache::default() }
    }
}

/// The rows of `target` in the coordinates of `fit`.
pub fn screened_setup<'a>(
    target: &QuantileTarget<'a>,
    fit: Approximation,
    control: &Control,
) -> Result<WithTextbook<'a, ScreenedRows<'a>>> {
    let loss = TextbookLoss::of(target, &fit.preconditioner, control)?;
    Ok((Arc::new(ScreenedRows::new(target, fit, control)?), loss))
}

enum Kernel<'a> {
    Auto(Box<Auto<ScreenedDensity<'a>>>),
    Walk(Box<(ScreenedDensity<'a>, RandomWalk)>),
}

struct ScreenedChain<'a> {
    kernel: Kernel<'a>,
    point: Point,
    column: ScaleColumn<'a>,
}

impl Model for ScreenedEngine<'_> {
    fn width(&self) -> usize {
        self.target.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (target, control) = (self.target, context.control);
        let prepare = || {
            screened_setup(target, approximation_for(target, &target.prior.normal, job, control)?, control)
        };
        let (prepared, loss) = Arc::unwrap_or_clone(self.prepared.get(job, prepare)?);
        let mut density = ScreenedDensity::new(prepared);
        let dim = density.dim();
        let start = starting_point(job, density.preconditioner(), dim, DISPERSION, &mut context.rng);
        let point = Point::start(start, |x| density.log_density(x, control))?;
        let kernel = if self.random_walk {
            Kernel::Walk(Box::new((density, RandomWalk::new(Step::learned(dim), 0))))
        } else {
            // The posterior is only as normal as the rows on the thinner side of the quantile make it.
            let beyond = target.data.design.rows as f64 * target.tau.min(1.0 - target.tau);
            Kernel::Auto(Box::new(Auto::new(density, point.clone(), beyond)))
        };
        let mut chain = ScreenedChain { kernel, point, column: ScaleColumn::new(loss) };
        chain.draw_scale(context)?;
        Ok(Box::new(chain))
    }
}

impl<'a> Kernel<'a> {
    fn density(&self) -> &ScreenedDensity<'a> {
        match self {
            Self::Auto(auto) => auto.density(),
            Self::Walk(walk) => &walk.0,
        }
    }
}

impl ScreenedChain<'_> {
    #[inline]
    fn draw_scale(&mut self, context: &mut Context) -> Result<()> {
        let (Point { x, log_density }, density) = (&self.point, self.kernel.density());
        self.column.update(x, context, |context| Ok(density.scale(x, *log_density, &mut context.rng)))
    }
}

impl Chain for ScreenedChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        match &mut self.kernel {
            Kernel::Auto(auto) => {
                auto.step(context)?;
                auto.read(&mut self.point);
            }
            Kernel::Walk(walk) => {
                let ((density, kernel), control) = (walk.as_mut(), context.control);
                kernel.step(&mut self.point, |x| density.log_density(x, control), context)?;
            }
        }
        self.draw_scale(context)
    }

    fn write(&self, row: &mut [f64]) {
        self.column.write(self.kernel.density().preconditioner(), &self.point.x, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.density().approximation().persist(tape);
        self.point.persist(tape);
        self.column.persist(tape);
        match &mut self.kernel {
            Kernel::Auto(auto) => auto.persist(tape),
            Kernel::Walk(walk) => walk.1.persist(tape),
        }
        Ok(())
    }
}
