//! Targets whose likelihood scores every row. R gives those rows in standard units, with their `basis`.

use super::{groups, joint, prior};
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::numeric::Affine;
use quantmc_core::regression::engine::{ByQuantile, Engine};
use quantmc_core::regression::likelihood::{Laplace, LaplaceRows, Likelihood, Ordinal};
use quantmc_core::regression::prior::{GapPrior, NuisancePrior, Scale};
use quantmc_core::regression::target::RowTarget;
use quantmc_core::regression::terms::{Block, Shift};

/// A likelihood, the prior on its own parameters, and any shift to the quantile at which the normal prior acts.
type Parts<'a> = (Box<dyn Likelihood + 'a>, Box<dyn NuisancePrior>, Option<Shift>);

/// `own` is one quantile's part of `spec`, or all of a joint fit's.
fn likelihood<'a>(spec: &Spec, own: &Spec, blocks: &'a [Block]) -> Result<Parts<'a>> {
    let laplace = || own.number("tau").map(Laplace::new);
    let guess = own.optional("guess")?;
    Ok(match spec.text("likelihood")? {
        "joint" => {
            let joint = joint::likelihood(own, blocks)?;
            let shift = joint.shift(joint.anchor, own.number("prior_at")?);
            (Box::new(joint), Box::new(joint::shape_prior(&own.part("shape")?)?), Some(shift))
        }
        "ordinal" => {
            let ordinal =
                Ordinal { blocks, categories: spec.indices("categories")?, laplace: laplace()?, guess };
            (Box::new(ordinal), Box::new(GapPrior { mean: own.number("log_gap")? }), None)
        }
        _ => {
            let fixed_scale = own.optional("sigma")?.first().copied();
            let estimated = Scale::Estimated { shape: 0.0, rate: own.number("sigma_rate")? };
            let rows = LaplaceRows { blocks, laplace: laplace()?, fixed_scale, guess };
            (Box::new(rows), Box::new(fixed_scale.map_or(estimated, Scale::Fixed)), None)
        }
    })
}

pub fn sample(spec: &Spec, engine: Engine, runner: &Runner) -> Result<Robj> {
    let name = if spec.text("likelihood")? == "joint" { "joint" } else { "standard" };
    let standard = spec.part(name)?;
    let quantiles = if name == "joint" { vec![spec.part(name)?] } else { standard.parts("quantiles")? };
    let (blocks, basis) = (joint::blocks(&standard.part("rows")?)?, standard.part("basis")?);
    let basis = Affine { centre: basis.numbers("centre")?.to_vec(), factor: basis.matrix("location")? };
    let target = |own: &Spec| {
        let (likelihood, nuisance, shift) = likelihood(spec, own, &blocks)?;
        let groups = groups::terms(spec, &blocks, prior::width(own)?)?;
        Ok(RowTarget {
            basis: basis.clone(),
            groups,
            likelihood,
            prior: prior::read(spec, own)?,
            shift,
            nuisance,
        })
    };
    let targets = quantiles.iter().map(target).collect::<Result<Vec<RowTarget>>>()?;
    let keeping = groups::keeping(spec)?;
    // The one job of a joint fit has the key 0.
    let keyed = |(own, target): (&Spec, _)| {
        Ok((own.optional("tau")?.first().copied().unwrap_or(0.0), engine.for_rows(target, keeping)?))
    };
    runner.threaded(ByQuantile(quantiles.iter().zip(&targets).map(keyed).collect::<Result<_>>()?))
}
