//! Regression of ordered categories.

use super::{joint, smooths};
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::ByQuantile;
use quantmc_core::regression::likelihood::{laplace::Laplace, ordinal::Ordinal};
use quantmc_core::regression::{terms::Block, ungrouped::Ungrouped};
use quantmc_core::run::Model;

pub fn likelihood<'a>(own: &Spec, blocks: &'a [Block], categories: &'a [usize]) -> Result<Ordinal<'a>> {
    let (laplace, guess) = (Laplace::new(own.number("tau")?), own.numbers("guess")?.to_vec());
    Ok(Ordinal {
        blocks,
        categories,
        laplace,
        normal: own.normal_prior()?,
        log_gap: own.number("log_gap")?,
        guess,
    })
}

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let standard = spec.part("standard")?;
    let (blocks, categories) = (joint::blocks(&standard.part("rows")?)?, spec.indices("categories")?);
    let model = |own: &Spec| {
        let smooths = smooths::in_basis(spec, &standard, own.number("width")?)?;
        let model = Ungrouped { likelihood: likelihood(own, &blocks, &categories)?, smooths };
        Ok((own.number("tau")?, Box::new(model) as Box<dyn Model + Sync>))
    };
    runner.threaded(ByQuantile(standard.parts("quantiles")?.iter().map(model).collect::<Result<_>>()?))
}
