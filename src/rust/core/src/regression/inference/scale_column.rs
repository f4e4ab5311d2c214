//! The `sigma` column. It is the sampler's own scale, unless the fit is calibrated. The coefficients are then sampled
//! at fixed scales, and this draws the textbook model's scale given them, which feeds nothing back.

use crate::numeric::Affine;
use crate::regression::likelihood::{Laplace, Reader, Screen, check_loss};
use crate::regression::target::{QuantileTarget, Textbook};
use crate::regression::terms::Rows;
use crate::run::Context;
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// The textbook model, as the chains of one quantile share it.
pub struct TextbookLoss<'a> {
    screen: Screen<'a>,
    censored: Rows,
    laplace: Laplace,
    shape: f64,
    rate: f64,
}

/// An engine's set-up for one quantile, with that of a calibrated fit's `sigma` column.
pub type WithTextbook<'a, T> = (Arc<T>, Option<Arc<TextbookLoss<'a>>>);

impl<'a> TextbookLoss<'a> {
    /// Prepares for coefficients that come in the coordinates of `basis`, if `target` is calibrated.
    pub fn of(target: &QuantileTarget<'a>, basis: &Affine, control: &Control) -> Result<Option<Arc<Self>>> {
        let Some(Textbook { data, shape, rate }) = target.textbook else { return Ok(None) };
        let screen = Screen::new(data, target.tau, basis.clone(), control)?;
        Ok(Some(Arc::new(Self {
            censored: Rows::censored(&data, basis, control)?,
            laplace: Laplace::new(target.tau),
            shape: shape + data.weights.iter().sum::<f64>(),
            rate: rate + screen.at_centre,
            screen,
        })))
    }
}

#[derive(Default)]
pub struct ScaleColumn<'a> {
    textbook: Option<(Arc<TextbookLoss<'a>>, Reader)>,
    sigma: f64,
}

impl<'a> ScaleColumn<'a> {
    pub fn new(loss: Option<Arc<TextbookLoss<'a>>>) -> Self {
        let Some(loss) = loss else { return Self::default() };
        let (sigma, reader) = ((loss.rate / loss.shape).max(1e-100), loss.screen.reader());
        Self { textbook: Some((loss, reader)), sigma }
    }

    /// Takes the sampler's `own` scale. A calibrated fit instead draws each censored response at `u` and the last
    /// scale, and then the scale.
    #[inline]
    pub fn update(
        &mut self,
        u: &[f64],
        context: &mut Context,
        own: impl FnOnce(&mut Context) -> Result<f64>,
    ) -> Result<()> {
        let Some((loss, reader)) = &mut self.textbook else {
            return own(context).map(|sigma| self.sigma = sigma);
        };
        let TextbookLoss { screen, censored, laplace, shape, rate } = loss.as_ref();
        let mut total = rate + screen.change::<false>(u, &mut [], reader, context.control)?;
        for (i, fitted) in censored.z.times(u).into_iter().enumerate() {
            let [lower, upper] =
                [censored.lower[i], censored.upper[i]].map(|end| (end - fitted) / self.sigma);
            let residual = self.sigma * laplace.draw_between(lower, upper, &mut context.rng);
            total += censored.weights[i] * check_loss(residual, laplace.tau);
        }
        self.sigma = total / context.rng.gamma(*shape);
        Ok(())
    }

    /// Writes the coefficients at `u`, and then the scale if `row` has a place for it.
    #[inline]
    pub fn write(&self, basis: &Affine, u: &[f64], row: &mut [f64]) {
        basis.place(u, row);
        row[basis.dim()..].fill(self.sigma);
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        if self.textbook.is_some() {
            tape.number(&mut self.sigma);
        }
    }
}
