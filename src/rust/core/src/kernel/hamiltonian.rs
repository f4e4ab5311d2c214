//! Hamiltonian Monte Carlo for a density near the standard normal.
//!
//! The normal part of the motion is a rotation, done exactly; only the remainder is integrated in
//! steps (Shahbaba, Lan, Johnson and Neal 2014). A quarter turn gives a fresh draw, in as little
//! as one gradient. The final accept step makes it exact for any density.

use super::Point;
use super::adapt::StepSize;
use crate::kernel::Gradient;
use crate::numeric::vector::norm_squared;
use crate::run::Context;
use crate::{Control, Result};
use std::f64::consts::PI;

/// A little over a quarter turn on average, which offsets the correlation that rejections add.
const ANGLES: (f64, f64) = (0.42 * PI, 0.72 * PI);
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
        density: &mut impl Gradient,
        position: &mut [f64],
        momentum: &mut [f64],
        force: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let Self { sin, cos, kick } = *self;
        for ((x, m), force) in position.iter_mut().zip(&mut *momentum).zip(&*force) {
            let kicked = *m + kick * (force + *x);
            (*x, *m) = (cos * *x + sin * kicked, cos * kicked - sin * *x);
        }
        let log_density = density.gradient(position, force, control)?;
        for ((x, m), force) in position.iter().zip(momentum).zip(&*force) {
            *m += kick * (force + x);
        }
        Ok(log_density)
    }
}

pub struct Hamiltonian {
    pub step_size: StepSize,
    /// The gradient at the current point, unless `stale`.
    gradient: Vec<f64>,
    pub stale: bool,
    position: Vec<f64>,
    momentum: Vec<f64>,
    force: Vec<f64>,
}

impl Hamiltonian {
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

    /// Makes one move and returns its acceptance probability.
    pub fn step(
        &mut self,
        point: &mut Point,
        density: &mut impl Gradient,
        context: &mut Context,
    ) -> Result<f64> {
        if std::mem::take(&mut self.stale) {
            density.gradient(&point.x, &mut self.gradient, context.control)?;
        }
        let angle = ANGLES.0 + (ANGLES.1 - ANGLES.0) * context.rng.uniform();
        let steps = (angle / self.step_size.value).ceil();
        let rotation = Rotation::new(angle / steps);

        context.rng.fill_normal(&mut self.momentum);
        self.position.copy_from_slice(&point.x);
        self.force.copy_from_slice(&self.gradient);
        let initial = point.log_density - 0.5 * norm_squared(&self.momentum);
        let mut log_density = point.log_density;
        for _ in 0..steps.min(MOST_STEPS) as usize {
            context.control.check()?;
            log_density = rotation.step(
                density,
                &mut self.position,
                &mut self.momentum,
                &mut self.force,
                context.control,
            )?;
            if !log_density.is_finite() {
                break;
            }
        }
        let log_ratio = log_density - 0.5 * norm_squared(&self.momentum) - initial;
        let (accepted, probability) = context.decide(0, log_ratio, &point.x, &self.position);
        if accepted {
            std::mem::swap(&mut point.x, &mut self.position);
            std::mem::swap(&mut self.gradient, &mut self.force);
            point.log_density = log_density;
        }
        Ok(probability)
    }
}
