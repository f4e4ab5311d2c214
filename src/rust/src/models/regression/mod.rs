//! Reads a regression's target, and starts the engine that R's plan names.

pub mod curve;
mod groups;
pub mod joint;
mod levels;
pub mod prior;
pub mod quantile;
mod rows;

use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::engine::Engine;

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    // The quantiles of one fit may differ in their engine, but not in their kind of target.
    let named = |name: &str| Engine::named(name).ok_or_else(|| spec.unknown());
    let engines = spec.texts("engine")?.into_iter().map(named).collect::<Result<Vec<Engine>>>()?;
    match (engines[0], spec.text("likelihood")?) {
        (Engine::Curve, _) => curve::sample(spec, runner),
        (Engine::Levels, _) => levels::sample(spec, runner),
        (Engine::Groups, _) | (_, "joint" | "ordinal") => rows::sample(spec, engines[0], runner),
        _ => quantile::sample(spec, &engines, runner),
    }
}
