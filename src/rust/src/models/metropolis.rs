//! The samplers that take a target, a proposal or conditionals from the user.

use crate::callback::{Callback, UserProposal};
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::classroom::blocks::{Block, Blocks, Update};
use quantmc_core::classroom::builtin::{Mixture, Target};
use quantmc_core::classroom::hastings::Hastings;
use quantmc_core::classroom::walk::{Bounded, Walk};
use quantmc_core::kernel::Step;

fn builtin(spec: &Spec) -> Result<Target> {
    Ok(match spec.text("kind")? {
        "t" => Target::StudentT { df: spec.number("df")? },
        "beta" => Target::Beta { a: spec.number("a")?, b: spec.number("b")? },
        "gamma" => Target::Gamma { shape: spec.number("shape")?, rate: spec.number("rate")? },
        "mixture" => {
            let components = spec.parts("components")?.iter().map(Spec::affine).collect::<Result<_>>()?;
            Target::Mixture(Mixture::new(components, spec.numbers("weights")?))
        }
        _ => return Err(spec.unknown()),
    })
}

fn step(spec: &Spec) -> Result<Step> {
    Ok(Step { factor: spec.matrix("factor")?, uniform: spec.flag("uniform")?, adapt: spec.flag("adapt")? })
}

pub fn walk(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (target, step) = (spec.part("target")?, step(&spec.part("step")?)?);
    let (lower, upper) = (spec.numbers("lower")?, spec.numbers("upper")?);
    if target.has("fun") {
        runner.in_turn(Walk {
            target: Bounded { target: Callback::new(&target, runner.host)?, lower, upper },
            step,
        })
    } else {
        runner.threaded(Walk { target: Bounded { target: builtin(&target)?, lower, upper }, step })
    }
}

pub fn hastings(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let callback = |name: &str| Callback::new(&spec.part(name)?, runner.host);
    let log_density = spec.has("log_density").then(|| callback("log_density")).transpose()?;
    let (proposal, target) = (UserProposal { draw: callback("draw")?, log_density }, spec.part("target")?);
    if target.has("fun") {
        runner.in_turn(Hastings { target: callback("target")?, proposal })
    } else {
        runner.in_turn(Hastings { target: builtin(&target)?, proposal })
    }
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
    let blocks = spec.parts("blocks")?.iter().map(block).collect::<Result<_>>()?;
    runner.in_turn(Blocks { blocks, random_scan: spec.flag("random_scan")? })
}
