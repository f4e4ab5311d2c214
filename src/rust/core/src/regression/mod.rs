//! Quantile regression: [`terms`], a [`likelihood`] and a [`prior`], put together in [`sampler`] for one
//! quantile, in [`joint`] for all at once, and in [`groups`] for either with group effects.
//! Each of them takes [`smooths`]. A [`nonlinear`] quantile has a posterior of its own.

mod by_quantile;
mod direct;
mod frame;
mod gibbs;
pub mod groups;
mod influence;
pub mod joint;
pub mod likelihood;
pub mod nonlinear;
mod pilot;
mod posterior;
pub mod prior;
mod quantile;
mod scale_column;
pub mod smooths;
pub mod terms;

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
    Gibbs,
    Metropolis,
}

/// The sampler that suits a regression. Every one of them draws from the same posterior.
pub fn sampler<'a>(regression: Regression<'a>, method: Method) -> Box<dyn Model + Sync + 'a> {
    if regression.prior.shrinkage.is_some() || method == Method::Gibbs {
        Box::new(gibbs::BqrGibbs::new(regression, method == Method::Auto))
    } else {
        Box::new(direct::Bqr::new(regression, method == Method::Metropolis))
    }
}
