//! Quantile regression.

use super::smooths::penalties;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::prior::Horseshoe;
use quantmc_core::regression::smooths::SmoothBqr;
use quantmc_core::regression::{
    ByQuantile, Data, Method, Prior, Regression, Scale, Shrinkage, Textbook, sampler,
};
use quantmc_core::run::Model;

pub fn data(spec: &Spec) -> Result<Data<'_>> {
    let lower = spec.numbers("lower")?;
    Ok(Data {
        design: spec.design("x")?,
        lower,
        upper: if spec.has("upper") { spec.numbers("upper")? } else { lower },
        weights: spec.numbers("weights")?,
        limits: if spec.has("left") { Some((spec.numbers("left")?, spec.numbers("right")?)) } else { None },
        counts: spec.has("counts"),
    })
}

fn shrinkage(spec: &Spec) -> Result<Shrinkage> {
    if spec.has("rates") {
        let rates = spec.indices("columns")?.into_iter().zip(spec.numbers("rates")?.iter().copied());
        return Ok(Shrinkage::Penalty(rates.collect()));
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

fn prior(own: &Spec) -> Result<Prior> {
    let part = own.has("shrinkage").then(|| own.part("shrinkage")).transpose()?;
    let shrinkage = part.map(|part| Ok((shrinkage(&part)?, part.frame()?))).transpose()?;
    Ok(Prior { normal: own.normal_prior()?, shrinkage })
}

/// The model of one quantile. `spec` holds what all quantiles share, `rows` the rows that are
/// sampled, and `own` the priors and any calibrated scale.
pub fn quantile<'a>(spec: &'a Spec, rows: &'a Spec, own: &'a Spec) -> Result<Regression<'a>> {
    let (shape, rate) = (own.number("sigma_shape")?, own.number("sigma_rate")?);
    let (scale, textbook) = if own.has("scale") {
        (Scale::Fixed(own.number("scale")?), Some(Textbook { data: data(spec)?, shape, rate }))
    } else if spec.has("sigma") {
        (Scale::Fixed(spec.number("sigma")?), None)
    } else {
        (Scale::Estimated { shape, rate }, None)
    };
    let (root, spread) = (rows.matrix("root")?, own.number("spread")?);
    let mut data = data(rows)?;
    if own.has("counts") {
        let (lower, upper, weights) = (own.numbers("lower")?, own.numbers("upper")?, own.numbers("weights")?);
        data = Data { lower, upper, weights, counts: true, ..data };
    }
    Ok(Regression { data, prior: prior(own)?, scale, root, spread, textbook })
}

pub fn bqr(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let method = match spec.text("method")? {
        "gibbs" => Method::Gibbs,
        "metropolis" => Method::Metropolis,
        _ => Method::Auto,
    };
    let rescaled = spec.has("rescaled").then(|| spec.part("rescaled")).transpose()?;
    let rows = rescaled.as_ref().unwrap_or(spec);
    let quantiles = spec.parts("quantiles")?;
    let width = |own: &Spec| Ok(own.optional("width")?.first().copied().unwrap_or(1.0));
    let penalties = quantiles.iter().map(|own| penalties(spec, width(own)?)).collect::<Result<Vec<_>>>()?;
    let models = quantiles.iter().zip(&penalties).map(|(own, penalties)| {
        let regression = quantile(spec, rows, own)?;
        let model: Box<dyn Model + Sync> = if spec.has("smooths") {
            Box::new(SmoothBqr::new(regression, penalties))
        } else {
            sampler(regression, if own.has("screened") { Method::Screened } else { method })
        };
        Ok((own.number("tau")?, model))
    });
    let model = ByQuantile(models.collect::<Result<_>>()?);
    // A thread is there to let R interrupt a long step, and costs as much as hundreds of short ones.
    let brief = rows.numbers("x")?.len() < 2000 && rows.design("x")?.columns < 10 && !spec.has("smooths");
    if brief && runner.is_serial() { runner.in_turn(model) } else { runner.threaded(model) }
}
