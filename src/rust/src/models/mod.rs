//! Turns R's description of a model into the core's, and runs it.

mod classroom;
mod local;
mod metropolis;
pub mod qar;
pub mod regression;
pub mod target;

use crate::host::Host;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;

pub fn sample(arguments: &Spec, host: &Host) -> Result<Robj> {
    let spec = &arguments.part("model")?;
    let run = match spec.text("kind")? {
        "ar1" => classroom::ar1,
        "binorm" => classroom::binorm,
        "blocks" => metropolis::blocks,
        "bqr" => regression::sample,
        "caviar" => qar::caviar,
        "covariance" => classroom::covariance,
        "discrete" => classroom::discrete,
        "hastings" => metropolis::hastings,
        "hmc" => metropolis::hmc,
        "independent" => metropolis::independent,
        "linear" => classroom::linear,
        "local" => local::sample,
        "markov" => classroom::markov,
        "mvnorm" => classroom::mvnorm,
        "normal" => classroom::normal,
        "nuts" => metropolis::nuts,
        "qar" => qar::qar,
        "slice" => metropolis::slice,
        "tempering" => metropolis::tempering,
        "walk" => metropolis::walk,
        _ => return Err(spec.unknown()),
    };
    run(spec, &Runner::new(arguments, host)?)
}
