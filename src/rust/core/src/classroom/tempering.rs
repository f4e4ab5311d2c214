//! Parallel tempering (Geyer 1991): random walks on powers of the target, whose neighbours swap states.

use crate::kernel::{Density, Point, RandomWalk, Step};
use crate::run::{Chain, Context, Job, Model, acceptance_probability};
use crate::{Result, Tape};

/// The rows are the first chain's. Moves are counted in a block for each chain, and then swaps in one for each pair.
pub struct Tempering<'a, D> {
    pub target: D,
    pub temperatures: &'a [f64],
}

struct TemperingChain<'a, D> {
    target: D,
    temperatures: &'a [f64],
    /// Each holds its own log density, which is the target's over its temperature.
    points: Vec<Point>,
    kernels: Vec<RandomWalk>,
    odd: bool,
}

impl<D: Density + Clone> Model for Tempering<'_, D> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (mut target, temperatures) = (self.target.clone(), self.temperatures);
        let start = Point::for_job(job, |x| target.log_density(x, context.control))?;
        let points =
            temperatures.iter().map(|heat| Point { log_density: start.log_density / heat, ..start.clone() });
        let kernels = (0..temperatures.len()).map(|k| RandomWalk::new(Step::learned(start.x.len()), k));
        Ok(Box::new(TemperingChain {
            target,
            temperatures,
            points: points.collect(),
            kernels: kernels.collect(),
            odd: false,
        }))
    }
}

impl<D: Density> Chain for TemperingChain<'_, D> {
    /// Even and odd pairs take turns, so that a state keeps its direction along the ladder (Okabe and others 2001).
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let (control, count) = (context.control, self.points.len());
        for ((kernel, point), heat) in self.kernels.iter_mut().zip(&mut self.points).zip(self.temperatures) {
            control.check()?;
            kernel.step(point, |x| Ok(self.target.log_density(x, control)? / heat), context)?;
        }
        for k in (usize::from(self.odd)..count - 1).step_by(2) {
            let (ratio, cold, hot) =
                (self.temperatures[k + 1] / self.temperatures[k], &self.points[k], &self.points[k + 1]);
            let swapped = [hot.log_density * ratio, cold.log_density / ratio];
            let change = swapped[0] + swapped[1] - cold.log_density - hot.log_density;
            let accepted = context.rng.uniform() < acceptance_probability(change);
            context.count(count + k, accepted);
            if accepted {
                self.points.swap(k, k + 1);
                [self.points[k].log_density, self.points[k + 1].log_density] = swapped;
            }
        }
        self.odd = !self.odd;
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.points[0].x);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.points.iter_mut().for_each(|point| point.persist(tape));
        self.kernels.iter_mut().for_each(|kernel| kernel.persist(tape));
        tape.flag(&mut self.odd);
        Ok(())
    }
}
