//! Any regression's posterior under its normal prior, with the smooths' penalties and any shrinkage added.

use super::reference::Reference;
use super::shrunk::ShrunkScores;
use super::transport::Transport;
use crate::kernel::{Density, Gradient};
use crate::numeric::Affine;
use crate::regression::prior::Prior;
use crate::run::Context;
use crate::{Control, Result, Tape};

/// Its parameters are the transported ones of `inner`, and then the log sd of each penalty.
pub struct NonCentred<'a, D> {
    pub inner: D,
    prior: &'a Prior,
    transport: Option<Transport<'a>>,
    shrunk: Option<ShrunkScores<'a>>,
    x: Vec<f64>,
}

/// The log density without shrinkage, at the transport's coordinates `z` and at `theta`.
fn transported(
    (inner, transport, x): (&mut impl Gradient, &mut Transport, &mut [f64]),
    (z, theta): (&[f64], &[f64]),
    gradient: &mut [f64],
    control: &Control,
) -> Result<f64> {
    // Penalties too far apart to be factored lie where the prior has no mass to speak of.
    let value = transport.forward(z, theta, x, control).unwrap_or(f64::NAN);
    if !value.is_finite() {
        return control.check().map(|()| f64::NEG_INFINITY);
    }
    Ok(value
        + if gradient.is_empty() {
            inner.log_density(x, control)?
        } else {
            inner.gradient(x, gradient, control)?
        })
}

impl<'a, D: Gradient> NonCentred<'a, D> {
    /// Also gives the reference's preconditioner.
    pub fn new(
        inner: D,
        prior: &'a Prior,
        reference: Reference<'a>,
        control: &Control,
    ) -> Result<(Self, Affine)> {
        let mut new = Self { x: vec![0.0; inner.dim()], inner, prior, transport: None, shrunk: None };
        let preconditioner = new.adopt(reference, true, control)?;
        Ok((new, preconditioner))
    }

    /// Changes to the coordinates of `reference`, and gives its preconditioner. With `afresh` any shrinkage starts from
    /// it too.
    pub fn adopt(&mut self, reference: Reference<'a>, afresh: bool, control: &Control) -> Result<Affine> {
        let Reference { transport, margin, preconditioner } = reference;
        self.transport = transport;
        match (&mut self.shrunk, &self.prior.shrinkage) {
            (Some(shrunk), _) if !afresh => shrunk.adopt(margin, control)?,
            (slot, Some((shrinkage, standard))) => {
                *slot = Some(ShrunkScores::new(shrinkage.as_ref(), standard.dim(), margin, control)?);
            }
            _ => (),
        }
        Ok(preconditioner)
    }

    /// Writes the inner parameters at `point`, and the prior's `own`: each penalty's log sd, each block's effective
    /// degrees of freedom, and whether each term that can be left out is in.
    pub fn place(&mut self, point: &[f64], x: &mut [f64], own: &mut [f64], control: &Control) -> Result<()> {
        let Some(transport) = &mut self.transport else {
            x.copy_from_slice(point);
            return Ok(());
        };
        let (mut z, theta) = (point[..x.len()].to_vec(), &point[x.len()..]);
        self.shrunk.iter_mut().for_each(|shrunk| _ = shrunk.forward(&mut z));
        transport.forward(&z, theta, x, control)?;
        let included = self.shrunk.iter().flat_map(ShrunkScores::included);
        let values = theta.iter().copied().chain(transport.edf(theta)).chain(included);
        own.iter_mut().zip(values).for_each(|(out, value)| *out = value);
        Ok(())
    }

    /// The inverse of [`Self::place`].
    pub fn point(&mut self, x: &[f64], own: &[f64], control: &Control) -> Result<Vec<f64>> {
        let Some(transport) = &mut self.transport else { return Ok(x.to_vec()) };
        let theta = &own[..self.prior.smooths.dim()];
        let mut z = transport.inverse(x, theta, control)?;
        self.shrunk.iter_mut().for_each(|shrunk| shrunk.inverse(&mut z));
        Ok([&z, theta].concat())
    }

    /// Moves the state of any shrinkage prior, which changes this density and `point`.
    pub fn shrink(&mut self, point: &mut [f64], context: &mut Context) -> Result<()> {
        let Self { inner, transport: Some(transport), shrunk: Some(shrunk), x, .. } = self else {
            return Ok(());
        };
        let ((z, theta), control) = (point.split_at_mut(x.len()), context.control);
        shrunk.update(z, |z| transported((inner, transport, x), (z, theta), &mut [], control), context)
    }

    pub fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.transport.iter_mut().for_each(|transport| transport.persist(tape));
        self.shrunk.iter_mut().try_for_each(|shrunk| shrunk.persist(tape))
    }
}

impl<D: Gradient> Density for NonCentred<'_, D> {
    fn dim(&self) -> usize {
        self.x.len() + self.prior.smooths.dim()
    }

    fn log_density(&mut self, point: &[f64], control: &Control) -> Result<f64> {
        self.gradient(point, &mut vec![0.0; point.len()], control)
    }
}

impl<D: Gradient> Gradient for NonCentred<'_, D> {
    fn gradient(&mut self, point: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let Self { inner, prior, transport, shrunk, x } = self;
        let Some(transport) = transport else { return inner.gradient(point, gradient, control) };
        let (mut z, theta) = (point[..x.len()].to_vec(), &point[x.len()..]);
        let (gradient, by_theta) = gradient.split_at_mut(x.len());
        let mut value = shrunk.as_mut().map_or(0.0, |shrunk| shrunk.forward(&mut z));
        for (by_theta, (log, rise, fall)) in by_theta.iter_mut().zip(prior.smooths.log_priors(theta)) {
            (value, *by_theta) = (value + log, rise - fall);
        }
        if value.is_finite() {
            value += transported((inner, transport, x), (&z, theta), gradient, control)?;
        }
        if !value.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        transport.pull_back(theta, gradient, by_theta);
        shrunk.iter_mut().for_each(|shrunk| shrunk.pull_back(gradient));
        Ok(value)
    }

    fn is_surrogate(&self) -> bool {
        self.inner.is_surrogate()
    }

    fn correction(&mut self, point: &[f64], control: &Control) -> Result<f64> {
        let mut x = self.x.clone();
        self.place(point, &mut x, &mut [], control)?;
        self.inner.correction(&x, control)
    }

    fn work(&self) -> f64 {
        self.inner.work()
    }
}
