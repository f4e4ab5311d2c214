//! The prior on a regression's coefficients.

use crate::spec::Spec;
use quantmc_core::Result;
use quantmc_core::regression::prior::{
    FixedLasso, Horseshoe, Lasso, Penalties, Penalty, Prior, Shrinkage, SpikeSlab,
};
use std::sync::Arc;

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

fn shrinkage(spec: &Spec) -> Result<Arc<dyn Shrinkage>> {
    let (columns, number) = (|| spec.indices("columns"), |name| spec.number(name));
    if spec.has("rates") {
        return Ok(Arc::new(FixedLasso(
            columns()?.into_iter().zip(spec.numbers("rates")?.iter().copied()).collect(),
        )));
    }
    Ok(match spec.text("kind")? {
        "horseshoe" => {
            Arc::new(Horseshoe { columns: columns()?, global: number("global")?, slab: number("slab")? })
        }
        "lasso" => {
            let (shape, rate) = (number("shape")?, number("rate")?);
            Arc::new(Lasso { columns: columns()?, adaptive: spec.flag("adaptive")?, shape, rate })
        }
        "spike_slab" => {
            let group = |group: &Spec| Ok((group.indices("columns")?, group.number("log_odds")?));
            let groups = spec.parts("groups")?.iter().map(group).collect::<Result<_>>()?;
            Arc::new(SpikeSlab { groups, precisions: spec.numbers("precisions")?.to_vec() })
        }
        _ => return Err(spec.unknown()),
    })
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
