//! The horseshoe, with the slab of Piironen and Vehtari (2017).
//!
//! A coefficient is normal with the precision `exp(-2θ) + 1 / slab²`. Each `exp(θ)` is half-Cauchy about a shared
//! scale, which is half-Cauchy about `global`.

use super::ridge::Ridge;
use crate::Rng;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot};

#[derive(Clone)]
pub struct Horseshoe {
    pub columns: Vec<usize>,
    pub global: f64,
    pub slab: f64,
}

/// The log density of the log of a standard half-Cauchy, up to a constant.
fn log_cauchy(x: f64) -> f64 {
    -x.abs() - (-2.0 * x.abs()).exp().ln_1p()
}

/// Metropolis steps of these `sizes` from `x`.
fn walk(mut x: f64, sizes: &[f64], log_density: impl Fn(f64) -> f64, rng: &mut Rng) -> f64 {
    let mut current = log_density(x);
    for size in sizes {
        let proposal = x + size * rng.normal();
        let proposed = log_density(proposal);
        if proposed - current > -rng.exponential() {
            (x, current) = (proposal, proposed);
        }
    }
    x
}

impl Horseshoe {
    fn precision(&self, theta: f64) -> f64 {
        (-2.0 * theta).exp() + (self.slab * self.slab).recip()
    }

    fn fill(&self, ridge: &mut Ridge) {
        self.columns
            .iter()
            .zip(&ridge.locals)
            .for_each(|(&j, &theta)| ridge.precisions[j] = self.precision(theta));
    }

    /// Scales that suit these coefficients.
    pub fn start(&self, beta: &[f64], ridge: &mut Ridge) {
        ridge.locals = self.columns.iter().map(|&j| (beta[j].abs() + self.global).ln()).collect();
        ridge.global = ridge.locals.iter().sum::<f64>() / ridge.locals.len() as f64;
    }

    /// Moves each coefficient's scale, and then the shared one. The steps are round choices, near 2.38 conditional
    /// standard deviations (Gelman, Roberts and Gilks 1996). Two are taken, as they cost little.
    pub fn draw(&self, beta: &[f64], ridge: &mut Ridge, rng: &mut Rng) {
        for (&j, theta) in self.columns.iter().zip(&mut ridge.locals) {
            let log_density = |theta: f64| {
                let precision = self.precision(theta);
                0.5 * (precision.ln() - precision * beta[j] * beta[j]) + log_cauchy(theta - ridge.global)
            };
            *theta = walk(*theta, &[1.8; 2], log_density, rng);
        }
        let log_density = |global: f64| {
            log_cauchy(global - self.global.ln())
                + ridge.locals.iter().map(|theta| log_cauchy(theta - global)).sum::<f64>()
        };
        ridge.global =
            walk(ridge.global, &[3.0 / (1.0 + ridge.locals.len() as f64).sqrt(); 2], log_density, rng);
        self.fill(ridge);
    }

    /// As [`super::Shrinkage::stretched`].
    pub fn stretched(&self, ridge: &Ridge, shift: f64) -> (Ridge, f64) {
        let mut moved = Ridge { global: ridge.global + shift, ..ridge.clone() };
        moved.locals.iter_mut().for_each(|theta| *theta += shift);
        self.fill(&mut moved);
        let from = ridge.global - self.global.ln();
        (moved, log_cauchy(from + shift) - log_cauchy(from))
    }

    /// Metropolis steps of these `sizes` for one `theta`, with its coefficient integrated out of a normal likelihood.
    /// Returns the coefficient's new prior precision.
    pub fn move_scale(
        &self,
        theta: &mut f64,
        global: f64,
        (information, shift): (f64, f64),
        sizes: &[f64],
        rng: &mut Rng,
    ) -> f64 {
        let log_density = |theta: f64| {
            let (prior, total) = (self.precision(theta), self.precision(theta) + information);
            0.5 * ((prior / total).ln() + shift * shift / total) + log_cauchy(theta - global)
        };
        *theta = walk(*theta, sizes, log_density, rng);
        self.precision(*theta)
    }

    /// Moves each scale with its coefficient integrated out, which lets the two cross between the spike and the slab at
    /// once. The rows `z` are normal, with these precisions and their responses times those. A long step to cross and a
    /// shorter one to settle are round choices.
    pub fn refresh(
        &self,
        z: &Matrix,
        (precisions, shifts): (&[f64], &[f64]),
        beta: &mut [f64],
        ridge: &mut Ridge,
        rng: &mut Rng,
    ) {
        let mut pulls = z.times(beta);
        pulls
            .iter_mut()
            .zip(precisions)
            .zip(shifts)
            .for_each(|((pull, own), shift)| *pull = shift - own * *pull);
        let mut weighted = pulls.clone();
        for (&j, theta) in self.columns.iter().zip(&mut ridge.locals) {
            weighted.iter_mut().zip(z.column(j)).zip(precisions).for_each(|((out, z), own)| *out = z * own);
            let information = dot(&weighted, z.column(j));
            let shift = dot(z.column(j), &pulls) + information * beta[j];
            let total =
                self.move_scale(theta, ridge.global, (information, shift), &[5.0, 2.5], rng) + information;
            let drawn = shift / total + rng.normal() / total.sqrt();
            add_scaled(&mut pulls, beta[j] - drawn, &weighted);
            beta[j] = drawn;
        }
        self.fill(ridge);
    }
}
