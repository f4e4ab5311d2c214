//! Time series defined by their quantiles.

mod anchored;
pub mod autoregression;
mod barrier;
pub mod caviar;
pub mod dynamic;
pub mod innovation;
pub mod inversion;
pub mod lambda;
pub mod qar;
pub mod qar_exp;
mod recursion;
pub mod stacked;
