//! The no-U-turn sampler on any target with a gradient, within bounds.

use crate::kernel::{Ending, Gradient, NoUTurn, Point, Unbounded, first_preconditioner};
use crate::numeric::Affine;
use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};

/// Beside its rows a chain keeps their count, and then the number and the [`Ending`] of each whose path did not turn.
pub struct Nuts<'a, D> {
    pub target: D,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// The mean acceptance that the step is tuned to.
    pub acceptance: f64,
}

struct NutsChain<'a, D> {
    kernel: NoUTurn<Unbounded<'a, D>>,
}

impl<D: Gradient + Clone> Model for Nuts<'_, D> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut density = Unbounded::new(self.target.clone(), self.lower, self.upper);
        let (centre, mut slopes) = (density.coordinates(&job.start), job.start.clone());
        Point::start(job.start.clone(), |_| density.gradient(&centre, &mut slopes, context.control))?;
        let restoring = !job.state.is_empty();
        let first = if restoring {
            Affine { centre, ..Affine::identity(slopes.len()) }
        } else {
            first_preconditioner(&mut density, centre, context.control)?
        };
        let kernel = NoUTurn::new(density, first, vec![0.0; slopes.len()], context.control)?;
        Ok(Box::new(NutsChain { kernel: kernel.general(self.acceptance) }))
    }
}

impl<D: Gradient> Chain for NutsChain<'_, D> {
    /// The blocks after the first count the paths that diverged, and those that were cut short.
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.step(context)?;
        for ending in [Ending::Diverged, Ending::TooLong] {
            context.count(ending as usize, self.kernel.ending() == ending);
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        self.kernel.read(row);
        self.kernel.inner().restore(row);
    }

    fn keep(&self, kept: &mut Vec<f64>) {
        if kept.is_empty() {
            kept.push(0.0);
        }
        kept[0] += 1.0;
        if self.kernel.ending() != Ending::Turned {
            kept.extend([kept[0], f64::from(self.kernel.ending() as u8)]);
        }
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.persist(tape);
        Ok(())
    }
}
