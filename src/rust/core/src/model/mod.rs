//! The models: each puts a density, a start and kernels together as a chain.

pub mod ar1;
pub mod binorm;
pub mod blocks;
pub mod bqr;
pub mod bqr_gibbs;
pub mod by_quantile;
mod cache;
pub mod covariance;
pub mod finite;
pub mod hastings;
pub mod linear;
pub mod mvnorm;
pub mod normal;
pub mod qar;
pub mod qar_exp;
pub mod scale_column;
mod simple;
pub mod walk;
