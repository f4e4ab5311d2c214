//! The samplers of a regression. R names one in its plan, and [`Engine`] starts it.

mod by_quantile;
#[cfg(test)]
pub mod calibration;
mod choice;
mod curve;
mod gibbs;
mod gradient;
mod groups;
mod levels;
mod screened;
mod shrunk;

pub use by_quantile::ByQuantile;
pub use choice::{Engine, Sampler};
pub use curve::CurveEngine;
pub use groups::Keeping;
pub use levels::{LatentLevelEngine, LevelEngine};
