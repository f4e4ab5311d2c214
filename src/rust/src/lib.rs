//! The bridge between R and `quantmc-core`: conversion, callbacks and interrupts.
//!
//! Every entry point takes a list of arguments that R has already checked, and the host list that
//! `native()` in R supplies. None raises an R error: failures are returned as data.

mod analysis;
mod callback;
mod host;
mod models;
mod sampling;
mod spec;

use extendr_api::prelude::*;
use host::Host;

#[extendr]
fn rust_sample(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, models::sample)
}

#[extendr]
fn rust_diagnose(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::diagnose)
}

#[extendr]
fn rust_triangle(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::triangle)
}

#[extendr]
fn rust_spread(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::spread)
}

#[extendr]
fn rust_minimise(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::minimise)
}

#[extendr]
fn rust_smooth(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::smooth)
}

#[extendr]
fn rust_curve(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, models::regression::curve::evaluate)
}

#[extendr]
fn rust_target(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, models::target::evaluate)
}

#[extendr]
fn rust_influence(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::influence)
}

#[extendr]
fn rust_log_lik(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::log_lik)
}

#[extendr]
fn rust_joint(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::joint)
}

#[extendr]
fn rust_across(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::across)
}

#[extendr]
fn rust_innovation(arguments: List, host: List) -> Robj {
    Host::enter(arguments, host, analysis::innovation)
}

extendr_module! {
    mod quantmc;
    fn rust_sample;
    fn rust_diagnose;
    fn rust_triangle;
    fn rust_spread;
    fn rust_minimise;
    fn rust_smooth;
    fn rust_curve;
    fn rust_target;
    fn rust_influence;
    fn rust_log_lik;
    fn rust_joint;
    fn rust_across;
    fn rust_innovation;
}
