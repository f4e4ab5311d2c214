//! Quantiles that are not linear in their parameters. A draw is those, then the scale unless the user fixed it.

use crate::kernel::{Auto, Density, NoUTurn, Point};
use crate::numeric::Affine;
use crate::program::Curve;
use crate::regression::target::{CurveDensity, CurveTarget};
use crate::run::{Chain, Context, Job, Model};
use crate::{Error, Result, Tape};

pub struct CurveEngine<'a, C> {
    pub curve: C,
    pub quantiles: Vec<CurveTarget<'a>>,
    pub scale_column: bool,
    /// Whether the posterior bends too much for static HMC.
    pub bent: bool,
}

enum Kernel<D> {
    Straight(Box<Auto<D>>),
    Bent(Box<NoUTurn<D>>),
}

struct CurveChain<'a, C> {
    kernel: Kernel<CurveDensity<'a, C>>,
    /// A copy of the kernel's, for the scale.
    density: CurveDensity<'a, C>,
    point: Point,
    sigma: Option<f64>,
}

impl<C: Curve> Model for CurveEngine<'_, C> {
    fn width(&self) -> usize {
        self.quantiles.first().map_or(0, |model| model.preconditioner.dim()) + usize::from(self.scale_column)
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (model, control) = (self.quantiles.iter().find(|model| model.tau == job.tau), context.control);
        let model = model.ok_or_else(|| Error::invalid("The model lacks this quantile."))?;
        let mut density = CurveDensity::new(model, self.curve.clone(), control)?;
        // A random start is drawn in until the density there is not far below that at the centre. The spread and the
        // allowed fall are round choices. Under a normal posterior the mean fall is `1.125 dim`.
        let (dim, mut start) = (density.dim(), context.rng.normals(density.dim(), 1.5));
        let least = density.log_density(&vec![0.0; dim], control)? - 10.0 - 3.0 * dim as f64;
        for _ in 0..100 {
            if density.log_density(&start, control)? > least {
                break;
            }
            start.iter_mut().for_each(|u| *u *= 0.5);
        }
        let point = Point::start(start, |u| density.log_density(u, control))?;
        let sigma = density.scale(&point.x, point.log_density, &mut context.rng, control)?;
        let own = CurveDensity::new(model, self.curve.clone(), control)?;
        let kernel = if self.bent {
            Kernel::Bent(Box::new(NoUTurn::new(own, Affine::identity(dim), point.x.clone(), control)?))
        } else {
            // The proposal's degrees of freedom are at most a fifth of the rows beyond the quantile. That is a round
            // choice, lower than a linear model's since a curve can lengthen the tails.
            let beyond = model.response.len() as f64 * job.tau.min(1.0 - job.tau);
            Kernel::Straight(Box::new(Auto::new(own, point.clone(), 0.2 * beyond)))
        };
        Ok(Box::new(CurveChain { kernel, density, point, sigma: self.scale_column.then_some(sigma) }))
    }
}

impl<C: Curve> Chain for CurveChain<'_, C> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        match &mut self.kernel {
            Kernel::Straight(kernel) => {
                kernel.step(context)?;
                kernel.read(&mut self.point);
            }
            Kernel::Bent(kernel) => {
                kernel.step(context)?;
                kernel.read(&mut self.point.x);
                self.point.log_density = self.density.log_density(&self.point.x, context.control)?;
            }
        }
        if let Some(sigma) = &mut self.sigma {
            let Point { x, log_density } = &self.point;
            *sigma = self.density.scale(x, *log_density, &mut context.rng, context.control)?;
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        self.density.model.preconditioner.place(&self.point.x, row);
        if let Some(sigma) = self.sigma {
            row[row.len() - 1] = sigma;
        }
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        match &mut self.kernel {
            Kernel::Straight(kernel) => kernel.persist(tape),
            Kernel::Bent(kernel) => kernel.persist(tape),
        }
        Ok(())
    }
}
