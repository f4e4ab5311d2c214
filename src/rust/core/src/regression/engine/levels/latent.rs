//! Counts or ordered categories with a factor of many levels.
//!
//! An iteration makes a Hamiltonian move of the other coefficients and the thresholds, which the levels follow, and
//! then draws each level on a slice. Neither needs more passes over the rows as the levels grow in number.

use super::search::find_coordinates;
use super::state::{Arrow, LevelState};
use crate::kernel::{Auto, Density, Point};
use crate::regression::setup::DISPERSION;
use crate::regression::target::LevelTarget;
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// The model at one quantile. A draw is the coefficients, and then the thresholds after the first.
pub struct LatentLevelEngine<'a> {
    target: LevelTarget<'a>,
    found: Cache<Arrow>,
}

struct LatentLevelChain<'a> {
    kernel: Auto<LevelState<'a>>,
    point: Point,
}

impl<'a> LatentLevelEngine<'a> {
    pub fn new(target: LevelTarget<'a>) -> Self {
        Self { target, found: Cache::default() }
    }

    fn arrow(&self, job: &Job, control: &Control) -> Result<Arrow> {
        let mut arrow = Arrow::new(&self.target);
        if let Some(mut tape) = job.saved() {
            arrow.persist(&mut tape);
            return Ok(arrow);
        }
        let find = || {
            let mut state = LevelState::new(&self.target, arrow);
            find_coordinates(&mut state, control).map(|()| state.arrow)
        };
        self.found.get(job, find).map(Arc::unwrap_or_clone)
    }
}

impl Model for LatentLevelEngine<'_> {
    fn width(&self) -> usize {
        self.target.prior.roots.len() + self.target.log_gaps.len()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut state = LevelState::new(&self.target, self.arrow(job, context.control)?);
        let x = context.rng.normals(state.dim(), DISPERSION);
        let point = Point { log_density: state.log_density(&x, context.control)?, x };
        Ok(Box::new(LatentLevelChain { kernel: Auto::new(state, point.clone(), 0.0), point }))
    }
}

impl Chain for LatentLevelChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        if !self.point.x.is_empty() {
            self.kernel.step(context)?;
            self.kernel.read(&mut self.point);
        }
        let (control, mut swept) = (context.control, Ok(()));
        let sweep = |state: &mut LevelState| {
            swept =
                state.settle(&self.point.x, control).and_then(|()| state.sweep(&mut context.rng, control));
        };
        self.kernel.alter(sweep, control)?;
        swept
    }

    fn write(&self, row: &mut [f64]) {
        let state = self.kernel.density();
        let coefficients = state.target.levels.coefficients(state.effects(), state.slopes());
        row.copy_from_slice(&[coefficients, state.cuts()].concat());
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.density().arrow.clone().persist(tape);
        self.kernel.persist(tape);
        Ok(())
    }
}
