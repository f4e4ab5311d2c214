//! The samplers of quantmc. Nothing here knows about R.
//!
//! Five folders are shared, and each imports only those before it: [`run`], [`numeric`], [`diagnostics`], [`kernel`]
//! and [`program`]. The subjects, [`classroom`], [`regression`] and [`series`], import those and never each other.

pub mod classroom;
pub mod diagnostics;
pub mod kernel;
pub mod numeric;
pub mod program;
pub mod regression;
pub mod run;
pub mod series;
#[cfg(test)]
mod testing;

pub use run::{Control, Error, Result, Rng, Tape};
