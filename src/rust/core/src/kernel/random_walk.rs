//! Random-walk Metropolis, with a step that is given or learned.

use super::Point;
use super::adapt::{Moments, StepSize, Windows};
use crate::numeric::Matrix;
use crate::run::Context;
use crate::{Control, Result, Tape};

/// Burn-in starts by moving one coordinate at a time, to find each one's scale. This share and the edges of the windows
/// after it are round choices: each window is longer than the last, and the end of burn-in is left to the scale.
const COORDINATE_PHASE: f64 = 0.15;
const WINDOWS: &[f64] = &[COORDINATE_PHASE, 0.22, 0.3, 0.42, 0.6, 0.85];

/// The distribution of a step: `factor` times independent variates.
#[derive(Clone)]
pub struct Step {
    /// A square matrix, or a single column that scales each coordinate.
    pub factor: Matrix,
    /// Uniform variates on (-1, 1), rather than standard normal ones.
    pub uniform: bool,
    /// Whether burn-in learns the factor, starting from the one given.
    pub adapt: bool,
}

impl Step {
    /// A normal step to be learned, for coordinates of roughly unit scale.
    pub fn learned(dim: usize) -> Self {
        Self { factor: Matrix::identity(dim), uniform: false, adapt: true }
    }
}

struct Learning {
    windows: Windows,
    /// The scale of each coordinate, until that phase is over.
    coordinates: Vec<StepSize>,
    turn: usize,
    /// The share of burn-in by which the schedule has been put off.
    delay: f64,
    /// The log density half way through the coordinate phase.
    halfway: Option<f64>,
}

impl Learning {
    /// The share of the schedule that is done. The coordinate phase repeats its second half while the chain is still
    /// climbing. On the way up from a far start a parameter can be pressed against a bound, and a covariance that began
    /// with so small a scale would never recover. The limits are round choices: a rise that a settled chain seldom
    /// makes, and enough burn-in left for the windows.
    fn progress(&mut self, done: f64, log_density: f64) -> f64 {
        let (own, half) = ((done - self.delay) / (1.0 - self.delay), 0.5 * COORDINATE_PHASE);
        if self.coordinates.is_empty() || own < half {
            return own;
        }
        let rise = log_density - *self.halfway.get_or_insert(log_density);
        if own < COORDINATE_PHASE || rise < 5.0 + self.coordinates.len() as f64 || done > 0.5 {
            return own;
        }
        (self.delay, self.halfway) = ((done - half) / (1.0 - half), Some(log_density));
        self.coordinates.iter_mut().for_each(StepSize::restart);
        half
    }
}

pub struct RandomWalk {
    step: Step,
    scale: StepSize,
    learning: Learning,
    block: usize,
    noise: Vec<f64>,
    proposal: Vec<f64>,
}

impl RandomWalk {
    /// A kernel whose acceptances are counted under `block`. The best acceptance is 0.44 in one dimension and tends to
    /// 0.234 in many (Gelman, Roberts and Gilks 1996). The target runs between them as `1 / dim`.
    pub fn new(step: Step, block: usize) -> Self {
        let dim = step.factor.rows();
        let scale = if step.adapt { optimal_scale(dim) } else { 1.0 };
        let coordinates =
            vec![StepSize::new(optimal_scale(1), 0.44, 1e100); if step.adapt { dim } else { 0 }];
        Self {
            step,
            scale: StepSize::new(scale, 0.234 + 0.206 / dim as f64, 1e10),
            learning: Learning {
                windows: Windows::new(WINDOWS),
                coordinates,
                turn: 0,
                delay: 0.0,
                halfway: None,
            },
            block,
            noise: vec![0.0; dim],
            proposal: vec![0.0; dim],
        }
    }

    #[inline]
    pub fn step(
        &mut self,
        point: &mut Point,
        mut log_density: impl FnMut(&[f64]) -> Result<f64>,
        context: &mut Context,
    ) -> Result<()> {
        let warmup = context
            .warmup
            .filter(|_| self.step.adapt)
            .map(|done| self.learning.progress(done, point.log_density));
        let coordinate =
            warmup.filter(|&done| done < COORDINATE_PHASE).map(|_| self.learning.turn % point.x.len());
        if coordinate.is_none() && !self.learning.coordinates.is_empty() {
            self.end_coordinate_phase();
        }
        self.propose(&point.x, coordinate, context);
        let inside = self.proposal.iter().all(|value| value.is_finite());
        let proposed = if inside { log_density(&self.proposal)? } else { f64::NEG_INFINITY };
        let (accepted, probability) =
            context.decide(self.block, proposed - point.log_density, &point.x, &self.proposal);
        if accepted {
            std::mem::swap(&mut point.x, &mut self.proposal);
            point.log_density = proposed;
        }
        if let Some(j) = coordinate {
            self.learning.coordinates[j].learn(probability);
            self.learning.turn += 1;
        } else if let Some(done) = warmup {
            self.scale.learn(probability);
            if let Some(moments) = self.learning.windows.observe(done, &point.x) {
                self.reshape(&moments, context.control);
            }
        }
        Ok(())
    }

    #[inline]
    fn propose(&mut self, x: &[f64], coordinate: Option<usize>, context: &mut Context) {
        for noise in &mut self.noise {
            *noise = if self.step.uniform { 2.0 * context.rng.uniform() - 1.0 } else { context.rng.normal() };
        }
        if let Some(j) = coordinate {
            let jump = self.noise[j] * self.learning.coordinates[j].value;
            self.noise.fill(0.0);
            self.noise[j] = jump;
        } else {
            self.noise.iter_mut().for_each(|noise| *noise *= self.scale.value);
        }
        if self.step.factor.columns() == 1 {
            for (j, scale) in self.step.factor.values.iter().enumerate() {
                self.proposal[j] = x[j] + scale * self.noise[j];
            }
        } else {
            self.proposal.copy_from_slice(x);
            self.step.factor.add_product(&self.noise, &mut self.proposal);
        }
    }

    #[cold]
    fn end_coordinate_phase(&mut self) {
        for (j, scale) in self.learning.coordinates.drain(..).enumerate() {
            self.step
                .factor
                .column_mut(j)
                .iter_mut()
                .for_each(|value| *value *= scale.value / optimal_scale(1));
        }
    }

    /// Blends the window's covariance with the one that the present step implies.
    #[cold]
    fn reshape(&mut self, moments: &Moments, control: &Control) {
        let dim = self.noise.len();
        let count = moments.effective_count();
        // The present step counts as `dim / 2` draws, a round choice.
        let weight = count / (count + 0.5 * dim as f64);
        let implied =
            self.step.factor.transpose().scaled(self.scale.value / optimal_scale(dim)).gram(control);
        let blended = implied.map(|implied| implied.scaled(1.0 - weight).plus(weight, &moments.covariance()));
        // A singular or overflowing estimate leaves the step as it is.
        if let Ok(factor) = blended.and_then(|covariance| covariance.upper_factor(control)) {
            self.step.factor = factor;
            self.scale.value = optimal_scale(dim);
            self.scale.restart();
        }
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.end_coordinate_phase();
        tape.slice(&mut self.step.factor.values);
        tape.number(&mut self.scale.value);
    }
}

/// The best step for a standard normal target (Gelman, Roberts and Gilks 1996).
fn optimal_scale(dim: usize) -> f64 {
    2.38 / (dim as f64).sqrt()
}
