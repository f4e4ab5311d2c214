//! The samplers of quantmc. Nothing here knows about R.
//!
//! A [`model`] puts a [`density`] and some [`kernel`]s together as a [`run::Chain`], and
//! [`run`] drives every chain with one loop.

mod control;
pub mod density;
pub mod diagnostics;
mod error;
pub mod kernel;
pub mod model;
pub mod numeric;
pub mod regression;
mod rng;
pub mod run;
mod tape;
#[cfg(test)]
mod testing;

pub use control::Control;
pub use error::{Error, Result};
pub use rng::Rng;
pub use tape::Tape;
