//! What the steps of a Gibbs sweep read.

use crate::numeric::Matrix;
use crate::regression::prior::{LocalScales, Scale, Shrinkage};
use crate::regression::target::Approximation;
use crate::regression::terms::Rows;
use std::sync::Arc;

/// What the chains of one quantile share, in the coordinates of `fit.preconditioner`.
pub struct GibbsSetup {
    pub fit: Approximation,
    pub rows: Rows,
    pub prior_precision: Matrix,
    pub prior_shift: Vec<f64>,
    pub shrinkage: Arc<dyn Shrinkage>,
    pub scale: Scale,
    pub tau: f64,
    pub accelerated: bool,
    /// Whether every row's likelihood is a mixture of normals. That of Powell's model is not, nor
    /// that of a count or of a weighted censored row.
    pub has_mixture: bool,
    /// Whether the coefficients are drawn through a matrix of rows by rows.
    pub dual: bool,
    /// Whether they are also too many for marginal moves.
    pub wide: bool,
}

impl GibbsSetup {
    /// The prior of a wide model, if it has local scales. Cheap moves then replace most dual draws.
    pub fn wide_scales(&self) -> Option<&dyn LocalScales> {
        self.shrinkage.local_scales().filter(|_| self.wide)
    }

    /// `θ` and `κ²`.
    pub fn mixture(&self) -> (f64, f64) {
        let product = self.tau * (1.0 - self.tau);
        ((1.0 - 2.0 * self.tau) / product, 2.0 / product)
    }
}
