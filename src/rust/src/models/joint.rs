//! Regression under the joint likelihood.

use super::regression::data;
use super::smooths;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::joint::{Joint, JointModel};
use quantmc_core::regression::likelihood::{knots::Knots, shaping::Shaping};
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

pub fn likelihood(spec: &Spec) -> Result<Joint> {
    let shape = spec.part("shape")?;
    let shape = ShapePrior {
        log_sizes: shape.normal_prior()?,
        level: shape.matrix("level")?,
        steps: shape.matrix("steps")?,
        df: shape.number("df")?,
        deepest: shape.optional("deepest")?.first().copied().unwrap_or(f64::INFINITY),
    };
    Ok(Joint {
        blocks: blocks(&spec.part("rows")?)?,
        knots: knots(spec)?,
        nesting: spec.matrix("nesting")?,
        shape,
        normal: spec.normal_prior()?,
        prior_at: spec.number("prior_at")?,
        anchor: spec.number("anchor")?,
        log_sizes: spec.numbers("log_sizes")?.to_vec(),
    })
}

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let joint = spec.part("joint")?;
    runner.threaded(JointModel::new(likelihood(&joint)?, &smooths::in_basis(spec, &joint, 1.0)?))
}
