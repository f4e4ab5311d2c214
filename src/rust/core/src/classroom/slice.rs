//! Slice sampling of one coordinate at a time, by stepping out and shrinking (Neal 2003).

use crate::kernel::{Density, Point};
use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};

/// The most widths that an interval may have. A round choice: the limit keeps the sampler exact, and a flat target from
/// holding it for ever.
const MOST_WIDTHS: usize = 100;

pub struct Slice<'a, D> {
    pub target: D,
    pub widths: &'a [f64],
    /// Whether burn-in learns the widths.
    pub adapt: bool,
}

struct SliceChain<D> {
    target: D,
    point: Point,
    widths: Vec<f64>,
    adapt: bool,
}

impl<D: Density + Clone> Model for Slice<'_, D> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut target = self.target.clone();
        let point = Point::for_job(job, |x| target.log_density(x, context.control))?;
        Ok(Box::new(SliceChain { target, point, widths: self.widths.to_vec(), adapt: self.adapt }))
    }
}

impl<D: Density> SliceChain<D> {
    /// Moves coordinate `j`, and returns how far.
    fn update(&mut self, j: usize, context: &mut Context) -> Result<f64> {
        let (Point { x, log_density }, rng) = (&mut self.point, &mut context.rng);
        let (from, width, level) = (x[j], self.widths[j], *log_density - rng.exponential());
        let mut height = |at: f64| {
            context.control.check()?;
            x[j] = at;
            self.target.log_density(x, context.control)
        };
        let (left, to_left) = (from - width * rng.uniform(), rng.index(MOST_WIDTHS));
        let mut ends = [left, left + width];
        for (side, step, most) in [(0, -width, to_left), (1, width, MOST_WIDTHS - 1 - to_left)] {
            for _ in 0..most {
                if height(ends[side])? > level { ends[side] += step } else { break }
            }
        }
        loop {
            let at = ends[0] + rng.uniform() * (ends[1] - ends[0]);
            let found = height(at)?;
            // A noisy target may put even the state itself below the level.
            if found >= level || at == from {
                *log_density = found;
                return Ok((at - from).abs());
            }
            ends[usize::from(at > from)] = at;
        }
    }
}

impl<D: Density> Chain for SliceChain<D> {
    /// Two points of an interval lie a third of its length apart on average. A width follows that with a memory of
    /// about ten moves at first, and then of more: round choices.
    fn step(&mut self, context: &mut Context) -> Result<()> {
        for j in 0..self.widths.len() {
            let jump = self.update(j, context)?;
            if let Some(done) = context.warmup.filter(|_| self.adapt) {
                let gain = 0.1 / (1.0 + 5.0 * done);
                self.widths[j] = (self.widths[j] + gain * (3.0 * jump - self.widths[j])).clamp(1e-100, 1e100);
            }
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.point.x);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.point.persist(tape);
        tape.slice(&mut self.widths);
        Ok(())
    }
}
