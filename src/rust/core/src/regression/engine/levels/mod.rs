//! Regression with a factor of many levels, under a flat prior. The factor is never expanded into columns.
//!
//! An iteration draws each level's [`effect`], moves the other coefficients, and draws the scale, in time that
//! follows the rows. The other columns are centred within levels, so that the first two moves hardly hold each other
//! back. Counts and ordered categories have the same moves in [`latent`].

mod effect;
mod latent;
mod line;
mod search;
mod slopes;
mod state;

pub use latent::LatentLevelEngine;

use crate::kernel::{Auto, Point};
use crate::numeric::vector::{add_scaled, dot, mean, norm_squared};
use crate::numeric::{Affine, Matrix, NormalPrior};
use crate::regression::likelihood::check_loss;
use crate::regression::prior::Scale;
use crate::regression::setup::{DISPERSION, approximate};
use crate::regression::target::Approximation;
use crate::regression::terms::{Data, Levels};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Rng, Tape};
use effect::{Knot, effect_change};
use slopes::SlopeDensity;
use std::ops::Range;
use std::sync::Arc;

/// The model at one quantile.
pub struct LevelEngine<'a> {
    pub levels: &'a Levels,
    pub scale: Scale,
    /// Whether a draw ends with the textbook model's scale.
    pub reports_scale: bool,
    /// A guess at the other coefficients, and at the scale.
    pub guess: (Vec<f64>, f64),
    pub prepared: Cache<LevelSetup>,
}

/// The rows in the coordinates of a preconditioner.
pub struct LevelSetup {
    fit: Approximation,
    z: Arc<Matrix>,
    /// The responses less the fitted values at the preconditioner's centre.
    rest: Vec<f64>,
    /// Each effect's standard deviation if the errors were Laplace with a scale of 1.
    spreads: Vec<f64>,
}

struct LevelChain<'a> {
    model: &'a LevelEngine<'a>,
    prepared: Arc<LevelSetup>,
    /// `None` without other coefficients.
    kernel: Option<Auto<SlopeDensity<'a>>>,
    tau: f64,
    point: Point,
    effects: Vec<f64>,
    sigma: f64,
    reported: f64,
    residuals: Vec<f64>,
    near: Vec<Knot>,
}

impl LevelEngine<'_> {
    /// Draws the effects given the `residuals` from them, which follow.
    fn sweep(
        &self,
        (effects, residuals): (&mut [f64], &mut [f64]),
        spreads: &[f64],
        [tau, sigma]: [f64; 2],
        near: &mut Vec<Knot>,
        rng: &mut Rng,
    ) {
        for ((rows, effect), spread) in self.levels.rows.iter().zip(effects).zip(spreads) {
            let (residuals, weights) = (&mut residuals[rows.clone()], &self.levels.weights[rows.clone()]);
            // A reach of 3.5 standard deviations is a round choice. One that is too short costs only a retry.
            let change = effect_change((residuals, weights), [tau, sigma, 3.5 * sigma * spread], near, rng);
            residuals.iter_mut().for_each(|residual| *residual -= change);
            *effect += change;
        }
    }

    /// Draws the effects and fits the other coefficients in turn. At their modes the effects would pin a row of each
    /// level to the fit, which would then look far too sure. Three rounds of three sweeps are round choices, and so is
    /// stopping once the fit moves by under two standard deviations in each coefficient.
    fn find(&self, tau: f64, spreads: &[f64], control: &Control) -> Result<Approximation> {
        let (levels, design, rng) = (self.levels, self.levels.design(), &mut Rng::stream(&[]));
        let preconditioner =
            Affine { centre: self.guess.0.clone(), factor: Matrix::identity(design.columns) };
        let mut fit = Approximation { preconditioner, sigma: self.guess.1 };
        let flat = NormalPrior { root: Matrix::zeros(0, design.columns), target: Vec::new() };
        for _ in 0..if design.columns > 0 { 3 } else { 0 } {
            let rest = design.residuals(&levels.y, &fit.preconditioner.centre);
            let (mut effects, mut y) = (levels.quantiles(&rest, tau), rest.clone());
            levels.less(&rest, &effects, &mut y);
            for _ in 0..3 {
                self.sweep((&mut effects, &mut y), spreads, [tau, fit.sigma], &mut Vec::new(), rng);
            }
            // With no response in the triangle, the search starts where the last one ended.
            let root = design.triangle(&vec![0.0; y.len()], |i| levels.weights[i].sqrt(), control)?.0;
            let data =
                Data { design, lower: &y, upper: &y, weights: &levels.weights, limits: None, counts: false };
            // The spread is the inverse of the 0.4 in `rough_scale`.
            let next = approximate(&data, tau, &flat, self.scale, (&root, 2.5 * fit.sigma), control)?;
            let moved = norm_squared(&next.preconditioner.coordinates(&vec![0.0; design.columns]));
            add_scaled(&mut fit.preconditioner.centre, 1.0, &next.preconditioner.centre);
            (fit.preconditioner.factor, fit.sigma) = (next.preconditioner.factor, next.sigma);
            if moved < 4.0 * design.columns as f64 {
                break;
            }
        }
        Ok(fit)
    }

    fn prepare(&self, job: &Job, control: &Control) -> Result<LevelSetup> {
        let (levels, tau, design) = (self.levels, job.tau, self.levels.design());
        let spread = |rows: &Range<usize>| {
            (tau * (1.0 - tau) * norm_squared(&levels.weights[rows.clone()])).powf(-0.5)
        };
        let spreads: Vec<f64> = levels.rows.iter().map(spread).collect();
        let fit = Approximation::saved(job, design.columns)
            .map_or_else(|| self.find(tau, &spreads, control), Ok)?;
        let z = design.select(&(0..design.rows).collect::<Vec<usize>>(), &fit.preconditioner, control)?.0;
        Ok(LevelSetup {
            z: Arc::new(z),
            rest: design.residuals(&levels.y, &fit.preconditioner.centre),
            fit,
            spreads,
        })
    }
}

impl Model for LevelEngine<'_> {
    fn width(&self) -> usize {
        self.levels.rows.len() + self.levels.centred.columns() + usize::from(self.reports_scale)
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (levels, tau) = (self.levels, job.tau);
        let prepared = self.prepared.get(job, || self.prepare(job, context.control))?;
        let (sigma, targets) = (prepared.fit.sigma, prepared.rest.clone());
        let point = Point { x: context.rng.normals(prepared.z.columns(), DISPERSION), log_density: 0.0 };
        let slopes = SlopeDensity { z: prepared.z.clone(), weights: &levels.weights, tau, sigma, targets };
        Ok(Box::new(LevelChain {
            model: self,
            kernel: (!point.x.is_empty()).then(|| Auto::new(slopes, point.clone(), 0.0)),
            effects: levels.quantiles(&prepared.rest, tau),
            residuals: prepared.rest.clone(),
            near: Vec::new(),
            reported: sigma,
            prepared,
            tau,
            point,
            sigma,
        }))
    }
}

impl LevelChain<'_> {
    fn draw_scale(&self, weights: &[f64], (shape, rate): (f64, f64), rng: &mut Rng) -> f64 {
        let losses: Vec<f64> =
            self.residuals.iter().map(|&residual| check_loss(residual, self.tau)).collect();
        (rate + dot(&losses, weights)) / rng.gamma(shape + mean(weights) * weights.len() as f64)
    }
}

impl Chain for LevelChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let (model, levels, prepared) = (self.model, self.model.levels, self.prepared.as_ref());
        if let Some(kernel) = &mut self.kernel {
            let hold = |slopes: &mut SlopeDensity| {
                levels.less(&prepared.rest, &self.effects, &mut slopes.targets);
                slopes.sigma = self.sigma;
            };
            kernel.alter(hold, context.control)?;
            kernel.step(context)?;
            kernel.read(&mut self.point);
        }
        levels.less(&prepared.rest, &self.effects, &mut self.residuals);
        for (j, u) in self.point.x.iter().enumerate() {
            add_scaled(&mut self.residuals, -u, prepared.z.column(j));
        }
        let state = (&mut self.effects[..], &mut self.residuals[..]);
        model.sweep(state, &prepared.spreads, [self.tau, self.sigma], &mut self.near, &mut context.rng);
        if let Scale::Estimated { shape, rate } = model.scale {
            self.sigma = self.draw_scale(&levels.weights, (shape, rate), &mut context.rng);
            self.reported = self.sigma;
        } else if model.reports_scale {
            self.reported = self.draw_scale(&levels.plain_weights, (0.0, 0.0), &mut context.rng);
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        let slopes = self.prepared.fit.preconditioner.point(&self.point.x);
        let coefficients = self.model.levels.coefficients(self.effects.clone(), &slopes);
        row.copy_from_slice(&[&coefficients[..], &[self.reported]].concat()[..row.len()]);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.prepared.fit.clone().persist(tape);
        tape.slice(&mut self.effects);
        tape.number(&mut self.sigma);
        self.kernel.iter_mut().for_each(|kernel| kernel.persist(tape));
        Ok(())
    }
}
