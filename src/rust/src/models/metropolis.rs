//! The samplers that take a target, a proposal or conditionals from the user.

use super::target::{Called, Native, Source};
use crate::callback::{Callback, UserProposal};
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::classroom::blocks::{Block, Blocks, Update};
use quantmc_core::classroom::hastings::Hastings;
use quantmc_core::classroom::walk::{Bounded, Walk};
use quantmc_core::classroom::{
    hmc::Hmc, independent::Independent, nuts::Nuts, slice::Slice, tempering::Tempering,
};
use quantmc_core::kernel::Step;

/// Runs a model of the spec's target: on R's thread if that must be called, and otherwise as `run` says.
macro_rules! on_target {
    ($spec:ident, $runner:ident, $run:ident, |$target:ident| $model:expr) => {{
        let own = $spec.part("target")?;
        if own.has("fun") {
            let $target = Called::new($spec, $runner.host)?;
            $runner.in_turn($model)
        } else {
            let source = Source::new(&own, $runner.host)?;
            let $target = Native::new(&source);
            source.report($runner.$run($model)?)
        }
    }};
}

fn step(spec: &Spec) -> Result<Step> {
    Ok(Step { factor: spec.matrix("factor")?, uniform: spec.flag("uniform")?, adapt: spec.flag("adapt")? })
}

fn bounded<D>(spec: &Spec, target: D) -> Result<Bounded<'_, D>> {
    Ok(Bounded { target, lower: spec.numbers("lower")?, upper: spec.numbers("upper")? })
}

fn proposal<'a>(spec: &Spec, runner: &Runner<'a>) -> Result<UserProposal<'a>> {
    let callback = |name: &str| Callback::new(&spec.part(name)?, runner.host);
    let log_density = spec.has("log_density").then(|| callback("log_density")).transpose()?;
    Ok(UserProposal { draw: callback("draw")?, log_density })
}

pub fn walk(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let step = step(&spec.part("step")?)?;
    on_target!(spec, runner, threaded, |target| Walk { target: bounded(spec, target)?, step })
}

pub fn slice(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (widths, adapt) = (spec.numbers("widths")?, spec.flag("adapt")?);
    on_target!(spec, runner, threaded, |target| Slice { target: bounded(spec, target)?, widths, adapt })
}

pub fn tempering(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let temperatures = spec.numbers("temperatures")?;
    on_target!(spec, runner, threaded, |target| Tempering { target: bounded(spec, target)?, temperatures })
}

pub fn nuts(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (lower, upper, acceptance) =
        (spec.numbers("lower")?, spec.numbers("upper")?, spec.number("acceptance")?);
    on_target!(spec, runner, threaded, |target| Nuts { target, lower, upper, acceptance })
}

pub fn hmc(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (step, steps, paths) = (spec.number("step")?, spec.number("steps")? as usize, spec.flag("paths")?);
    on_target!(spec, runner, threaded, |target| Hmc { target, step, steps, paths })
}

pub fn hastings(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let proposal = proposal(spec, runner)?;
    on_target!(spec, runner, in_turn, |target| Hastings { target, proposal })
}

pub fn independent(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (proposal, offset) = (proposal(spec, runner)?, spec.number("offset")?);
    let log_bound = spec.optional("log_bound")?.first().copied();
    on_target!(spec, runner, in_turn, |target| Independent { target, proposal, offset, log_bound })
}

pub fn blocks(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let block = |spec: &Spec| {
        let (callback, range) =
            (Callback::new(&spec.part("callback")?, runner.host)?, spec.indices("range")?);
        let update = if spec.has("step") {
            Update::Metropolis(callback, step(&spec.part("step")?)?)
        } else {
            Update::Draw(callback)
        };
        Ok(Block { name: spec.text("name")?.to_owned(), range: range[0]..range[1] + 1, update })
    };
    let blocks = spec.parts("blocks")?.iter().map(block).collect::<Result<Vec<_>>>()?;
    let size = blocks.iter().map(|block| block.range.len()).sum();
    let stored = if spec.has("stored") { spec.indices("stored")? } else { (0..size).collect() };
    runner.in_turn(Blocks { blocks, random_scan: spec.flag("random_scan")?, stored })
}
