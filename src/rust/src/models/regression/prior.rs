//! The prior on a regression's coefficients.

use crate::spec::Spec;
use quantmc_core::Result;
use quantmc_core::regression::prior::{Horseshoe, Penalties, Penalty, Prior, Shrinkage};

/// What multiplies the scales of one quantile's smooths and group effects.
pub fn width(own: &Spec) -> Result<f64> {
    Ok(own.optional("width")?.first().copied().unwrap_or(1.0))
}

/// `spec` holds what all quantiles share, and `own` the rest.
pub fn read(spec: &Spec, own: &Spec) -> Result<Prior> {
    let part = own.has("shrinkage").then(|| own.part("shrinkage")).transpose()?;
    let shrinkage = part.map(|part| Ok((shrinkage(&part)?, part.affine()?))).transpose()?;
    Ok(Prior { normal: own.normal_prior()?, shrinkage, smooths: penalties(spec, width(own)?)? })
}

fn shrinkage(spec: &Spec) -> Result<Shrinkage> {
    if spec.has("rates") {
        let rates = spec.indices("columns")?.into_iter().zip(spec.numbers("rates")?.iter().copied());
        return Ok(Shrinkage::FixedLasso(rates.collect()));
    }
    if spec.text("kind")? == "horseshoe" {
        let (columns, global, slab) =
            (spec.indices("columns")?, spec.number("global")?, spec.number("slab")?);
        return Ok(Shrinkage::Horseshoe(Horseshoe { columns, global, slab }));
    }
    if spec.text("kind")? == "lasso" {
        let (shape, rate) = (spec.number("shape")?, spec.number("rate")?);
        return Ok(Shrinkage::Lasso {
            columns: spec.indices("columns")?,
            adaptive: spec.flag("adaptive")?,
            shape,
            rate,
        });
    }
    let group = |group: &Spec| Ok((group.indices("columns")?, group.number("log_odds")?));
    let groups = spec.parts("groups")?.iter().map(group).collect::<Result<_>>()?;
    Ok(Shrinkage::SpikeSlab { groups, precisions: spec.numbers("precisions")?.to_vec() })
}

/// Those of a model's `smooths`, if it has any.
pub fn penalties(model: &Spec, width: f64) -> Result<Penalties> {
    if !model.has("smooths") {
        return Ok(Penalties::default());
    }
    let spec = model.part("smooths")?;
    let (unit, floor) = (width * spec.number("unit")?, width * spec.number("floor")?);
    let block = |spec: &Spec| {
        let matrices = spec.parts("penalties")?.iter().map(|one| one.matrix("S")).collect::<Result<_>>()?;
        Ok(Penalty { columns: spec.indices("columns")?, matrices, unit, floor })
    };
    Ok(Penalties { blocks: spec.parts("blocks")?.iter().map(block).collect::<Result<_>>()? })
}
