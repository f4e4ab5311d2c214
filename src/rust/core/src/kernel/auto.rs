//! The self-tuning kernel: Hamiltonian moves during burn-in, then whichever of those and
//! independence moves promises more effective draws for the work. Work is counted, never timed,
//! so a seed reproduces the choice.

use super::Point;
use super::adapt::Windows;
use super::hamiltonian::Hamiltonian;
use super::independence::Independence;
use super::whitened::Whitened;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::norm_squared;
use crate::run::Context;
use crate::{Control, Result, Tape};

/// The edges of the adaptation windows, as fractions of burn-in. They are round choices: each window is longer than the
/// last, and all end before the trial.
const WINDOWS: &[f64] = &[0.08, 0.2, 0.4, 0.72];
/// The last part of burn-in measures the two kernels. This and the least and most draws of that trial are round
/// choices, which trade the time to adapt against the noise of the measure.
const TRIAL_FROM: f64 = 0.75;
const TRIAL_LENGTH: (usize, usize) = (50, 1000);
/// The proposals that are tried, from heavy tails to nearly normal ones: round choices about threefold apart.
const PROPOSAL_DF: [f64; 3] = [4.0, 12.0, 40.0];
/// An independence sampler that needs more steps than this per effective draw is not trusted. A round choice: the
/// longer the time, the worse a short trial estimates it.
const LONGEST_TIME: f64 = 8.0;
/// The share of Hamiltonian moves mixed into independence sampling, to free it from any tail where the proposal is too
/// thin. A round choice, which trades their cost against the length of a stay there.
const RESCUE_RATE: f64 = 1.0 / 32.0;

#[derive(Default)]
struct Trial {
    /// The log density and squared distance of each draw.
    visited: Vec<(f64, f64)>,
    acceptance: f64,
    work: f64,
}

pub struct Auto<D> {
    density: Whitened<D>,
    point: Point,
    hamiltonian: Hamiltonian,
    independence: Independence,
    /// Independence steps per iteration; 0 for Hamiltonian moves only.
    repeats: usize,
    /// The most degrees of freedom that a proposal may have.
    most_df: f64,
    /// Whether the density changes between steps, which rules out a trial.
    moving: bool,
    windows: Windows,
    trial: Trial,
}

impl<D: Gradient> Auto<D> {
    /// `density` should be roughly standard normal. If it is not, only speed suffers. `most_df`
    /// rules out proposals with thinner tails than the density may have: burn-in can miss a long tail,
    /// and a chain that finds it later sticks there.
    pub fn new(density: D, point: Point, most_df: f64) -> Self {
        let dim = density.dim();
        Self {
            point,
            density: Whitened::new(density),
            hamiltonian: Hamiltonian::new(dim),
            independence: Independence::new(dim, PROPOSAL_DF[0]),
            repeats: 0,
            most_df: most_df.max(PROPOSAL_DF[0]),
            moving: false,
            windows: Windows::new(WINDOWS),
            trial: Trial::default(),
        }
    }

    pub fn density(&self) -> &D {
        &self.density.inner
    }

    /// Lets `change` alter the density, as when other parameters have moved.
    pub fn alter(&mut self, change: impl FnOnce(&mut D), control: &Control) -> Result<()> {
        change(&mut self.density.inner);
        (self.moving, self.hamiltonian.stale) = (true, true);
        self.point.log_density = self.density.log_density(&self.point.x, control)?;
        Ok(())
    }

    /// Decides on a symmetric proposal `x`, in the density's own coordinates.
    pub fn offer(&mut self, x: &[f64], context: &mut Context) -> Result<()> {
        let x = self.density.coordinates(x);
        let log_density = self.density.log_density(&x, context.control)?;
        if log_density - self.point.log_density > -context.rng.exponential() {
            (self.point, self.hamiltonian.stale) = (Point { x, log_density }, true);
        }
        Ok(())
    }

    /// Copies the current state, in the density's own coordinates.
    pub fn read(&self, point: &mut Point) {
        self.density.place(&self.point.x, &mut point.x);
        point.log_density = self.point.log_density;
    }

    pub fn step(&mut self, context: &mut Context) -> Result<()> {
        if let Some(done) = context.warmup {
            return self.learn(done, context);
        }
        if !self.trial.visited.is_empty() {
            self.choose(context)?;
        }
        if self.repeats == 0 || context.rng.uniform() < RESCUE_RATE {
            self.hamiltonian.step(&mut self.point, &mut self.density, context)?;
            return Ok(());
        }
        self.hamiltonian.stale = true;
        self.independence.steps(self.repeats, &mut self.point, &mut self.density, context)
    }

    fn learn(&mut self, done: f64, context: &mut Context) -> Result<()> {
        let before = self.density.work();
        let probability = self.hamiltonian.step(&mut self.point, &mut self.density, context)?;
        if done >= TRIAL_FROM && !self.moving && self.trial.visited.len() < TRIAL_LENGTH.1 {
            self.trial.visited.push((self.point.log_density, norm_squared(&self.point.x)));
            self.trial.acceptance += probability;
            self.trial.work += self.density.work() - before;
        }
        let Some(moments) = self.windows.observe(done, &self.point.x) else {
            return Ok(());
        };
        if let Some(map) = moments.shrunk_preconditioner(context.control)? {
            self.density.refine(&map, context.control)?;
            self.point.x = map.coordinates(&self.point.x);
            self.hamiltonian.stale = true;
            self.hamiltonian.step_size.restart();
        }
        Ok(())
    }

    #[cold]
    fn choose(&mut self, context: &mut Context) -> Result<()> {
        let trial = std::mem::take(&mut self.trial);
        if trial.visited.len() < TRIAL_LENGTH.0 {
            return Ok(());
        }
        let count = trial.visited.len() as f64;
        // A rough Hamiltonian autocorrelation time: an accepted move slightly overshoots independence. The 0.6 is a
        // round choice. A half would stand for exact independence.
        let mut best = trial.work / count * (count / (0.6 * trial.acceptance) - 1.0).max(1.0);
        for df in PROPOSAL_DF.into_iter().filter(|df| *df <= self.most_df) {
            let mut candidate = Independence::new(self.density.dim(), df);
            let time = candidate.autocorrelation_time(&trial.visited, &mut self.density, context)?;
            let before = self.density.work();
            self.density.log_density(&self.point.x, context.control)?;
            let cost = time * (self.density.work() - before);
            // In many dimensions a short trial misses the rare points that hold a chain longest. The 0.3 is a round
            // choice.
            let longest = if self.density.has_guide() { 0.3 * LONGEST_TIME } else { LONGEST_TIME };
            if time < longest && cost < best {
                (best, self.independence) = (cost, candidate);
                self.repeats = time.round().max(1.0) as usize;
            }
        }
        Ok(())
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.density.persist(tape);
        self.point.persist(tape);
        tape.number(&mut self.hamiltonian.step_size.value);
        tape.number(&mut self.independence.df);
        tape.count(&mut self.repeats);
        self.hamiltonian.stale = true;
    }
}
