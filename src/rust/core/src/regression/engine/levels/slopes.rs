//! The posterior of the coefficients beside a factor of many levels. Every row is read, as every row moves.

use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{dot, vectorised};
use crate::numeric::{Design, Matrix};
use crate::regression::likelihood::loss_change;
use crate::{Control, Result};
use std::sync::Arc;

/// Rows read together. A round choice, whose two buffers take 8 kB of the cache.
const CHUNK: usize = 512;

/// The other coefficients given the effects and the scale.
pub struct SlopeDensity<'a> {
    /// Their columns, in the coordinates of a preconditioner.
    pub z: Arc<Matrix>,
    pub weights: &'a [f64],
    pub tau: f64,
    pub sigma: f64,
    /// The responses less the effects, and less the fitted values at the preconditioner's centre.
    pub targets: Vec<f64>,
}

impl Density for SlopeDensity<'_> {
    fn dim(&self) -> usize {
        self.z.columns()
    }

    fn log_density(&mut self, u: &[f64], control: &Control) -> Result<f64> {
        self.gradient(u, &mut [], control)
    }
}

impl Gradient for SlopeDensity<'_> {
    fn gradient(&mut self, u: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let (z, tau, precision) = (&self.z, self.tau, self.sigma.recip());
        let (design, mut value) = (Design::new(&z.values, z.rows(), z.columns()), 0.0);
        let (mut fitted, mut scores) = ([0.0; CHUNK], [0.0; CHUNK]);
        gradient.fill(0.0);
        for (k, (targets, weights)) in self.targets.chunks(CHUNK).zip(self.weights.chunks(CHUNK)).enumerate()
        {
            control.check()?;
            let (fitted, scores) = (&mut fitted[..targets.len()], &mut scores[..targets.len()]);
            design.combine(k * CHUNK, u, fitted);
            vectorised(
                #[inline(always)]
                || {
                    for (((fitted, score), &target), weight) in
                        fitted.iter_mut().zip(&mut *scores).zip(targets).zip(weights)
                    {
                        *score = weight * if target < *fitted { tau - 1.0 } else { tau };
                        *fitted = loss_change(target, *fitted, tau);
                    }
                },
            );
            value -= precision * dot(fitted, weights);
            for (j, slope) in gradient.iter_mut().enumerate() {
                *slope += precision * dot(scores, &z.column(j)[k * CHUNK..]);
            }
        }
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn work(&self) -> f64 {
        0.0
    }
}
