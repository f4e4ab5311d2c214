//! The no-U-turn sampler in non-centred coordinates, for joint, ordinal and smooth fits.
//!
//! A draw is the likelihood's parameters, and then those of the prior; see [`NonCentred::place`].

use super::screened::screened_setup;
use crate::kernel::{Density, Gradient, NoUTurn};
use crate::numeric::{Affine, Matrix};
use crate::regression::inference::{ScaleColumn, WithTextbook};
use crate::regression::noncentred::{NonCentred, Reference};
use crate::regression::prior::Prior;
use crate::regression::setup::{Penalised, PenalisedStart, find_mode};
use crate::regression::target::{
    Approximation, QuantileTarget, RowDensity, RowTarget, ScreenedDensity, ScreenedRows,
};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// What this engine asks of a target.
pub trait Differentiable<'a>: Copy {
    /// The set-up that its chains share.
    type Shared: Clone;
    /// Its posterior without shrinkage and smooths.
    type Density: Gradient + 'a;
    /// The least share of moves that take short steps.
    const SHORT_SHARE: f64 = 0.0;

    fn prior(self) -> &'a Prior;

    /// The number of the likelihood's parameters in a draw.
    fn own_width(self) -> usize;

    /// A job with a saved state needs only a blank reference.
    fn prepare(self, job: &Job, control: &Control) -> Result<(Self::Shared, Reference<'a>)>;

    fn open(self, shared: Self::Shared) -> (Self::Density, ScaleColumn<'a>);

    /// Writes those parameters, from the density's `x`.
    fn report(
        self,
        at: (&mut Self::Density, &mut ScaleColumn<'a>),
        x: &[f64],
        row: &mut [f64],
        context: &mut Context,
    ) -> Result<()>;

    /// Saves what `prepare` reads from a job's state.
    fn persist(_density: &Self::Density, _tape: &mut Tape) {}
}

pub struct GradientEngine<'a, T: Differentiable<'a>> {
    target: T,
    shared: Cache<(T::Shared, Reference<'a>)>,
}

struct GradientChain<'a, T: Differentiable<'a>> {
    target: T,
    kernel: NoUTurn<NonCentred<'a, T::Density>>,
    column: ScaleColumn<'a>,
    own: usize,
    point: Vec<f64>,
    row: Vec<f64>,
}

impl<'a, T: Differentiable<'a>> GradientEngine<'a, T> {
    pub fn new(target: T) -> Self {
        Self { target, shared: Cache::default() }
    }
}

impl<'a, T: Differentiable<'a>> Model for GradientEngine<'a, T> {
    fn width(&self) -> usize {
        self.target.own_width() + self.target.prior().width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (target, control, fresh) = (self.target, context.control, job.state.is_empty());
        let (shared, reference) =
            Arc::unwrap_or_clone(self.shared.get(job, || target.prepare(job, control))?);
        let (density, column) = target.open(shared);
        let (density, preconditioner) = NonCentred::new(density, target.prior(), reference, control)?;
        let point = context.rng.normals(density.dim(), f64::from(fresh));
        let kernel =
            NoUTurn::new(density, preconditioner, point.clone(), control)?.short_steps(T::SHORT_SHARE);
        let mut chain = GradientChain {
            target,
            kernel,
            column,
            own: target.own_width(),
            point,
            row: vec![0.0; self.width()],
        };
        if fresh {
            chain.read(context)?;
        }
        Ok(Box::new(chain))
    }
}

impl<'a, T: Differentiable<'a>> GradientChain<'a, T> {
    fn read(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.read(&mut self.point);
        let (density, (own, rest)) = (self.kernel.density(), self.row.split_at_mut(self.own));
        let mut x = vec![0.0; density.inner.dim()];
        density.place(&self.point, &mut x, rest, context.control)?;
        self.target.report((&mut density.inner, &mut self.column), &x, own, context)
    }
}

impl<'a, T: Differentiable<'a>> Chain for GradientChain<'a, T> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        if self.target.prior().shrinkage.is_some() {
            self.kernel.read(&mut self.point);
            self.kernel.density().shrink(&mut self.point, context)?;
            self.kernel.relocate(&self.point, context.control)?;
        }
        self.kernel.step(context)?;
        self.read(context)
    }

    fn write(&self, row: &mut [f64]) {
        row.copy_from_slice(&self.row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        T::persist(&self.kernel.inner().inner, tape);
        self.kernel.density().persist(tape)?;
        self.kernel.persist(tape);
        self.column.persist(tape);
        Ok(())
    }
}

impl<'a> Differentiable<'a> for &'a RowTarget<'a> {
    type Shared = ();
    type Density = RowDensity<'a>;

    fn prior(self) -> &'a Prior {
        &self.prior
    }

    fn own_width(self) -> usize {
        self.likelihood.guess().len()
    }

    fn prepare(self, job: &Job, control: &Control) -> Result<((), Reference<'a>)> {
        if !job.state.is_empty() {
            return Ok(((), Reference::blank(&self.prior, self.likelihood.guess())));
        }
        Ok(((), Reference::new(&self.prior, &self.basis, find_mode(self, control)?, control)?))
    }

    fn open(self, (): ()) -> (RowDensity<'a>, ScaleColumn<'a>) {
        (RowDensity::new(self), ScaleColumn::default())
    }

    fn report(
        self,
        _: (&mut RowDensity<'a>, &mut ScaleColumn<'a>),
        x: &[f64],
        row: &mut [f64],
        _: &mut Context,
    ) -> Result<()> {
        row.copy_from_slice(x);
        self.likelihood.report(row);
        Ok(())
    }
}

impl<'a> Differentiable<'a> for &'a QuantileTarget<'a> {
    type Shared = WithTextbook<'a, ScreenedRows<'a>>;
    type Density = ScreenedDensity<'a>;
    /// A step that suits a nearly straight curve is too long for the chain's visits to wigglier ones. The share is a
    /// round choice, which trades their cost against divergences there.
    const SHORT_SHARE: f64 = 0.4;

    fn prior(self) -> &'a Prior {
        &self.prior
    }

    fn own_width(self) -> usize {
        self.width()
    }

    fn prepare(self, job: &Job, control: &Control) -> Result<(Self::Shared, Reference<'a>)> {
        let (about, fit) = if let Some(saved) = Approximation::saved(job, self.data.design.columns) {
            (saved, None)
        } else {
            let penalties = &self.prior.stand_in(self.data.design.rows);
            let start = PenalisedStart::find(self, penalties, penalties.guess(), control)?;
            let (preconditioner, within) = start.widened(penalties, control)?;
            (
                Approximation { preconditioner, sigma: start.about.sigma },
                Some(Penalised { normal: within, ..start.fit }),
            )
        };
        let coefficients = about.preconditioner.clone();
        let shared = screened_setup(self, about, control)?;
        let dim = ScreenedDensity::new(shared.0.clone()).dim();
        let Some(mut fit) = fit else { return Ok((shared, Reference::blank(&self.prior, vec![0.0; dim]))) };
        // A censored fit may sample its scale too.
        let factor =
            Matrix::block_diagonal(&[&fit.normal.factor, &Matrix::identity(dim - coefficients.dim())]);
        fit.normal.centre.resize(dim, 0.0);
        fit.normal = Affine { factor, ..fit.normal };
        Ok((shared, Reference::new(&self.prior, &coefficients, fit, control)?))
    }

    fn open(self, (rows, loss): Self::Shared) -> (ScreenedDensity<'a>, ScaleColumn<'a>) {
        (ScreenedDensity::new(rows), ScaleColumn::new(loss))
    }

    fn report(
        self,
        (density, column): (&mut ScreenedDensity<'a>, &mut ScaleColumn<'a>),
        x: &[f64],
        row: &mut [f64],
        context: &mut Context,
    ) -> Result<()> {
        column.update(x, context, |context| {
            let log_density = density.log_density(x, context.control)?;
            Ok(density.scale(x, log_density, &mut context.rng))
        })?;
        column.write(density.preconditioner(), x, row);
        Ok(())
    }

    fn persist(density: &ScreenedDensity<'a>, tape: &mut Tape) {
        density.approximation().persist(tape);
    }
}
