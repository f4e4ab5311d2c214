//! A regression's group effects.

use crate::spec::Spec;
use quantmc_core::Result;
use quantmc_core::numeric::Matrix;
use quantmc_core::regression::engine::Keeping;
use quantmc_core::regression::prior::{CovariancePrior, EffectsPrior};
use quantmc_core::regression::target::{Between, GroupTerm};
use quantmc_core::regression::terms::{Block, Factor, LOCATION, SPREAD};

fn between(spec: &Spec) -> Result<Between> {
    let (values, effects) = (spec.numbers("values")?.to_vec(), spec.indices("effects")?);
    Ok(Between { values, effects, coefficients: spec.matrix("coefficients")? })
}

/// Those of a `model`, if it has any. `width` multiplies the scale of each one's prior.
pub fn terms(model: &Spec, blocks: &[Block], width: f64) -> Result<Vec<GroupTerm>> {
    if !model.has("groups") {
        return Ok(Vec::new());
    }
    let term = |spec: &Spec| {
        let z = spec.design("z")?;
        // A term that was saved before format 4 has one predictor.
        let predictors = if spec.has("predictors") {
            spec.indices("predictors")?
        } else {
            vec![if spec.flag("spread")? { SPREAD } else { LOCATION }; z.columns]
        };
        let sizes: Vec<usize> = spec.numbers("sizes")?.iter().map(|&size| size as usize).collect();
        Ok(GroupTerm {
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
    model.part("groups")?.parts("terms")?.iter().map(term).collect()
}

pub fn keeping(model: &Spec) -> Result<Keeping> {
    if !model.has("groups") {
        return Ok(Keeping::default());
    }
    let groups = model.part("groups")?;
    Ok(Keeping { most: groups.number("most_kept")? as usize, scores: groups.number("scores")? > 0.0 })
}
