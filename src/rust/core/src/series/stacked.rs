//! Models whose posteriors are independent, run side by side as one: the equations of several series.

use crate::run::{Chain, Context, Job, Model};
use crate::{Result, Tape};

pub struct Stacked<M>(pub Vec<M>);

/// Each chain, with its width.
struct Chains<'a>(Vec<(Box<dyn Chain + 'a>, usize)>);

impl<M: Model> Model for Stacked<M> {
    fn width(&self) -> usize {
        self.0.iter().map(Model::width).sum()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let chains = self.0.iter().map(|model| Ok((model.chain(job, context)?, model.width())));
        Ok(Box::new(Chains(chains.collect::<Result<_>>()?)))
    }
}

impl Chain for Chains<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.0.iter_mut().try_for_each(|(chain, _)| chain.step(context))
    }

    fn write(&self, row: &mut [f64]) {
        let mut at = 0;
        for (chain, width) in &self.0 {
            chain.write(&mut row[at..at + width]);
            at += width;
        }
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.0.iter_mut().try_for_each(|(chain, _)| chain.persist(tape))
    }
}
