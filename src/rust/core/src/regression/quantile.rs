//! A regression at one quantile: its rows, the scale of their likelihood, and a prior.

use super::frame::approximate;
use super::scale_column::{Loss, Textbook};
use super::{Approximation, Data, Prior, Scale};
use crate::numeric::{Frame, Matrix};
use crate::{Control, Result};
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

    pub(super) fn approximate(&self, tau: f64, control: &Control) -> Result<Approximation> {
        approximate(&self.data, tau, &self.prior.normal, self.scale, (&self.root, self.spread), control)
    }
}
