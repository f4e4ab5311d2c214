//! Static Hamiltonian Monte Carlo for a density near the standard normal.
//!
//! The normal part of the motion is a rotation, done exactly; only the remainder is integrated in
//! steps (Shahbaba, Lan, Johnson and Neal 2014). A quarter turn gives a fresh draw, in as little
//! as one gradient. The final accept step makes it exact for any density, so the path may follow
//! a cheaper surrogate gradient, the [guide](Gradient::guide).

use super::Point;
use super::adapt::StepSize;
use crate::Result;
use crate::kernel::Gradient;
use crate::numeric::vector::norm_squared;
use crate::run::Context;
use std::f64::consts::PI;

/// A little over a quarter turn on average, which offsets the correlation that rejections add. The width, which avoids
/// periodic paths, is a round choice.
const ANGLES: (f64, f64) = (0.42 * PI, 0.72 * PI);
/// A guide's steps are cheap beside the density at the end, so its paths go this much further and are accepted more.
/// The angle is a round choice.
const GUIDED_ANGLE: f64 = 0.06 * PI;
/// What they add to the target acceptance. Chosen by trial on wide designs: against 0.03, each draw was worth a sixth
/// more, for about the same work per effective draw.
const GUIDED_ACCEPTANCE: f64 = 0.08;
/// A round choice, which bounds the cost of a move while the step is tiny.
const MOST_STEPS: f64 = 200.0;

/// One step of the motion.
pub struct Rotation {
    sin: f64,
    cos: f64,
    kick: f64,
}

impl Rotation {
    pub fn new(angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        // tan(step / 2) in place of step / 2 makes the scheme exact for a normal with any mean.
        Self { sin, cos, kick: sin / (1.0 + cos) }
    }

    /// Moves the position, its momentum and the gradient there, and returns the new log density.
    #[inline]
    pub fn step(
        &self,
        position: &mut [f64],
        momentum: &mut [f64],
        force: &mut [f64],
        gradient: impl FnOnce(&[f64], &mut [f64]) -> Result<f64>,
    ) -> Result<f64> {
        let Self { sin, cos, kick } = *self;
        for ((x, m), force) in position.iter_mut().zip(&mut *momentum).zip(&*force) {
            let kicked = *m + kick * (force + *x);
            (*x, *m) = (cos * *x + sin * kicked, cos * kicked - sin * *x);
        }
        let log_density = gradient(position, force)?;
        for ((x, m), force) in position.iter().zip(momentum).zip(&*force) {
            *m += kick * (force + x);
        }
        Ok(log_density)
    }
}

pub struct Hamiltonian {
    pub step_size: StepSize,
    /// The gradient or guide at the current point, unless `stale`.
    gradient: Vec<f64>,
    pub stale: bool,
    position: Vec<f64>,
    momentum: Vec<f64>,
    force: Vec<f64>,
}

impl Hamiltonian {
    /// The first step and the target acceptance are round choices. The target lies above the asymptotic optimum of 0.65
    /// (Beskos and others 2013), as a step that is too long costs more than one that is too short.
    pub fn new(dim: usize) -> Self {
        let zeros = vec![0.0; dim];
        Self {
            step_size: StepSize::new(0.5, 0.75, ANGLES.1),
            gradient: zeros.clone(),
            stale: true,
            position: zeros.clone(),
            momentum: zeros.clone(),
            force: zeros,
        }
    }

    /// Makes one move and returns its acceptance probability. Burn-in also tunes it.
    pub fn step(
        &mut self,
        point: &mut Point,
        density: &mut impl Gradient,
        context: &mut Context,
    ) -> Result<f64> {
        let (step, control, guided) = (self.step_size.value, context.control, density.has_guide());
        let mut pull = |x: &[f64], force: &mut [f64]| {
            if guided {
                density.guide(x, step, force, control).map(|()| 0.0)
            } else {
                density.gradient(x, force, control)
            }
        };
        if std::mem::take(&mut self.stale) {
            pull(&point.x, &mut self.gradient)?;
        }
        let angle = ANGLES.0
            + (ANGLES.1 - ANGLES.0) * context.rng.uniform()
            + if guided { GUIDED_ANGLE } else { 0.0 };
        let steps = (angle / step).ceil();
        let rotation = Rotation::new(angle / steps);

        context.rng.fill_normal(&mut self.momentum);
        self.position.copy_from_slice(&point.x);
        self.force.copy_from_slice(&self.gradient);
        let initial = point.log_density - 0.5 * norm_squared(&self.momentum);
        let mut log_density = point.log_density;
        for _ in 0..steps.min(MOST_STEPS) as usize {
            control.check()?;
            log_density =
                rotation.step(&mut self.position, &mut self.momentum, &mut self.force, &mut pull)?;
            if !log_density.is_finite() {
                break;
            }
        }
        if guided {
            log_density = density.log_density(&self.position, control)?;
        }
        let log_ratio = log_density - 0.5 * norm_squared(&self.momentum) - initial;
        let (accepted, probability) = context.decide(0, log_ratio, &point.x, &self.position);
        if accepted {
            std::mem::swap(&mut point.x, &mut self.position);
            std::mem::swap(&mut self.gradient, &mut self.force);
            point.log_density = log_density;
        }
        if context.warmup.is_some() {
            self.step_size.learn(probability - if guided { GUIDED_ACCEPTANCE } else { 0.0 });
            self.stale = guided;
        }
        Ok(probability)
    }
}
