//! Penalised smooths. [`Smoothed`] adds them to any posterior, and [`SmoothBqr`] samples them at one quantile.
//!
//! A draw of that is the coefficients, the scale unless the user fixed it, each penalty's log standard deviation,
//! and each block's effective degrees of freedom.

mod dense;
mod density;
mod mode;
mod quadratic;
mod start;
mod transport;

pub use density::{Reference, Smoothed};
pub use mode::find_mode;
pub use quadratic::{Penalised, Quadratic};
pub use start::Start;

use super::posterior::{Posterior, Prepared};
use super::prior::Penalties;
use super::scale_column::{Loss, ScaleColumn};
use super::{Approximation, Regression};
use crate::kernel::{Density, NoUTurn};
use crate::numeric::{Frame, Matrix};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// A step that suits a nearly straight curve is too long for the chain's visits to wigglier ones.
const CAREFUL: f64 = 0.4;

/// The smooths of a likelihood that has coordinates of its own.
pub struct Smooths {
    pub penalties: Penalties,
    /// Turns its first parameters into the coefficients.
    pub coefficients: Frame,
}

impl Smooths {
    /// None, among `p` coefficients.
    pub fn none(p: usize) -> Self {
        Self { penalties: Penalties::default(), coefficients: Frame::identity(p) }
    }
}

pub struct SmoothBqr<'a> {
    regression: Regression<'a>,
    penalties: &'a Penalties,
    shared: Cache<Shared<'a>>,
}

type Shared<'a> = (Arc<Prepared<'a>>, Option<Arc<Loss<'a>>>, Reference<'a>);

struct SmoothChain<'a> {
    kernel: NoUTurn<Smoothed<'a, Posterior<'a>>>,
    column: Option<ScaleColumn<'a>>,
    x: Vec<f64>,
    sigma: f64,
    smoothness: Vec<f64>,
}

impl<'a> SmoothBqr<'a> {
    pub fn new(regression: Regression<'a>, penalties: &'a Penalties) -> Self {
        Self { regression, penalties, shared: Cache::default() }
    }

    fn prepare(&self, job: &Job, control: &Control) -> Result<Shared<'a>> {
        let Self { regression, penalties, .. } = self;
        let (about, fit) = if job.state.is_empty() {
            let start = Start::find(regression, penalties, job.tau, penalties.guess(), control)?;
            let (frame, within) = start.widened(penalties, control)?;
            (
                Approximation { frame, sigma: start.about.sigma },
                Some(Penalised { frame: within, ..start.fit }),
            )
        } else {
            (regression.frame_for(job, control)?, None)
        };
        let (coefficients, normal) = (about.frame.clone(), &regression.prior.normal);
        let loss = regression.textbook_loss(job.tau, &coefficients, control)?;
        let prepared =
            Arc::new(Prepared::new(regression.data, job.tau, normal, regression.scale, about, control)?);
        let dim = Posterior::new(prepared.clone()).dim();
        let Some(mut fit) = fit else {
            return Ok((prepared, loss, Reference::blank(penalties, vec![0.0; dim])));
        };
        // A censored fit may sample its scale too.
        let factor =
            Matrix::block_diagonal(&[&fit.frame.factor, &Matrix::identity(dim - coefficients.dim())]);
        fit.frame.centre.resize(dim, 0.0);
        fit.frame = Frame { factor, ..fit.frame };
        Ok((prepared, loss, Reference::new(penalties, &coefficients, fit, control)?))
    }
}

impl Model for SmoothBqr<'_> {
    fn width(&self) -> usize {
        self.regression.width() + self.penalties.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let control = context.control;
        let (prepared, loss, reference) =
            Arc::unwrap_or_clone(self.shared.get(job, || self.prepare(job, control))?);
        let density = Smoothed::new(Posterior::new(prepared), self.penalties, reference.transport);
        let (x, start) = (vec![0.0; density.inner.dim()], vec![0.0; density.dim()]);
        let start = if job.state.is_empty() { context.rng.normals(start.len(), 1.0) } else { start };
        let mut chain = SmoothChain {
            kernel: NoUTurn::new(density, reference.frame, start, control)?.careful(CAREFUL),
            column: loss.map(|loss| ScaleColumn::new(loss, &x, context)).transpose()?,
            smoothness: vec![0.0; self.penalties.width()],
            sigma: 1.0,
            x,
        };
        if job.state.is_empty() {
            chain.read(context)?;
        }
        Ok(Box::new(chain))
    }
}

impl SmoothChain<'_> {
    fn read(&mut self, context: &mut Context) -> Result<()> {
        let mut point = vec![0.0; self.kernel.inner().dim()];
        self.kernel.read(&mut point);
        let density = self.kernel.density();
        density.place(&point, &mut self.x, &mut self.smoothness, context.control)?;
        if let Some(column) = &mut self.column {
            column.draw(&self.x, context)?;
            self.sigma = column.sigma;
        } else {
            let log_density = density.inner.log_density(&self.x, context.control)?;
            self.sigma = density.inner.scale(&self.x, log_density, &mut context.rng);
        }
        Ok(())
    }
}

impl Chain for SmoothChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.step(context)?;
        self.read(context)
    }

    fn write(&self, row: &mut [f64]) {
        let (own, smoothness) = row.split_at_mut(row.len() - self.smoothness.len());
        // With a fixed scale the last of `own` is a coefficient, which overwrites this.
        own[own.len() - 1] = self.sigma;
        self.kernel.inner().inner.coefficients(&self.x, own);
        smoothness.copy_from_slice(&self.smoothness);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.inner().inner.approximation().persist(tape);
        self.kernel.density().persist(tape);
        self.kernel.persist(tape);
        self.column.iter_mut().for_each(|column| column.persist(tape));
        Ok(())
    }
}
