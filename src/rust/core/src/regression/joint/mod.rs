//! Regression under the joint likelihood. A draw is the location's coefficients, the log size at each
//! knot, and then each spread term's stretch at each knot. The smoothness of any smooths follows.

mod across;
#[cfg(test)]
pub(super) mod calibration;
mod grouped;
mod mode;
mod posterior;
mod values;

pub use across::Across;
pub use posterior::Joint;
pub use values::Values;

use super::smooths::{Reference, Smoothed, Smooths};
use crate::kernel::{Density, NoUTurn};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use posterior::Posterior;

pub struct JointModel<'a> {
    joint: Joint,
    smooths: &'a Smooths,
    reference: Cache<Reference<'a>>,
}

impl<'a> JointModel<'a> {
    pub fn new(joint: Joint, smooths: &'a Smooths) -> Self {
        Self { joint, smooths, reference: Cache::default() }
    }

    fn prepare(&self, control: &Control) -> Result<Reference<'a>> {
        let fit = mode::approximate(&self.joint, self.smooths, control)?;
        Reference::new(&self.smooths.penalties, &self.smooths.coefficients, fit, control)
    }
}

struct JointChain<'a> {
    joint: &'a Joint,
    kernel: NoUTurn<Smoothed<'a, Posterior<'a>>>,
    row: Vec<f64>,
}

impl Model for JointModel<'_> {
    fn width(&self) -> usize {
        self.joint.dim() + self.smooths.penalties.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (joint, penalties, control) = (&self.joint, &self.smooths.penalties, context.control);
        // The chain saves its own coordinates.
        let (Reference { transport, frame }, spread) = if job.state.is_empty() {
            (self.reference.get(job, || self.prepare(control))?.as_ref().clone(), 1.0)
        } else {
            (Reference::blank(penalties, joint.guess()), 0.0)
        };
        let density = Smoothed::new(Posterior::new(joint), penalties, transport);
        let start = context.rng.normals(frame.dim(), spread);
        let kernel = NoUTurn::new(density, frame, start, control)?;
        let mut chain = JointChain { joint, kernel, row: vec![0.0; self.width()] };
        chain.read(control)?;
        Ok(Box::new(chain))
    }
}

impl JointChain<'_> {
    fn read(&mut self, control: &Control) -> Result<()> {
        let mut point = vec![0.0; self.kernel.inner().dim()];
        self.kernel.read(&mut point);
        let (x, smoothness) = self.row.split_at_mut(self.joint.dim());
        self.kernel.density().place(&point, x, smoothness, control)?;
        self.joint.move_to_median(x);
        Ok(())
    }
}

impl Chain for JointChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.step(context)?;
        self.read(context.control)
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.density().persist(tape);
        self.kernel.persist(tape);
        Ok(())
    }
}
