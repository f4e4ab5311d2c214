//! Regression under the joint likelihood. A draw is the location's coefficients, the log size at each
//! knot, and then each spread term's stretch at each knot.

#[cfg(test)]
pub(super) mod calibration;
mod grouped;
mod mode;
mod posterior;
mod values;

pub use posterior::Joint;
pub use values::Values;

use crate::kernel::{Density, NoUTurn};
use crate::numeric::Frame;
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Result, Tape};
use posterior::Posterior;

pub struct JointModel {
    joint: Joint,
    frame: Cache<Frame>,
}

impl JointModel {
    pub fn new(joint: Joint) -> Self {
        Self { joint, frame: Cache::default() }
    }
}

struct JointChain<'a> {
    joint: &'a Joint,
    kernel: NoUTurn<Posterior<'a>>,
}

impl Model for JointModel {
    fn width(&self) -> usize {
        self.joint.dim()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (joint, control) = (&self.joint, context.control);
        let posterior = Posterior::new(joint);
        // The kernel saves its own frame.
        let frame = if job.state.is_empty() {
            self.frame.get(job, || mode::approximate(joint, control))?.as_ref().clone()
        } else {
            Frame { centre: joint.guess(), ..Frame::identity(posterior.dim()) }
        };
        let spread = if job.state.is_empty() { 1.0 } else { 0.0 };
        let start = context.rng.normals(frame.dim(), spread);
        Ok(Box::new(JointChain { joint, kernel: NoUTurn::new(posterior, frame, start, control)? }))
    }
}

impl Chain for JointChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.step(context)
    }

    fn write(&self, row: &mut [f64]) {
        self.kernel.read(row);
        self.joint.move_to_median(row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.persist(tape);
        Ok(())
    }
}
