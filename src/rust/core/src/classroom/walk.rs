//! Random-walk Metropolis on any target, within bounds.

use crate::kernel::Density;
use crate::kernel::{Point, RandomWalk, Step};
use crate::run::{Chain, Context, Job, Model};
use crate::{Control, Result, Tape};

#[derive(Clone)]
pub struct Bounded<'a, D> {
    pub target: D,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl<D: Density> Density for Bounded<'_, D> {
    fn dim(&self) -> usize {
        self.target.dim()
    }

    /// The target is never asked about a point out of bounds.
    #[inline]
    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        let inside =
            x.iter().zip(self.lower).zip(self.upper).all(|((x, lower), upper)| x >= lower && x <= upper);
        if inside { self.target.log_density(x, control) } else { Ok(f64::NEG_INFINITY) }
    }
}

pub struct Walk<D> {
    pub target: D,
    pub step: Step,
}

struct WalkChain<D> {
    target: D,
    kernel: RandomWalk,
    point: Point,
}

impl<D: Density + Clone> Model for Walk<D> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut target = self.target.clone();
        let point = Point::for_job(job, |x| target.log_density(x, context.control))?;
        Ok(Box::new(WalkChain { target, kernel: RandomWalk::new(self.step.clone(), 0), point }))
    }
}

impl<D: Density> Chain for WalkChain<D> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let control = context.control;
        self.kernel.step(&mut self.point, |x| self.target.log_density(x, control), context)
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.point.x);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.point.persist(tape);
        self.kernel.persist(tape);
        Ok(())
    }
}
