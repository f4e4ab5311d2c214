//! The `sigma` column of a calibrated fit. The coefficients are sampled at fixed scales; this draws
//! the textbook model's scale given them, and feeds nothing back.

use crate::numeric::Frame;
use crate::regression::likelihood::laplace::{Laplace, check_loss};
use crate::regression::likelihood::screen::{Reader, Screen};
use crate::regression::{Data, Rows};
use crate::run::Context;
use crate::{Control, Result, Tape};
use std::sync::Arc;

/// The rows as the user gave them, and the inverse gamma prior of their scale.
#[derive(Clone, Copy)]
pub struct Textbook<'a> {
    pub data: Data<'a>,
    pub shape: f64,
    pub rate: f64,
}

/// What the chains of one quantile share.
pub struct Loss<'a> {
    screen: Screen<'a>,
    censored: Rows,
    laplace: Laplace,
    shape: f64,
    rate: f64,
}

impl<'a> Textbook<'a> {
    /// Prepares for coefficients that come in the coordinates of `frame`.
    pub fn loss(&self, tau: f64, frame: &Frame, control: &Control) -> Result<Arc<Loss<'a>>> {
        let screen = Screen::new(self.data, tau, frame.clone(), control)?;
        Ok(Arc::new(Loss {
            censored: Rows::censored(&self.data, frame, control)?,
            laplace: Laplace::new(tau),
            shape: self.shape + self.data.weights.iter().sum::<f64>(),
            rate: self.rate + screen.at_centre,
            screen,
        }))
    }
}

pub struct ScaleColumn<'a> {
    loss: Arc<Loss<'a>>,
    reader: Reader,
    pub sigma: f64,
}

impl<'a> ScaleColumn<'a> {
    /// A column that starts with a draw at `u`.
    pub fn new(loss: Arc<Loss<'a>>, u: &[f64], context: &mut Context) -> Result<Self> {
        let sigma = (loss.rate / loss.shape).max(1e-100);
        let mut column = Self { reader: loss.screen.reader(), loss, sigma };
        column.draw(u, context)?;
        Ok(column)
    }

    /// Draws each censored response at the last scale, and then the scale.
    pub fn draw(&mut self, u: &[f64], context: &mut Context) -> Result<()> {
        let Loss { screen, censored, laplace, shape, rate } = self.loss.as_ref();
        let mut total = rate + screen.change::<false>(u, &mut [], &mut self.reader, context.control)?;
        for (i, fitted) in censored.z.times(u).into_iter().enumerate() {
            let [lower, upper] =
                [censored.lower[i], censored.upper[i]].map(|end| (end - fitted) / self.sigma);
            let residual = self.sigma * laplace.draw_between(lower, upper, &mut context.rng);
            total += censored.weights[i] * check_loss(residual, laplace.tau);
        }
        self.sigma = total / context.rng.gamma(*shape);
        Ok(())
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.number(&mut self.sigma);
    }
}
