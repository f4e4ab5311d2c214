//! What the responses say about their fitted values.

pub mod censored;
pub mod conditional;
mod count;
pub mod joint;
pub mod knots;
pub mod laplace;
pub mod ordinal;
pub mod screen;
pub mod shaping;
mod shell;
pub mod shifted;
mod sieve;
mod smoothed;

pub use smoothed::{smoothed_powell, smoothed_term};
