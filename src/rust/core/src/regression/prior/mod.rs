//! The priors of a regression. None sees the rows.

mod coefficients;
mod covariance;
mod effects;
mod gaps;
mod horseshoe;
mod lasso;
mod mixture;
mod nuisance;
mod penalty;
mod ridge;
mod scale;
mod shape;
mod shrinkage;
mod spike_slab;

pub use coefficients::Prior;
pub use covariance::CovariancePrior;
pub use effects::{EffectsNormal, EffectsPrior};
pub use gaps::GapPrior;
pub use horseshoe::Horseshoe;
pub use lasso::{FixedLasso, Lasso};
pub use mixture::ScaleMixture;
pub use nuisance::NuisancePrior;
pub use penalty::{Penalties, Penalty, Placed, penalty_weight};
pub use ridge::Ridge;
pub use scale::Scale;
pub use shape::ShapePrior;
pub use shrinkage::{LocalScales, NoShrinkage, Shrinkage};
pub use spike_slab::SpikeSlab;
