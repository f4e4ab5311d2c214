//! Regression with group effects.

use super::{joint, ordinal, smooths};
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::groups::{Grouped, Term};
use quantmc_core::regression::likelihood::laplace::Laplace;
use quantmc_core::regression::likelihood::shifted::ShiftedLaplace;
use quantmc_core::regression::prior::CovariancePrior;
use quantmc_core::regression::terms::{Block, Factor, LOCATION, SPREAD};
use quantmc_core::regression::{ByQuantile, Scale};
use quantmc_core::run::Model;

/// `width` multiplies the scale of each term's prior.
fn terms(groups: &Spec, blocks: &[Block], width: f64) -> Result<Vec<Term>> {
    let term = |spec: &Spec| {
        let predictor = if spec.flag("spread")? { SPREAD } else { LOCATION };
        let sizes: Vec<usize> = spec.numbers("sizes")?.iter().map(|&size| size as usize).collect();
        Ok(Term {
            factor: Factor::new(blocks, &spec.indices("codes")?, &spec.design("z")?, predictor),
            prior: CovariancePrior::new(&sizes, width * spec.number("scale")?),
            fixed: spec.matrix("fixed")?,
            guess: (spec.numbers("parameters")?.to_vec(), spec.matrix("effects")?),
        })
    };
    groups.parts("terms")?.iter().map(term).collect()
}

fn laplace<'a>(own: &Spec, blocks: &'a [Block]) -> Result<ShiftedLaplace<'a>> {
    let scale = if own.has("sigma") {
        Scale::Fixed(own.number("sigma")?)
    } else {
        Scale::Estimated { shape: 0.0, rate: own.number("sigma_rate")? }
    };
    let (laplace, guess) = (Laplace::new(own.number("tau")?), own.numbers("guess")?.to_vec());
    Ok(ShiftedLaplace { blocks, laplace, normal: own.normal_prior()?, scale, guess })
}

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let groups = spec.part("groups")?;
    let most_kept = groups.number("most_kept")? as usize;
    if spec.has("joint") {
        let likelihood = joint::likelihood(&spec.part("joint")?)?;
        let terms = terms(&groups, &likelihood.blocks, 1.0)?;
        let smooths = smooths::in_basis(spec, &spec.part("joint")?, 1.0)?;
        return runner.threaded(Grouped { likelihood, smooths, terms, most_kept, scored: false });
    }
    let blocks = joint::blocks(&groups.part("rows")?)?;
    let categories = if spec.has("categories") { spec.indices("categories")? } else { Vec::new() };
    let model = |own: &Spec| {
        let width = own.number("width")?;
        let (terms, smooths) = (terms(&groups, &blocks, width)?, smooths::in_basis(spec, &groups, width)?);
        let model: Box<dyn Model + Sync> = if categories.is_empty() {
            Box::new(Grouped { likelihood: laplace(own, &blocks)?, smooths, terms, most_kept, scored: true })
        } else {
            let likelihood = ordinal::likelihood(own, &blocks, &categories)?;
            Box::new(Grouped { likelihood, smooths, terms, most_kept, scored: true })
        };
        Ok((own.number("tau")?, model))
    };
    runner.threaded(ByQuantile(groups.parts("quantiles")?.iter().map(model).collect::<Result<_>>()?))
}
