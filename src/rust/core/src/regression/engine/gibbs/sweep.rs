//! One sweep over the censored responses, the scale, the mixing variables and the coefficients.
//!
//! Row `i` has `y = x'β + θ v + κ √(s v) ξ`, with `s = σ / weight`, `v` exponential with mean `s`
//! and `ξ` standard normal.

use super::block::draw_block;
use super::coefficients::Coefficients;
use super::conditional::Conditional;
use super::dual::Dual;
use super::marginal::{Given, Marginal};
use super::scales::{effective_number, refresh_scales, stretch_scales};
use super::setup::GibbsSetup;
use crate::regression::likelihood::{Laplace, check_loss};
use crate::regression::prior::{LocalScales, Ridge, Scale};
use crate::run::Context;
use crate::{Result, Rng, Tape};

/// From this many rows a wide sweep has three turns, not two. A round choice: a turn then costs under a tenth of a dual
/// draw, so little is lost where only that draw mixes.
const THREE_TURNS: usize = 150;

/// How often a wide sweep ends in a dual draw. Moves of a few columns at a time stall as the `effective` number of
/// coefficients nears that of the `rows`. The cube and the floor are round choices: with five real slopes in the design
/// of `inst/bench/wide.R`, a chance of 0.01 gave the effective sample size that 0.03 did.
fn dual_chance(effective: f64, rows: usize) -> f64 {
    (effective / rows as f64).powi(3).clamp(0.01, 1.0)
}

enum Normal {
    ByColumn(Box<Coefficients>),
    ByRow(Dual),
}

pub struct Sweep {
    pub beta: Vec<f64>,
    pub sigma: f64,
    pub mixing: Vec<f64>,
    fitted: Vec<f64>,
    residuals: Vec<f64>,
    precisions: Vec<f64>,
    /// Each row's working response times its precision.
    shifts: Vec<f64>,
    ridge: Ridge,
    normal: Normal,
    /// Present in an accelerated sampler.
    marginal: Option<Marginal>,
}

impl Sweep {
    pub fn new(setup: &GibbsSetup, beta: Vec<f64>) -> Self {
        let (sigma, zeros) = (setup.fit.sigma, vec![0.0; setup.rows.len()]);
        Self {
            ridge: setup.shrinkage.start(&beta),
            normal: if setup.dual {
                Normal::ByRow(Dual::default())
            } else {
                Normal::ByColumn(Box::new(Coefficients::new(beta.len(), zeros.len())))
            },
            marginal: setup.accelerated.then(|| Marginal::new(zeros.len())),
            beta,
            sigma,
            mixing: vec![sigma; zeros.len()],
            fitted: zeros.clone(),
            residuals: zeros.clone(),
            precisions: zeros.clone(),
            shifts: zeros,
        }
    }

    pub fn run(&mut self, setup: &GibbsSetup, context: &mut Context) -> Result<()> {
        // Rows with no mixture form borrow that of a like model, but only to start the burn-in.
        let starting = context.warmup.is_some() && !self.marginal.as_ref().is_some_and(Marginal::is_fitted);
        if !setup.has_mixture && !starting {
            self.move_scale(setup, &mut context.rng);
            setup.shrinkage.draw_ridge(&self.beta, &mut self.ridge, &mut context.rng);
            return self.move_marginally(setup, context);
        }
        self.find_fitted(setup);
        // The mixing variables and the local scales set the pace of a wide model, so they get more turns.
        if let Some(prior) = setup.wide_scales() {
            for _ in 0..if setup.rows.len() < THREE_TURNS { 1 } else { 2 } {
                self.draw_rows(setup, &mut context.rng);
                self.move_columns(setup, prior, context)?;
            }
        }
        self.draw_rows(setup, &mut context.rng);
        self.draw_coefficients(setup, context)?;
        self.move_marginally(setup, context)
    }

    /// The draws that follow read these.
    pub fn find_fitted(&mut self, setup: &GibbsSetup) {
        setup.rows.design().combine(0, &self.beta, &mut self.fitted);
    }

    /// Everything that belongs to the rows, given their fitted values.
    fn draw_rows(&mut self, setup: &GibbsSetup, rng: &mut Rng) {
        self.draw_responses(setup, rng);
        self.draw_scale(setup, rng);
        self.draw_mixing(setup, rng);
    }

    pub fn draw_responses(&mut self, setup: &GibbsSetup, rng: &mut Rng) {
        let (rows, (theta, kappa2), laplace) = (&setup.rows, setup.mixture(), Laplace::new(setup.tau));
        for (i, residual) in self.residuals.iter_mut().enumerate() {
            let (lower, upper) = (rows.lower[i] - self.fitted[i], rows.upper[i] - self.fitted[i]);
            *residual = if lower == upper {
                lower
            } else if setup.accelerated {
                let scale = self.sigma / rows.weights[i];
                scale * laplace.draw_between(lower / scale, upper / scale, rng)
            } else {
                let precision = rows.weights[i] / (kappa2 * self.sigma * self.mixing[i]);
                rng.truncated_quadratic(theta * self.mixing[i] * precision, precision, lower, upper)
            };
        }
    }

    /// With the mixing variables integrated out, so they must be drawn next.
    pub fn draw_scale(&mut self, setup: &GibbsSetup, rng: &mut Rng) {
        if let Scale::Estimated { shape, rate } = setup.scale {
            let losses = self
                .residuals
                .iter()
                .zip(&setup.rows.weights)
                .map(|(&r, weight)| weight * check_loss(r, setup.tau));
            self.sigma = (rate + losses.sum::<f64>()) / rng.gamma(shape + self.residuals.len() as f64);
        }
    }

    /// Metropolis moves on the log of the scale, with every latent variable integrated out. The step is 2.4 rough
    /// standard deviations (Gelman, Roberts and Gilks 1996). Three moves are a round choice.
    fn move_scale(&mut self, setup: &GibbsSetup, rng: &mut Rng) {
        let Scale::Estimated { shape, rate } = setup.scale else { return };
        let (data, laplace) = (setup.rows.data(), Laplace::new(setup.tau));
        data.design.combine(0, &self.beta, &mut self.fitted);
        let log_density = |sigma: f64| {
            let precision = (sigma.recip(), -sigma.ln());
            let rows = (0..)
                .zip(&self.fitted)
                .map(|(i, &fitted)| laplace.log_likelihood(&data, i, fitted, precision));
            rows.sum::<f64>() + shape * precision.1 - rate * precision.0
        };
        let (step, mut current) =
            (2.4 / (1.0 + shape + data.observed_weight()).sqrt(), log_density(self.sigma));
        for _ in 0..3 {
            let proposal = self.sigma * (step * rng.normal()).exp();
            let proposed = log_density(proposal);
            if proposed - current > -rng.exponential() {
                (self.sigma, current) = (proposal, proposed);
            }
        }
    }

    pub fn draw_mixing(&mut self, setup: &GibbsSetup, rng: &mut Rng) {
        let (theta, kappa2) = setup.mixture();
        let (unit, product) = ((kappa2 * self.sigma).recip(), setup.tau * (1.0 - setup.tau));
        for (i, residual) in self.residuals.iter().enumerate() {
            let weight = setup.rows.weights[i] * unit;
            let v = rng.reciprocal_inverse_gaussian(residual.abs() * product, weight / (product * product));
            self.mixing[i] = v;
            self.precisions[i] = weight / v;
            self.shifts[i] = self.precisions[i] * (self.fitted[i] + residual - theta * v);
        }
    }

    pub fn draw_coefficients(&mut self, setup: &GibbsSetup, context: &mut Context) -> Result<()> {
        let (beta, ridge) = (&mut self.beta[..], &mut self.ridge);
        let rows = (&self.precisions[..], &self.shifts[..]);
        let conditional = || Conditional::new(&setup.rows.z, rows, &self.fitted);
        if let (Some(prior), Normal::ByRow(dual)) = (setup.wide_scales(), &mut self.normal) {
            let mut conditional = conditional();
            let informations = refresh_scales(prior, &mut conditional, beta, ridge, context)?;
            prior.move_shared(ridge, &mut context.rng);
            stretch_scales(prior, &mut conditional, &informations, beta, ridge, &mut context.rng);
            draw_block(setup, &mut conditional, &informations, &ridge.precisions, beta, context)?;
            let chance =
                |ridge: &Ridge| dual_chance(effective_number(&informations, ridge), setup.rows.len());
            if context.rng.uniform() < chance(ridge) {
                dual.draw(setup, rows, chance, ridge, beta, context)?;
            }
            return Ok(());
        }
        setup.shrinkage.draw_ridge(beta, ridge, &mut context.rng);
        if let Some(prior) = setup.shrinkage.local_scales() {
            refresh_scales(prior, &mut conditional(), beta, ridge, context)?;
        }
        match &mut self.normal {
            Normal::ByColumn(normal) => normal.draw(setup, rows, &ridge.precisions, beta, context),
            Normal::ByRow(normal) => normal.draw(setup, rows, |_| 1.0, ridge, beta, context),
        }
    }

    /// The cheapest moves that reach every coefficient and its scale. They leave the fitted values current.
    fn move_columns(
        &mut self,
        setup: &GibbsSetup,
        prior: &dyn LocalScales,
        context: &mut Context,
    ) -> Result<()> {
        let (beta, ridge) = (&mut self.beta[..], &mut self.ridge);
        let mut conditional = Conditional::new(&setup.rows.z, (&self.precisions, &self.shifts), &self.fitted);
        let informations = refresh_scales(prior, &mut conditional, beta, ridge, context)?;
        draw_block(setup, &mut conditional, &informations, &ridge.precisions, beta, context)?;
        conditional.write_fitted(&self.shifts, &mut self.fitted);
        Ok(())
    }

    /// Leaves the latent variables stale: an accelerated sweep draws them afresh.
    pub fn move_marginally(&mut self, setup: &GibbsSetup, context: &mut Context) -> Result<()> {
        if setup.wide {
            return Ok(());
        }
        let given = Given { setup, sigma: self.sigma, ridge: &self.ridge.precisions };
        self.marginal.as_mut().map_or(Ok(()), |marginal| marginal.step(&given, &mut self.beta, context))
    }

    pub fn persist(&mut self, setup: &GibbsSetup, tape: &mut Tape) {
        tape.slice(&mut self.beta);
        tape.number(&mut self.sigma);
        self.ridge.persist(tape);
        if let Some(marginal) = &mut self.marginal {
            marginal.persist(tape);
        } else if setup.rows.lower != setup.rows.upper {
            tape.slice(&mut self.mixing);
        }
    }
}
