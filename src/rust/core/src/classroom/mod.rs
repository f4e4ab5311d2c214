//! The samplers of a first course, one to a file.

pub mod ar1;
pub mod binorm;
pub mod blocks;
pub mod builtin;
pub mod covariance;
pub mod finite;
pub mod hastings;
pub mod linear;
pub mod mvnorm;
pub mod normal;
mod simple;
pub mod walk;
