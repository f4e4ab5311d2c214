//! Quantile regression.

use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::model::bqr::{Bqr, Regression};
use quantmc_core::model::bqr_gibbs::{BqrGibbs, Shrinkage};
use quantmc_core::model::by_quantile::ByQuantile;
use quantmc_core::model::scale_column::Textbook;
use quantmc_core::regression::{Data, NormalPrior, Scale};
use quantmc_core::run::Model;

pub fn data(spec: &Spec) -> Result<Data<'_>> {
    let lower = spec.numbers("lower")?;
    Ok(Data {
        design: spec.design("x")?,
        lower,
        upper: if spec.has("upper") { spec.numbers("upper")? } else { lower },
        weights: spec.numbers("weights")?,
        limits: if spec.has("left") { Some((spec.numbers("left")?, spec.numbers("right")?)) } else { None },
    })
}

pub fn normal_prior(spec: &Spec) -> Result<NormalPrior> {
    let prior = spec.part("prior")?;
    Ok(NormalPrior { root: prior.matrix("root")?, target: prior.numbers("target")?.to_vec() })
}

fn shrinkage(spec: &Spec) -> Result<Shrinkage> {
    if spec.has("rates") {
        let rates = spec.indices("columns")?.into_iter().zip(spec.numbers("rates")?.iter().copied());
        return Ok(Shrinkage::Penalty(rates.collect()));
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

/// The model of one quantile. `spec` holds what all quantiles share, `rows` the rows that are
/// sampled, and `own` the priors and any calibrated scale.
fn quantile<'a>(spec: &'a Spec, rows: &'a Spec, own: &Spec) -> Result<Box<dyn Model + Sync + 'a>> {
    let (shape, rate) = (own.number("sigma_shape")?, own.number("sigma_rate")?);
    let (scale, textbook) = if own.has("scale") {
        (Scale::Fixed(own.number("scale")?), Some(Textbook { data: data(spec)?, shape, rate }))
    } else if spec.has("sigma") {
        (Scale::Fixed(spec.number("sigma")?), None)
    } else {
        (Scale::Estimated { shape, rate }, None)
    };
    let (root, spread) = (rows.matrix("root")?, own.number("spread")?);
    let regression =
        Regression { data: data(rows)?, prior: normal_prior(own)?, scale, root, spread, textbook };
    let method = spec.text("method")?;
    Ok(if own.has("shrinkage") {
        let prior = own.part("shrinkage")?;
        Box::new(BqrGibbs::new(regression, Some((shrinkage(&prior)?, prior.frame()?)), method == "auto"))
    } else if method == "gibbs" {
        Box::new(BqrGibbs::new(regression, None, false))
    } else {
        Box::new(Bqr::new(regression, method == "metropolis"))
    })
}

pub fn bqr(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let rescaled = spec.has("rescaled").then(|| spec.part("rescaled")).transpose()?;
    let rows = rescaled.as_ref().unwrap_or(spec);
    let model = |own: &Spec| Ok((own.number("tau")?, quantile(spec, rows, own)?));
    runner.threaded(ByQuantile(spec.parts("quantiles")?.iter().map(model).collect::<Result<_>>()?))
}
