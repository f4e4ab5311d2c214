//! The no-U-turn sampler in non-centred coordinates, for joint, ordinal and smooth fits.
//!
//! A draw is the likelihood's parameters, and then those of the prior; see [`NonCentred::place`].

use super::screened::screened_setup;
use crate::kernel::{Density, Gradient, NoUTurn};
use crate::regression::inference::{ScaleColumn, WithTextbook};
use crate::regression::noncentred::{Mixed, MixtureTransport, NonCentred, Reference};
use crate::regression::prior::Prior;
use crate::regression::setup::{Penalised, PenalisedStart, find_expansion, find_mode};
use crate::regression::target::{
    Approximation, Expansion, QuantileTarget, RowDensity, RowTarget, ScreenedDensity, ScreenedRows,
};
use crate::run::{Cache, Chain, Context, Job, Model};
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// Burn-in gives up a surrogate once under this share of its latest moves are kept. A round choice: a default run would
/// then be worth under 1000 draws.
const LEAST_KEPT: f64 = 0.45;

/// What this engine asks of a target.
pub trait Differentiable<'a>: Copy {
    /// The set-up that its chains share.
    type Shared: Clone;
    /// Its posterior without shrinkage and smooths.
    type Density: Gradient + 'a;
    /// The least share of moves that take short steps.
    const SHORT_SHARE: f64 = 0.0;
    /// The dimension from which the kernel is [thrifty](NoUTurn::thrifty).
    const THRIFTY_FROM: usize = usize::MAX;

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

    /// Saves or restores the rest of the density, at the end of the state.
    fn persist_rest(_density: &mut Self::Density, _tape: &mut Tape) {}

    /// Where it keeps the expansion that makes it a surrogate, if it can have one.
    fn expansion(_density: &mut Self::Density) -> Option<&mut Option<Expansion>> {
        None
    }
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
        let kernel = NoUTurn::new(density, preconditioner, point.clone(), control)?
            .short_steps(T::SHORT_SHARE)
            .thrifty(point.len() >= T::THRIFTY_FROM);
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
    fn replace_expansion(&mut self, new: Option<Expansion>, control: &Control) -> Result<Option<Expansion>> {
        let old =
            T::expansion(&mut self.kernel.density().inner).and_then(|slot| std::mem::replace(slot, new));
        self.kernel.read(&mut self.point);
        self.kernel.relocate(&self.point, control).map(|()| old)
    }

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
        // An expansion can be far off in a tail, where it would hold the chain. So some moves read every row. They cost
        // about as much in all as the rows that the expansion reads.
        let share =
            T::expansion(&mut self.kernel.density().inner).and_then(|slot| Some(slot.as_ref()?.share));
        let exact = share.is_some_and(|share| context.rng.uniform() < share);
        let aside = if exact { self.replace_expansion(None, context.control)? } else { None };
        self.kernel.step(context)?;
        if aside.is_some() {
            self.replace_expansion(aside, context.control)?;
        }
        if share.is_some() && context.warmup.is_some() && self.kernel.corrected() < LEAST_KEPT {
            self.replace_expansion(None, context.control)?;
        }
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
        T::persist_rest(&mut self.kernel.density().inner, tape);
        Ok(())
    }
}

impl<'a> Differentiable<'a> for &'a RowTarget<'a> {
    type Shared = (Vec<MixtureTransport<'a>>, Option<Expansion>);
    type Density = Mixed<'a, RowDensity<'a>>;
    /// Chosen by trial: on real data with fewer parameters, shorter paths saved no more than they lost.
    const THRIFTY_FROM: usize = 100;

    fn prior(self) -> &'a Prior {
        &self.prior
    }

    fn own_width(self) -> usize {
        self.likelihood.guess().len()
    }

    fn prepare(self, job: &Job, control: &Control) -> Result<(Self::Shared, Reference<'a>)> {
        let mixtures = self.mixtures();
        if !job.state.is_empty() {
            let x = [self.likelihood.guess(), vec![0.0; mixtures.len()]].concat();
            let transports = mixtures.into_iter().map(MixtureTransport::blank).collect();
            return Ok(((transports, None), Reference::blank(&self.prior, x)));
        }
        let (mut fit, weights) = find_mode(self, control)?;
        // The moves of a shrinkage prior are not reversible, so a surrogate cannot make them.
        let expansion =
            if self.prior.shrinkage.is_none() { find_expansion(self, &fit.normal, control)? } else { None };
        let transport = |(mixture, weight)| MixtureTransport::new(mixture, weight, &fit.normal, control);
        let transports = mixtures.into_iter().zip(weights).map(transport).collect::<Result<Vec<_>>>()?;
        fit.normal =
            fit.normal.beside(&transports.iter().map(MixtureTransport::spread).collect::<Vec<f64>>());
        Ok(((transports, expansion), Reference::new(&self.prior, &self.basis, fit, control)?))
    }

    fn open(self, (transports, expansion): Self::Shared) -> (Self::Density, ScaleColumn<'a>) {
        (Mixed::new(RowDensity::new(self, expansion), transports), ScaleColumn::default())
    }

    fn report(
        self,
        (density, _): (&mut Self::Density, &mut ScaleColumn<'a>),
        x: &[f64],
        row: &mut [f64],
        _: &mut Context,
    ) -> Result<()> {
        row.copy_from_slice(density.place(x));
        self.likelihood.report(row);
        Ok(())
    }

    fn persist_rest(density: &mut Self::Density, tape: &mut Tape) {
        density.transports.iter_mut().for_each(|transport| transport.persist(tape));
        density.inner.persist(tape);
    }

    fn expansion(density: &mut Self::Density) -> Option<&mut Option<Expansion>> {
        Some(&mut density.inner.expansion)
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
        let more = dim - coefficients.dim();
        fit.normal = fit.normal.beside(&vec![1.0; more]);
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
