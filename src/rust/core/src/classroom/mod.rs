//! The samplers of a first course, one to a file.

pub mod ar1;
pub mod binorm;
pub mod blocks;
pub mod builtin;
pub mod compiled;
pub mod covariance;
pub mod finite;
pub mod hastings;
pub mod hmc;
pub mod independent;
pub mod linear;
pub mod mvnorm;
pub mod normal;
pub mod nuts;
mod simple;
pub mod slice;
pub mod tempering;
pub mod walk;
