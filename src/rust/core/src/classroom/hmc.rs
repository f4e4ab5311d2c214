//! Textbook Hamiltonian Monte Carlo: leapfrog steps of one size, with a unit mass (Neal 2011).

use crate::kernel::{Gradient, Point};
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};

pub struct Hmc<D> {
    pub target: D,
    pub step: f64,
    pub steps: usize,
    /// Whether each row keeps the `steps + 1` positions of the path that led to it.
    pub paths: bool,
}

struct HmcChain<'a, D> {
    model: &'a Hmc<D>,
    target: D,
    point: Point,
    gradient: Vec<f64>,
    path: Vec<f64>,
}

impl<D: Gradient + Clone> Model for Hmc<D> {
    fn width(&self) -> usize {
        self.target.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (mut target, mut gradient) = (self.target.clone(), job.start.clone());
        let point = Point::for_job(job, |x| target.gradient(x, &mut gradient, context.control))?;
        Ok(Box::new(HmcChain { model: self, target, point, gradient, path: Vec::new() }))
    }
}

impl<D: Gradient> Chain for HmcChain<'_, D> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let (step, mut end, mut gradient) = (self.model.step, self.point.clone(), self.gradient.clone());
        let mut momentum = context.rng.normals(end.x.len(), 1.0);
        let before = end.log_density - 0.5 * norm_squared(&momentum);
        self.path.clone_from(&end.x);
        for _ in 0..self.model.steps {
            context.control.check()?;
            add_scaled(&mut momentum, 0.5 * step, &gradient);
            add_scaled(&mut end.x, step, &momentum);
            let finite = end.x.iter().all(|x| x.is_finite());
            end.log_density =
                if finite { self.target.gradient(&end.x, &mut gradient, context.control)? } else { f64::NAN };
            if self.model.paths {
                self.path.extend(&end.x);
            }
            // Outside the support there is no gradient, so the path could not be retraced.
            if !end.log_density.is_finite() {
                break;
            }
            add_scaled(&mut momentum, 0.5 * step, &gradient);
        }
        let after = end.log_density - 0.5 * norm_squared(&momentum);
        if context.decide(0, after - before, &self.point.x, &end.x).0 {
            (self.point, self.gradient) = (end, gradient);
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.point.x);
    }

    fn keep(&self, kept: &mut Vec<f64>) {
        if self.model.paths {
            let size = kept.len() + (self.model.steps + 1) * self.point.x.len();
            kept.extend(&self.path);
            kept.resize(size, f64::NAN);
        }
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.point.persist(tape);
        tape.slice(&mut self.gradient);
        Ok(())
    }
}
