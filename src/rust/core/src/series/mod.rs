//! Time series defined by their quantiles.

pub mod autoregression;
mod barrier;
pub mod innovation;
pub mod inversion;
pub mod qar;
pub mod qar_exp;
