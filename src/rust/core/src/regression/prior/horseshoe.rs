//! The horseshoe, with the slab of Piironen and Vehtari (2017).
//!
//! A coefficient is normal with the precision `exp(-2θ) + 1 / slab²`. Each `exp(θ)` is half-Cauchy about a shared scale,
//! which is half-Cauchy about `global`. A Gibbs sampler draws all of these. Beside smooths or group effects each `θ` is
//! a penalty's parameter, and the shared scale is integrated out.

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

    /// Moves each coefficient's scale, and then the shared one.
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

    /// Moves each scale with its coefficient integrated out, which lets the two cross between the spike and the slab
    /// at once. The rows `z` are normal, with these precisions and their responses times those.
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
            let log_density = |theta: f64| {
                let (prior, total) = (self.precision(theta), self.precision(theta) + information);
                0.5 * ((prior / total).ln() + shift * shift / total) + log_cauchy(theta - ridge.global)
            };
            *theta = walk(*theta, &[5.0, 2.5], log_density, rng);
            let total = self.precision(*theta) + information;
            let drawn = shift / total + rng.normal() / total.sqrt();
            add_scaled(&mut pulls, beta[j] - drawn, &weighted);
            beta[j] = drawn;
        }
        self.fill(ridge);
    }
}

/// The log prior of `thetas`, each less the log of its `global`, with the shared scale integrated out by the trapezoid
/// rule. Each one's slope is `1 - 2 share`, and its share is written to `shares`.
pub fn integrated(thetas: &[f64], shares: &mut [f64]) -> f64 {
    const REACH: f64 = 14.0;
    let step = (1.0 + thetas.len() as f64).sqrt().recip().min(0.4);
    let sizes: Vec<f64> = thetas.iter().map(|theta| theta.clamp(-60.0, 60.0).exp()).collect();
    let nodes = (-(REACH / step) as i32..=(REACH / step) as i32).map(|k| f64::from(k) * step);
    let log_term = |global: f64| {
        let (down, up) = ((-global).exp(), global.exp());
        let product = |few: &[f64]| few.iter().map(|size| size * down + up / size).product::<f64>().ln();
        (global, log_cauchy(global) - sizes.chunks(8).map(product).sum::<f64>())
    };
    let terms: Vec<(f64, f64)> = nodes.map(log_term).collect();
    let top = terms.iter().map(|term| term.1).fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = terms.iter().map(|term| (term.1 - top).exp()).sum();
    shares.fill(0.0);
    for (global, log) in terms.into_iter().filter(|term| term.1 > top - 25.0) {
        let (weight, square) = ((log - top).exp() / total, (2.0 * global).exp());
        shares
            .iter_mut()
            .zip(&sizes)
            .for_each(|(share, size)| *share += weight * size * size / (size * size + square));
    }
    if thetas.iter().all(|theta| theta.abs() <= 60.0) { top + total.ln() } else { f64::NEG_INFINITY }
}
