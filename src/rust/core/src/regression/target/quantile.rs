//! A regression at one quantile under the check loss, whose engines need not read every row.

use crate::numeric::Matrix;
use crate::regression::prior::{Prior, Scale};
use crate::regression::terms::Data;

pub struct QuantileTarget<'a> {
    pub data: Data<'a>,
    pub tau: f64,
    pub prior: Prior,
    pub scale: Scale,
    /// The triangular factor of the weighted `[X y]`.
    pub root: Matrix,
    /// A rough scale of the errors.
    pub spread: f64,
    /// For a calibrated fit, whose `scale` is fixed: the model that gives the `sigma` column.
    pub textbook: Option<Textbook<'a>>,
}

/// The rows as the user gave them, and the inverse gamma prior of their scale.
#[derive(Clone, Copy)]
pub struct Textbook<'a> {
    pub data: Data<'a>,
    pub shape: f64,
    pub rate: f64,
}

impl QuantileTarget<'_> {
    /// The coefficients, then the scale unless the user fixed it.
    pub fn width(&self) -> usize {
        self.data.design.columns + usize::from(self.textbook.is_some() || self.scale.fixed().is_none())
    }
}
