//! What is sampled: terms, a likelihood and a prior.

mod approximation;
mod curve;
mod expansion;
mod groups;
mod levels;
mod quantile;
mod rows;
mod screened;

pub use approximation::Approximation;
pub use curve::{CurveDensity, CurveTarget};
pub use expansion::Expansion;
pub use groups::{Between, GroupTerm};
pub use levels::{LevelPrior, LevelTarget};
pub use quantile::{QuantileTarget, Textbook};
pub use rows::{RowDensity, RowPass, RowTarget};
pub use screened::{ScreenedDensity, ScreenedRows};
