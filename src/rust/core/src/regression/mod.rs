//! Regression data, and the passes over it that come before and after sampling.

mod approximate;
mod barrier;
mod data;
mod design;
mod influence;
mod interior;
mod prior;
mod rows;
mod smooth;
mod term;

pub use approximate::{Approximation, approximate};
pub use barrier::{constrained_mode, unconstrained_mode};
pub use data::Data;
pub use design::Design;
pub use influence::Draws;
pub use interior::minimise;
pub use prior::{NormalPrior, Scale};
pub use rows::Rows;
pub use term::smoothed_term;
