//! Regression with group effects.

use super::{joint, ordinal, smooths};
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::numeric::Matrix;
use quantmc_core::regression::groups::{Between, Grouped, Term};
use quantmc_core::regression::likelihood::laplace::Laplace;
use quantmc_core::regression::likelihood::shifted::ShiftedLaplace;
use quantmc_core::regression::prior::{CovariancePrior, EffectsPrior};
use quantmc_core::regression::terms::{Block, Factor, LOCATION, SPREAD};
use quantmc_core::regression::{ByQuantile, Scale};
use quantmc_core::run::Model;

fn between(spec: &Spec) -> Result<Between> {
    let (values, effects) = (spec.numbers("values")?.to_vec(), spec.indices("effects")?);
    Ok(Between { values, effects, coefficients: spec.matrix("coefficients")? })
}

/// `width` multiplies the scale of each term's prior.
fn terms(groups: &Spec, blocks: &[Block], width: f64) -> Result<Vec<Term>> {
    let term = |spec: &Spec| {
        let z = spec.design("z")?;
        // A term that was saved before format 4 has one predictor.
        let predictors = if spec.has("predictors") {
            spec.indices("predictors")?
        } else {
            vec![if spec.flag("spread")? { SPREAD } else { LOCATION }; z.columns]
        };
        let sizes: Vec<usize> = spec.numbers("sizes")?.iter().map(|&size| size as usize).collect();
        Ok(Term {
            factor: Factor::new(blocks, &spec.indices("codes")?, &z, predictors),
            prior: EffectsPrior {
                own: CovariancePrior::new(&sizes, width * spec.number("scale")?),
                scales: spec.optional("shape_scales")?,
                least: spec.optional("least_sds")?,
                shear: if spec.has("shear") { spec.matrix("shear")? } else { Matrix::identity(z.columns) },
            },
            fixed: spec.matrix("fixed")?,
            between: if spec.has("between") {
                spec.parts("between")?.iter().map(between).collect::<Result<_>>()?
            } else {
                Vec::new()
            },
            slides: spec.optional("slides")?.first().map(|&place| place as usize - 1),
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
        let shaped = spec.part("joint")?.has("shaping");
        return runner.threaded(Grouped { likelihood, smooths, terms, most_kept, scored: shaped, shaped });
    }
    let blocks = joint::blocks(&groups.part("rows")?)?;
    let categories = if spec.has("categories") { spec.indices("categories")? } else { Vec::new() };
    let model = |own: &Spec| {
        let width = own.number("width")?;
        let (terms, smooths) = (terms(&groups, &blocks, width)?, smooths::in_basis(spec, &groups, width)?);
        let model: Box<dyn Model + Sync> = if categories.is_empty() {
            Box::new(Grouped {
                likelihood: laplace(own, &blocks)?,
                smooths,
                terms,
                most_kept,
                scored: true,
                shaped: false,
            })
        } else {
            let likelihood = ordinal::likelihood(own, &blocks, &categories)?;
            Box::new(Grouped { likelihood, smooths, terms, most_kept, scored: true, shaped: false })
        };
        Ok((own.number("tau")?, model))
    };
    runner.threaded(ByQuantile(groups.parts("quantiles")?.iter().map(model).collect::<Result<_>>()?))
}
