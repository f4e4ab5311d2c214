//! The penalties of smooths.

use crate::spec::Spec;
use quantmc_core::Result;
use quantmc_core::numeric::Frame;
use quantmc_core::regression::prior::{Penalties, Penalty};
use quantmc_core::regression::smooths::Smooths;

/// Those of a model's `smooths`, if it has any. `width` multiplies the scale of their prior.
pub fn penalties(model: &Spec, width: f64) -> Result<Penalties> {
    if !model.has("smooths") {
        return Ok(Penalties::default());
    }
    let block = |spec: &Spec| {
        let matrices = spec.parts("penalties")?.iter().map(|one| one.matrix("S")).collect::<Result<_>>()?;
        Ok(Penalty { columns: spec.indices("columns")?, matrices })
    };
    let spec = model.part("smooths")?;
    Ok(Penalties {
        blocks: spec.parts("blocks")?.iter().map(block).collect::<Result<_>>()?,
        unit: width * spec.number("unit")?,
        floor: width * spec.number("floor")?,
    })
}

/// The same, for a likelihood whose `part` of the model has a `basis`.
pub fn in_basis(model: &Spec, part: &Spec, width: f64) -> Result<Smooths> {
    let basis = part.part("basis")?;
    let coefficients = Frame { centre: basis.numbers("centre")?.to_vec(), factor: basis.matrix("location")? };
    Ok(Smooths { penalties: penalties(model, width)?, coefficients })
}
