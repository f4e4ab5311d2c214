//! A regression at one quantile: its rows, the scale of their likelihood, and a prior.

use super::frame::approximate;
use super::scale_column::{Loss, Textbook};
use super::{Approximation, Data, Prior, Scale};
use crate::numeric::{Frame, Matrix, NormalPrior};
use crate::run::Job;
use crate::{Control, Result, Rng};
use std::sync::Arc;

/// Starts are this many approximate posterior standard deviations from the centre.
pub(super) const DISPERSION: f64 = 1.5;

/// A quantile regression, whatever the quantile and the sampler.
pub struct Regression<'a> {
    pub data: Data<'a>,
    pub prior: Prior,
    pub scale: Scale,
    /// The triangular factor of the weighted `[X y]`.
    pub root: Matrix,
    /// A rough scale of the errors.
    pub spread: f64,
    /// For a calibrated fit, whose `scale` is fixed: the model that gives the `sigma` column.
    pub textbook: Option<Textbook<'a>>,
}

/// A sampler's set-up for one quantile, with that of a calibrated fit's `sigma` column.
pub(super) type Shared<'a, T> = (Arc<T>, Option<Arc<Loss<'a>>>);

impl<'a> Regression<'a> {
    /// The coefficients, then the scale unless the user fixed it.
    pub(super) fn width(&self) -> usize {
        let estimated = self.textbook.is_some() || matches!(self.scale, Scale::Estimated { .. });
        self.data.design.columns + usize::from(estimated)
    }

    pub(super) fn textbook_loss(
        &self,
        tau: f64,
        frame: &Frame,
        control: &Control,
    ) -> Result<Option<Arc<Loss<'a>>>> {
        self.textbook.map(|textbook| textbook.loss(tau, frame, control)).transpose()
    }

    /// The coordinates in which a chain moves. Its saved state starts with them, as coefficients, so
    /// that it does not depend on how they were found.
    pub(super) fn frame_for(&self, job: &Job, control: &Control) -> Result<Approximation> {
        let Some((_, frame)) = self.prior.shrinkage.as_ref().filter(|_| job.state.is_empty()) else {
            return self.frame_under(&self.prior.normal, job, control);
        };
        let sigma = if let Scale::Fixed(sigma) = self.scale { sigma } else { 0.4 * self.spread };
        Ok(Approximation { frame: frame.clone(), sigma })
    }

    /// Those that suit the posterior under a normal `prior`.
    pub(super) fn frame_under(
        &self,
        prior: &NormalPrior,
        job: &Job,
        control: &Control,
    ) -> Result<Approximation> {
        Approximation::saved(job, self.data.design.columns).map_or_else(
            || approximate(&self.data, job.tau, prior, self.scale, (&self.root, self.spread), control),
            Ok,
        )
    }
}

/// `dim` coordinates at random, but for any coefficients that `job` gives.
pub(super) fn start(job: &Job, frame: &Frame, dim: usize, spread: f64, rng: &mut Rng) -> Vec<f64> {
    let mut start = rng.normals(dim, spread);
    if let Some(given) = job.start.get(..frame.dim()) {
        start[..frame.dim()].copy_from_slice(&frame.coordinates(given));
    }
    start
}
