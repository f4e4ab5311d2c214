//! The general Gibbs sampler: blocks of the state, each drawn or moved by a Metropolis step.

use crate::kernel::Density;
use crate::kernel::{Point, RandomWalk, Step};
use crate::run::{Chain, Context, Job, Model};
use crate::{Error, Result, Rng, Tape};
use std::ops::Range;

pub trait Conditional {
    /// Draws a block's new value given the whole state.
    fn draw(&self, state: &[f64], out: &mut [f64], rng: &mut Rng) -> Result<()>;
}

pub enum Update<C, D> {
    Draw(C),
    /// A density of the whole state, and the step that moves this block under it.
    Metropolis(D, Step),
}

pub struct Block<C, D> {
    pub name: String,
    pub range: Range<usize>,
    pub update: Update<C, D>,
}

pub struct Blocks<C, D> {
    pub blocks: Vec<Block<C, D>>,
    /// Whether an iteration updates one block picked at random, rather than all in order.
    pub random_scan: bool,
    /// The numbers of the state that make a row.
    pub stored: Vec<usize>,
}

enum Mover<'a, C, D> {
    Draw(&'a C),
    Metropolis(D, Box<RandomWalk>),
}

struct BlocksChain<'a, C, D> {
    model: &'a Blocks<C, D>,
    movers: Vec<Mover<'a, C, D>>,
    state: Vec<f64>,
}

impl<C: Conditional, D: Density + Clone> Model for Blocks<C, D> {
    fn width(&self) -> usize {
        self.stored.len()
    }

    fn chain(&self, job: &Job, _: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let movers = self.blocks.iter().enumerate().map(|(k, block)| match &block.update {
            Update::Draw(conditional) => Mover::Draw(conditional),
            Update::Metropolis(density, step) => {
                Mover::Metropolis(density.clone(), Box::new(RandomWalk::new(step.clone(), k)))
            }
        });
        Ok(Box::new(BlocksChain { model: self, movers: movers.collect(), state: job.start.clone() }))
    }
}

impl<C: Conditional, D: Density> BlocksChain<'_, C, D> {
    fn update(&mut self, k: usize, context: &mut Context) -> Result<()> {
        let (block, control) = (&self.model.blocks[k], context.control);
        let mut point = Point { x: self.state[block.range.clone()].to_vec(), log_density: 0.0 };
        match &mut self.movers[k] {
            Mover::Draw(conditional) => {
                conditional.draw(&self.state, &mut point.x, &mut context.rng)?;
                context.count(k, true);
            }
            Mover::Metropolis(density, kernel) => {
                point.log_density = density.log_density(&self.state, control)?;
                if !point.log_density.is_finite() {
                    return Err(Error::invalid(format!(
                        "The log density of block `{}` is not finite at the current state, {:?}. Check `x0` and the other blocks.",
                        block.name,
                        &self.state[..self.state.len().min(10)]
                    )));
                }
                let with_block = |x: &[f64]| {
                    self.state[block.range.clone()].copy_from_slice(x);
                    density.log_density(&self.state, control)
                };
                kernel.step(&mut point, with_block, context)?;
            }
        }
        self.state[block.range.clone()].copy_from_slice(&point.x);
        Ok(())
    }
}

impl<C: Conditional, D: Density> Chain for BlocksChain<'_, C, D> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        if self.model.random_scan {
            return self.update(context.rng.index(self.movers.len()), context);
        }
        (0..self.movers.len()).try_for_each(|k| self.update(k, context))
    }

    fn write(&self, row: &mut [f64]) {
        row.iter_mut().zip(&self.model.stored).for_each(|(out, &j)| *out = self.state[j]);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.slice(&mut self.state);
        for mover in &mut self.movers {
            if let Mover::Metropolis(_, kernel) = mover {
                kernel.persist(tape);
            }
        }
        Ok(())
    }
}
