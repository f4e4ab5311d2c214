//! The penalties of smooths.

use crate::spec::Spec;
use quantmc_core::Result;
use quantmc_core::numeric::Frame;
use quantmc_core::regression::prior::{Penalties, Penalty};
use quantmc_core::regression::smooths::Smooths;

/// Those of a model's `smooths` and `horseshoe`, if it has any. `width` multiplies the scale of their priors.
pub fn penalties(model: &Spec, width: f64) -> Result<Penalties> {
    let mut all = Penalties::default();
    if model.has("smooths") {
        let block = |spec: &Spec| {
            let matrices =
                spec.parts("penalties")?.iter().map(|one| one.matrix("S")).collect::<Result<_>>()?;
            Ok(Penalty { columns: spec.indices("columns")?, matrices, least: 0.0 })
        };
        let spec = model.part("smooths")?;
        all.blocks = spec.parts("blocks")?.iter().map(block).collect::<Result<_>>()?;
        (all.unit, all.floor) = (width * spec.number("unit")?, width * spec.number("floor")?);
    }
    if model.has("horseshoe") {
        let spec = model.part("horseshoe")?;
        for (column, unit) in spec.indices("columns")?.into_iter().zip(spec.numbers("units")?) {
            let least = (width * unit * spec.number("slab")?).powi(-2);
            all.blocks.push(Penalty { columns: vec![column], matrices: Vec::new(), least });
            all.globals.push((width * unit * spec.number("global")?).ln());
        }
    }
    Ok(all)
}

/// The same, for a likelihood whose `part` of the model has a `basis`.
pub fn in_basis(model: &Spec, part: &Spec, width: f64) -> Result<Smooths> {
    let basis = part.part("basis")?;
    let coefficients = Frame { centre: basis.numbers("centre")?.to_vec(), factor: basis.matrix("location")? };
    Ok(Smooths { penalties: penalties(model, width)?, coefficients })
}
