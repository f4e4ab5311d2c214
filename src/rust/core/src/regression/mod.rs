//! Quantile regression: [`terms`], a [`likelihood`] and a [`prior`], put together in [`sampler`] for one
//! quantile, in [`joint`] for all at once, and in [`groups`] for either with group effects.
//! Each of them takes [`smooths`]. A [`nonlinear`] quantile has a posterior of its own, and a factor of many
//! [`levels`] a sampler.

mod by_quantile;
mod direct;
mod frame;
mod gibbs;
pub mod groups;
mod influence;
pub mod joint;
pub mod levels;
pub mod likelihood;
pub mod nonlinear;
mod pilot;
mod posterior;
pub mod prior;
mod quantile;
mod scale_column;
mod shrunk;
pub mod smooths;
mod surrogate;
pub mod terms;
pub mod ungrouped;

pub use by_quantile::ByQuantile;
pub use influence::Draws;
pub use pilot::minimise;
pub use prior::{Prior, Scale, Shrinkage};
pub use quantile::Regression;
pub use scale_column::Textbook;
pub use terms::Data;

use crate::run::Model;
use frame::Approximation;
use likelihood::smoothed_term;
use terms::Rows;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Auto,
    /// As `Auto`, for so many rows that a shrinkage prior moves the coefficients little.
    Screened,
    Gibbs,
    Metropolis,
}

/// The sampler that suits a regression. Every one of them draws from the same posterior.
pub fn sampler<'a>(regression: Regression<'a>, method: Method) -> Box<dyn Model + Sync + 'a> {
    if let Some(prior) = regression.prior.shrinkage.clone().filter(|_| method == Method::Screened) {
        Box::new(shrunk::Shrunk::new(regression, prior))
    } else if regression.prior.shrinkage.is_some() || method == Method::Gibbs {
        Box::new(gibbs::BqrGibbs::new(regression, method == Method::Auto))
    } else {
        Box::new(direct::Bqr::new(regression, method == Method::Metropolis))
    }
}
