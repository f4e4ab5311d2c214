//! The priors of a regression.

mod covariance;
mod effects;
mod horseshoe;
pub mod penalty;
mod shape;
mod shrinkage;

pub use covariance::CovariancePrior;
pub use effects::{EffectsPrior, Normal};
pub use horseshoe::Horseshoe;
pub use penalty::{Penalties, Penalty};
pub use shape::ShapePrior;
pub use shrinkage::{Ridge, Shrinkage};

use crate::numeric::{Frame, NormalPrior};

/// The prior on the coefficients.
pub struct Prior {
    pub normal: NormalPrior,
    /// A shrinkage prior, and the coordinates on which it acts.
    pub shrinkage: Option<(Shrinkage, Frame)>,
}

/// The scale of the asymmetric Laplace likelihood.
#[derive(Clone, Copy)]
pub enum Scale {
    Fixed(f64),
    /// With an inverse gamma prior; zeros give `1 / σ`.
    Estimated {
        shape: f64,
        rate: f64,
    },
}
