//! The samplers of quantmc. Nothing here knows about R.
//!
//! Five folders are shared, and each imports only those before it: [`run`], [`numeric`], [`diagnostics`], [`kernel`]
//! and [`program`]. The subjects, [`classroom`], [`regression`] and [`series`], import those and never each other.
//!
//! Each tuned number says where it came from. A *round choice* has no derivation, source or recorded measurement, so
//! its comment gives what it trades off. Unless that comment says otherwise, it affects speed and mixing, and leaves
//! the posterior as it is. Bounds such as 1e-100 and 1e-300 only keep a number finite or positive.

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
