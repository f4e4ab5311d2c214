//! Models whose whole state is their output row, and which never adapt.

use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};

/// Updates made from `guess` to find a start when the user gave none. A round choice: burn-in follows anyway.
const SETTLING_UPDATES: usize = 100;

pub trait Simple {
    /// A valid state, from which a start is found.
    fn guess(&self) -> Vec<f64>;
    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()>;
}

struct SimpleChain<'a, M> {
    model: &'a M,
    state: Vec<f64>,
}

impl<M: Simple> Model for M {
    fn width(&self) -> usize {
        self.guess().len()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut state = job.start.clone();
        if state.is_empty() {
            state = self.guess();
            for _ in 0..SETTLING_UPDATES {
                context.control.check()?;
                self.update(&mut state, context)?;
            }
        }
        Ok(Box::new(SimpleChain { model: self, state }))
    }
}

impl<M: Simple> Chain for SimpleChain<'_, M> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.model.update(&mut self.state, context)
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.state);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.slice(&mut self.state);
        Ok(())
    }
}
