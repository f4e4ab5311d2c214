//! Collapsed Metropolis moves: those on the coefficients with the latent variables integrated out.
//!
//! The latent variables pin the coefficients far more tightly than the data do, above all for a
//! binary response, so the Gibbs sweep alone crawls. Burn-in fits a normal curve to each row's
//! likelihood. They make a [`Surrogate`], so any curves give the exact posterior.

use super::setup::GibbsSetup;
use crate::kernel::StepSize;
use crate::numeric::Matrix;
use crate::numeric::vector::dot;
use crate::regression::likelihood::{Laplace, loss_change, smoothed_powell, smoothed_term};
use crate::regression::noncentred::Surrogate;
use crate::run::{Context, acceptance_probability};
use crate::{Control, Result, Tape};
use std::f64::consts::FRAC_PI_2;

/// The fractions of burn-in at which the curves are fitted afresh. Round choices, with windows that grow as the chain
/// settles.
const REFITS: [f64; 6] = [0.05, 0.1, 0.2, 0.35, 0.55, 0.8];
/// A change of model moves a fitted value further than the draws so far may show. The factor is a round choice.
const WIDENING: f64 = 1.5;

/// The state that the moves hold fixed.
pub struct Given<'a> {
    pub setup: &'a GibbsSetup,
    pub sigma: f64,
    /// The prior precision that shrinkage adds to each coefficient.
    pub ridge: &'a [f64],
}

pub struct Marginal {
    /// Row `i`'s curve is `exp(shift f - precision f² / 2)` in its fitted value `f`.
    precisions: Vec<f64>,
    shifts: Vec<f64>,
    /// What the curves and the normal prior say of the coefficients.
    normal: Option<Surrogate>,
    /// How far a proposal turns towards an independent draw.
    angle: StepSize,
    fitted: Vec<f64>,
    /// Each row's count, mean and sum of squares of fitted values since the last refit.
    seen: Vec<[f64; 3]>,
    refits: usize,
}

impl Marginal {
    /// The first angle and its target acceptance are round choices, the latter between the 0.234 and 0.44 of a random
    /// walk.
    pub fn new(rows: usize) -> Self {
        Self {
            precisions: vec![0.0; rows],
            shifts: vec![0.0; rows],
            normal: None,
            angle: StepSize::new(0.5, 0.4, FRAC_PI_2),
            fitted: vec![0.0; rows],
            seen: vec![[0.0; 3]; rows],
            refits: 0,
        }
    }

    pub fn step(&mut self, given: &Given, beta: &mut [f64], context: &mut Context) -> Result<()> {
        if let Some(done) = context.warmup {
            self.learn(done, given, beta);
        }
        // With no other moves to rely on, a run without burn-in makes do with any curves.
        if !self.is_fitted() && context.warmup.is_none() && !given.setup.has_mixture {
            self.learn(1.0, given, beta);
        }
        if self.is_fitted() { self.moves(given, beta, context) } else { Ok(()) }
    }

    pub fn is_fitted(&self) -> bool {
        self.refits > 0
    }

    fn learn(&mut self, done: f64, given: &Given, beta: &[f64]) {
        let rows = &given.setup.rows;
        rows.design().combine(0, beta, &mut self.fitted);
        for ([count, mean, squares], fitted) in self.seen.iter_mut().zip(&self.fitted) {
            let deviation = fitted - *mean;
            *count += 1.0;
            *mean += deviation / *count;
            *squares += deviation * (fitted - *mean);
        }
        if REFITS.get(self.refits).is_none_or(|&due| done < due) {
            return;
        }
        let laplace = Laplace::of(&given.setup.rows.data(), given.setup.tau);
        for (i, seen) in self.seen.iter_mut().enumerate() {
            let [count, mean, squares] = std::mem::take(seen);
            let (sd, precision) = (WIDENING * (squares / count).sqrt(), given.sigma.recip());
            let term = if rows.limits.is_some() {
                smoothed_powell(&rows.data(), laplace.tau, i, mean, sd, precision)
            } else {
                smoothed_term(rows, &laplace, i, mean, sd, precision)
            };
            (self.precisions[i], self.shifts[i]) = (term.curvature, term.curvature * mean - term.slope);
        }
        self.refits += 1;
        self.normal = None;
        self.angle.restart();
    }

    fn assemble(&self, setup: &GibbsSetup, control: &Control) -> Result<Surrogate> {
        let z = &setup.rows.z;
        let scaled = Matrix::from_fn(z.rows(), z.columns(), |i, j| self.precisions[i].sqrt() * z[(i, j)]);
        let shift = (0..z.columns()).map(|j| dot(z.column(j), &self.shifts) + setup.prior_shift[j]);
        Ok(Surrogate::new(scaled.gram(control)?.plus(1.0, &setup.prior_precision), shift.collect()))
    }

    /// The log of the true likelihood over the curves.
    fn log_weight(&mut self, given: &Given, beta: &[f64]) -> f64 {
        let (rows, laplace, inverse) =
            (&given.setup.rows, Laplace::of(&given.setup.rows.data(), given.setup.tau), given.sigma.recip());
        rows.design().combine(0, beta, &mut self.fitted);
        let data = rows.data();
        let terms = self.fitted.iter().enumerate().map(|(i, &fitted)| {
            let (lower, upper) = ((rows.lower[i] - fitted) * inverse, (rows.upper[i] - fitted) * inverse);
            let log = if lower == upper {
                -inverse * loss_change(rows.lower[i], data.clamp(i, fitted), laplace.tau)
            } else {
                laplace.mass(lower, upper).log
            };
            rows.weights[i] * log - fitted * (self.shifts[i] - 0.5 * self.precisions[i] * fitted)
        });
        terms.sum()
    }

    /// Offers each group a change of model, then moves the included coefficients together.
    fn moves(&mut self, given: &Given, beta: &mut [f64], context: &mut Context) -> Result<()> {
        let mut normal =
            self.normal.take().map_or_else(|| self.assemble(given.setup, context.control), Ok)?;
        let mut weight = self.log_weight(given, beta);
        let mut judge = |this: &mut Self, proposal: &[f64], context: &mut Context| {
            let proposed = this.log_weight(given, proposal);
            let probability = acceptance_probability(proposed - weight);
            let accepted = context.rng.uniform() < probability;
            weight = if accepted { proposed } else { weight };
            (accepted, probability)
        };
        let groups = given.setup.shrinkage.groups();
        normal.select(groups, given.ridge, beta, context, |proposal, context| {
            Ok(judge(self, proposal, context).0)
        })?;

        let (mut noise, mut proposal) = (vec![0.0; beta.len()], vec![0.0; beta.len()]);
        // Round choices: more moves where no Gibbs sweep shares the work.
        for _ in 0..if given.setup.has_mixture { 2 } else { 8 } {
            normal.subset.standardise(beta, &mut noise);
            let (sin, cos) = self.angle.value.sin_cos();
            noise.iter_mut().for_each(|noise| *noise = cos * *noise + sin * context.rng.normal());
            normal.subset.place(&noise, &mut proposal);
            let (accepted, probability) = judge(self, &proposal, context);
            if accepted {
                beta.copy_from_slice(&proposal);
            }
            if context.warmup.is_some() {
                self.angle.learn(probability);
            }
        }
        self.normal = Some(normal);
        Ok(())
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.precisions);
        tape.slice(&mut self.shifts);
        tape.number(&mut self.angle.value);
        tape.count(&mut self.refits);
    }
}
