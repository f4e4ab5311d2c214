//! The samplers of quantmc. Nothing here knows about R.
//!
//! Four rooms are shared, and each imports only those before it: [`run`], [`numeric`], [`diagnostics`]
//! and [`kernel`]. The subjects, [`classroom`], [`regression`] and [`series`], import those and never
//! each other.

pub mod classroom;
pub mod diagnostics;
pub mod kernel;
pub mod numeric;
pub mod regression;
pub mod run;
pub mod series;
#[cfg(test)]
mod testing;

pub use run::{Control, Error, Result, Rng, Tape};
