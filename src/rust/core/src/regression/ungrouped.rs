//! Regression without group effects, under any [`Likelihood`]. A draw is its parameters, and then the smoothness of
//! any smooths.

use super::likelihood::conditional::{Conditional, Likelihood, RowScores};
use super::smooths::{Reference, Smoothed, Smooths, find_mode};
use super::terms::Predictors;
use crate::kernel::{Density, Gradient, NoUTurn};
use crate::run::{Chain, Context, Job, Model};
use crate::{Control, Result, Tape};

pub struct Ungrouped<L> {
    pub likelihood: L,
    pub smooths: Smooths,
}

struct Posterior<'a> {
    conditional: Box<dyn Conditional + 'a>,
    dim: usize,
    zeros: Predictors,
    rows: RowScores,
}

struct UngroupedChain<'a, L> {
    likelihood: &'a L,
    kernel: NoUTurn<Smoothed<'a, Posterior<'a>>>,
    row: Vec<f64>,
}

impl<'a> Posterior<'a> {
    fn new(likelihood: &'a impl Likelihood) -> Self {
        let values = vec![0.0; likelihood.blocks().iter().map(|block| block.weights.len()).sum()];
        let (zeros, dim) = ([values.clone(), Vec::new(), Vec::new()], likelihood.guess().len());
        Self {
            conditional: likelihood.conditional(),
            dim,
            rows: RowScores { values, by: zeros.clone() },
            zeros,
        }
    }
}

impl Density for Posterior<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut vec![0.0; x.len()], control)
    }
}

impl Gradient for Posterior<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let value = self.conditional.evaluate(x, &self.zeros, &mut self.rows, gradient, control)?;
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn work(&self) -> f64 {
        0.0
    }
}

impl<L: Likelihood> Model for Ungrouped<L> {
    fn width(&self) -> usize {
        self.likelihood.guess().len() + self.smooths.penalties.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (Self { likelihood, smooths }, control) = (self, context.control);
        // The chain saves its own coordinates.
        let (Reference { transport, frame }, spread) = if job.state.is_empty() {
            let curvature = |posterior: &mut Posterior, x: &[f64]| {
                posterior.conditional.precision(x, &posterior.zeros, control)
            };
            let fit = find_mode(Posterior::new(likelihood), likelihood.guess(), curvature, smooths, control)?;
            (Reference::new(&smooths.penalties, &smooths.coefficients, fit, control)?, 1.0)
        } else {
            (Reference::blank(&smooths.penalties, likelihood.guess()), 0.0)
        };
        let density = Smoothed::new(Posterior::new(likelihood), &smooths.penalties, transport);
        let start = context.rng.normals(frame.dim(), spread);
        let kernel = NoUTurn::new(density, frame, start, control)?;
        let mut chain = UngroupedChain { likelihood, kernel, row: vec![0.0; self.width()] };
        chain.read(control)?;
        Ok(Box::new(chain))
    }
}

impl<L: Likelihood> UngroupedChain<'_, L> {
    fn read(&mut self, control: &Control) -> Result<()> {
        let mut point = vec![0.0; self.kernel.inner().dim()];
        self.kernel.read(&mut point);
        let (x, smoothness) = self.row.split_at_mut(self.kernel.inner().inner.dim);
        self.kernel.density().place(&point, x, smoothness, control)?;
        self.likelihood.report(x);
        Ok(())
    }
}

impl<L: Likelihood> Chain for UngroupedChain<'_, L> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.step(context)?;
        self.read(context.control)
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.density().persist(tape);
        self.kernel.persist(tape);
        Ok(())
    }
}
