//! Coordinates in which penalised coefficients follow the scales of their prior, so that no funnel is left.

mod dense;
mod density;
mod state;
mod surrogate;
mod transport;

pub use density::{NonCentred, Reference};
pub use surrogate::Surrogate;
