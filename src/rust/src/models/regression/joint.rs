//! The joint likelihood.

use super::quantile::data;
use crate::spec::Spec;
use quantmc_core::Result;
use quantmc_core::regression::likelihood::{Joint, Knots, Shaping};
use quantmc_core::regression::prior::ShapePrior;
use quantmc_core::regression::terms::Block;

pub fn knots(spec: &Spec) -> Result<Knots> {
    let mut knots = Knots::new(spec.numbers("knots")?).ok_or_else(|| spec.unknown())?;
    if spec.has("shaping") {
        let shaping = spec.part("shaping")?;
        knots.shaping = Shaping {
            loadings: shaping.optional("loadings")?,
            spans: shaping.optional("spans")?,
            least: shaping.number("least")?,
            pivot: shaping.optional("pivot")?,
        };
    }
    if [&knots.shaping.loadings, &knots.shaping.spans, &knots.shaping.pivot]
        .iter()
        .all(|own| own.len() == knots.count())
    {
        Ok(knots)
    } else {
        Err(spec.unknown())
    }
}

pub fn blocks(rows: &Spec) -> Result<Vec<Block>> {
    Ok(Block::split(&data(rows)?, &rows.design("spread")?, &rows.optional("rough")?))
}

pub fn shape_prior(shape: &Spec) -> Result<ShapePrior> {
    Ok(ShapePrior {
        log_sizes: shape.normal_prior()?,
        level: shape.matrix("level")?,
        steps: shape.matrix("steps")?,
        df: shape.number("df")?,
        mixed: shape.has("mixed"),
        deepest: shape.optional("deepest")?.first().copied().unwrap_or(f64::INFINITY),
    })
}

pub fn likelihood<'a>(spec: &Spec, blocks: &'a [Block]) -> Result<Joint<'a>> {
    Ok(Joint {
        blocks,
        knots: knots(spec)?,
        nesting: spec.matrix("nesting")?,
        anchor: spec.number("anchor")?,
        log_sizes: spec.numbers("log_sizes")?.to_vec(),
    })
}
