//! Selection and shrinkage on many rows, with no latent variables.
//!
//! The prior then moves the coefficients only a few standard deviations, so the screen of an almost flat prior
//! serves, and its preconditioner is a good [`Surrogate`]. An iteration draws the prior's ridge, offers each group a
//! change of model, and makes a Hamiltonian move in the surrogate's standard scores.

use super::screened::screened_setup;
use crate::kernel::{Density, Gradient, Hamiltonian, Point};
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Affine, Matrix, NormalPrior};
use crate::regression::inference::{ScaleColumn, WithTextbook};
use crate::regression::noncentred::Surrogate;
use crate::regression::prior::{Ridge, Shrinkage};
use crate::regression::setup::{DISPERSION, approximation_for, starting_point};
use crate::regression::target::{QuantileTarget, ScreenedDensity, ScreenedRows};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// The prior standard deviation of a standardised coefficient, in the search for a preconditioner. A round choice: wide
/// beside any such coefficient, yet proper.
const WEAK: f64 = 10.0;

pub struct ShrunkEngine<'a> {
    target: &'a QuantileTarget<'a>,
    shrinkage: &'a dyn Shrinkage,
    /// The coordinates on which the prior acts.
    standard: &'a Affine,
    prepared: Cache<WithTextbook<'a, ScreenedRows<'a>>>,
}

/// The posterior given the ridge and the model. Its coordinates are the standard scores, which are idle for columns
/// that are left out, and then any of the likelihood's own.
struct Scores<'a> {
    density: ScreenedDensity<'a>,
    surrogate: Surrogate,
    /// Turns standardised coefficients into the coordinates of `density`.
    map: Affine,
    beta: Vec<f64>,
    x: Vec<f64>,
}

struct ShrunkChain<'a> {
    shrinkage: &'a dyn Shrinkage,
    standard: &'a Affine,
    scores: Scores<'a>,
    hamiltonian: Hamiltonian,
    ridge: Ridge,
    /// The standardised coefficients, and the same in the screened density's coordinates.
    beta: Vec<f64>,
    point: Point,
    column: ScaleColumn<'a>,
}

impl<'a> ShrunkEngine<'a> {
    pub fn new(target: &'a QuantileTarget<'a>, shrinkage: &'a dyn Shrinkage, standard: &'a Affine) -> Self {
        Self { target, shrinkage, standard, prepared: Cache::default() }
    }

    fn prepare(&self, job: &Job, control: &Control) -> Result<WithTextbook<'a, ScreenedRows<'a>>> {
        let prior = &self.target.prior;
        let weak = self.standard.factor.triangular_inverse(control)?.scaled(WEAK.recip());
        let target = [&prior.normal.target[..], &weak.times(&self.standard.centre)].concat();
        let wider = NormalPrior { root: Matrix::stack(&[&prior.normal.root, &weak]), target };
        screened_setup(self.target, approximation_for(self.target, &wider, job, control)?, control)
    }
}

impl Model for ShrunkEngine<'_> {
    fn width(&self) -> usize {
        self.target.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let control = context.control;
        let (prepared, loss) = Arc::unwrap_or_clone(self.prepared.get(job, || self.prepare(job, control))?);
        let mut density = ScreenedDensity::new(prepared);
        let (preconditioner, dim) = (density.approximation().preconditioner, density.dim());
        let start = starting_point(job, &preconditioner, dim, DISPERSION, &mut context.rng);
        let point = Point::start(start, |x| density.log_density(x, control))?;
        let map = self.standard.seen_from(&preconditioner);
        let (beta, shift) = (map.coordinates(&point.x[..map.dim()]), map.factor.transpose_times(&map.centre));
        let surrogate = Surrogate::new(map.factor.gram(control)?, shift.iter().map(|value| -value).collect());
        let mut chain = ShrunkChain {
            shrinkage: self.shrinkage,
            standard: self.standard,
            hamiltonian: Hamiltonian::new(dim),
            ridge: self.shrinkage.start(&beta),
            column: ScaleColumn::new(loss),
            scores: Scores { density, surrogate, map, beta: beta.clone(), x: point.x.clone() },
            beta,
            point,
        };
        chain.draw_scale(context)?;
        Ok(Box::new(chain))
    }
}

impl Scores<'_> {
    /// Finds `beta` and `x`, and returns what the log density adds to that of `density` there.
    fn place(&mut self, scores: &[f64]) -> f64 {
        let p = self.beta.len();
        self.surrogate.subset.place(scores, &mut self.beta);
        self.map.place(&self.beta, &mut self.x);
        self.x[p..].copy_from_slice(&scores[p..]);
        0.5 * (norm_squared(&self.x[..p]) - norm_squared(&scores[..p]))
    }
}

impl Density for Scores<'_> {
    fn dim(&self) -> usize {
        self.x.len()
    }

    fn log_density(&mut self, scores: &[f64], control: &Control) -> Result<f64> {
        Ok(self.place(scores) + self.density.log_density(&self.x, control)?)
    }
}

impl Gradient for Scores<'_> {
    fn gradient(&mut self, scores: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let value = self.place(scores) + self.density.gradient(&self.x, gradient, control)?;
        let gradient = &mut gradient[..self.beta.len()];
        add_scaled(gradient, 1.0, &self.x);
        self.map.pull_back(gradient);
        self.surrogate.subset.pull_back(gradient);
        add_scaled(gradient, -1.0, scores);
        Ok(value)
    }

    fn work(&self) -> f64 {
        self.density.work()
    }
}

impl ShrunkChain<'_> {
    fn draw_scale(&mut self, context: &mut Context) -> Result<()> {
        let (Point { x, log_density }, density) = (&self.point, &self.scores.density);
        self.column.update(x, context, |context| Ok(density.scale(x, *log_density, &mut context.rng)))
    }
}

impl Chain for ShrunkChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let Self { shrinkage, scores, ridge, beta, point, .. } = self;
        let (Scores { density, surrogate, map, x, .. }, p) = (&mut *scores, beta.len());
        shrinkage.draw_ridge(beta, ridge, &mut context.rng);
        let weight = |x: &[f64], log_density: f64| log_density + 0.5 * norm_squared(&x[..p]);
        x.copy_from_slice(&point.x);
        surrogate.select(shrinkage.groups(), &ridge.precisions, beta, context, |proposal, context| {
            map.place(proposal, x);
            let log_density = density.log_density(x, context.control)?;
            let accepted =
                weight(x, log_density) - weight(&point.x, point.log_density) > -context.rng.exponential();
            if accepted {
                *point = Point { x: x.clone(), log_density };
            }
            Ok(accepted)
        })?;

        let mut standard = point.x.clone();
        context.rng.fill_normal(&mut standard[..p]);
        surrogate.subset.standardise(beta, &mut standard);
        let log_density = weight(&point.x, point.log_density) - 0.5 * norm_squared(&standard[..p]);
        let mut moved = Point { x: standard, log_density };
        self.hamiltonian.stale = true;
        self.hamiltonian.step(&mut moved, scores, context)?;
        point.log_density = moved.log_density - scores.place(&moved.x);
        point.x.copy_from_slice(&scores.x);
        beta.copy_from_slice(&scores.beta);

        self.draw_scale(context)
    }

    fn write(&self, row: &mut [f64]) {
        self.column.write(self.standard, &self.beta, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.scores.density.approximation().persist(tape);
        self.point.persist(tape);
        tape.slice(&mut self.beta);
        self.ridge.persist(tape);
        tape.number(&mut self.hamiltonian.step_size.value);
        self.column.persist(tape);
        Ok(())
    }
}
