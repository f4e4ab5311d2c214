//! The horseshoe, with the slab of Piironen and Vehtari (2017).
//!
//! A coefficient is normal with the precision `exp(-2θ) + 1 / slab²`. Each `exp(θ)` is half-Cauchy about a shared
//! scale, which is half-Cauchy about `global`.

use super::ridge::Ridge;
use super::shrinkage::{LocalScales, Shrinkage};
use crate::Rng;
use crate::numeric::vector::vectorised;
use crate::numeric::{LANES, Lanes};

pub struct Horseshoe {
    pub columns: Vec<usize>,
    pub global: f64,
    pub slab: f64,
}

/// The log density of the log of a standard half-Cauchy, up to a constant.
fn log_cauchy(x: f64) -> f64 {
    -x.abs() - (-2.0 * x.abs()).exp().ln_1p()
}

/// The sum of [`log_cauchy`] over `values` less `centre`.
fn total_log_cauchy(values: &[f64], centre: f64) -> f64 {
    let (lines, rest) = pulp::as_arrays::<LANES, _>(values);
    let total = vectorised(
        #[inline(always)]
        || {
            let mut total = Lanes::ZERO;
            for line in lines {
                let size = (Lanes(*line) - centre).abs();
                total = total - size - (1.0 + (-2.0 * size).max(-700.0).exp()).ln();
            }
            total.sum()
        },
    );
    total + rest.iter().map(|value| log_cauchy(value - centre)).sum::<f64>()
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
}

impl Shrinkage for Horseshoe {
    fn columns(&self) -> Vec<usize> {
        self.columns.clone()
    }

    fn start(&self, beta: &[f64]) -> Ridge {
        let locals: Vec<f64> = self.columns.iter().map(|&j| (beta[j].abs() + self.global).ln()).collect();
        let global = locals.iter().sum::<f64>() / locals.len() as f64;
        Ridge { precisions: vec![0.0; beta.len()], global, locals }
    }

    /// Moves each coefficient's scale, and then the shared one. The steps are round choices, near 2.38 conditional
    /// standard deviations (Gelman, Roberts and Gilks 1996). Two are taken, as they cost little.
    fn draw_ridge(&self, beta: &[f64], ridge: &mut Ridge, rng: &mut Rng) {
        for (&j, theta) in self.columns.iter().zip(&mut ridge.locals) {
            let log_density = |theta: f64| {
                let precision = self.precision(theta);
                0.5 * (precision.ln() - precision * beta[j] * beta[j]) + log_cauchy(theta - ridge.global)
            };
            *theta = walk(*theta, &[1.8; 2], log_density, rng);
        }
        self.move_shared(ridge, rng);
        self.fill(ridge);
    }

    fn stretched(&self, ridge: &Ridge, shift: f64) -> Option<(Ridge, f64)> {
        let mut moved = Ridge { global: ridge.global + shift, ..ridge.clone() };
        moved.locals.iter_mut().for_each(|theta| *theta += shift);
        self.fill(&mut moved);
        let from = ridge.global - self.global.ln();
        Some((moved, log_cauchy(from + shift) - log_cauchy(from)))
    }

    fn local_scales(&self) -> Option<&dyn LocalScales> {
        Some(self)
    }
}

impl LocalScales for Horseshoe {
    fn move_scale(
        &self,
        theta: &mut f64,
        global: f64,
        (information, shift): (f64, f64),
        sizes: &[f64],
        rng: &mut Rng,
    ) -> f64 {
        let (shared, slab) = ((-2.0 * global).exp(), (self.slab * self.slab).recip());
        // The prior precision, and the squared density as a factor and an exponent. A step then needs only one
        // exponential and one log.
        let at = |theta: f64| {
            let own = (2.0 * (global - theta)).exp();
            let prior = own * shared + slab;
            let (variance, share) = ((prior + information).recip(), (1.0 + own).recip());
            (prior, (prior * variance) * (own * share) * share, shift * shift * variance)
        };
        let mut current = at(*theta);
        for size in sizes {
            let proposal = *theta + size * rng.normal();
            let proposed = at(proposal);
            if (proposed.1 / current.1).ln() + proposed.2 - current.2 > -2.0 * rng.exponential() {
                (*theta, current) = (proposal, proposed);
            }
        }
        current.0
    }

    fn move_shared(&self, ridge: &mut Ridge, rng: &mut Rng) {
        let log_density =
            |global: f64| log_cauchy(global - self.global.ln()) + total_log_cauchy(&ridge.locals, global);
        ridge.global =
            walk(ridge.global, &[3.0 / (1.0 + ridge.locals.len() as f64).sqrt(); 2], log_density, rng);
    }
}
