//! Targets at one quantile under the check loss.

use super::prior;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::engine::{ByQuantile, Engine};
use quantmc_core::regression::prior::Scale;
use quantmc_core::regression::target::{QuantileTarget, Textbook};
use quantmc_core::regression::terms::Data;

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

/// The target of one quantile. `spec` holds what all quantiles share, `rows` the rows that are
/// sampled, and `own` the priors and any calibrated scale.
pub fn target<'a>(spec: &'a Spec, rows: &'a Spec, own: &'a Spec) -> Result<QuantileTarget<'a>> {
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
    Ok(QuantileTarget {
        data,
        tau: own.number("tau")?,
        prior: prior::read(spec, own)?,
        scale,
        root,
        spread,
        textbook,
    })
}

pub fn sample(spec: &Spec, engines: &[Engine], runner: &Runner) -> Result<Robj> {
    let rescaled = spec.has("rescaled").then(|| spec.part("rescaled")).transpose()?;
    let (rows, quantiles) = (rescaled.as_ref().unwrap_or(spec), spec.parts("quantiles")?);
    let targets = quantiles.iter().map(|own| target(spec, rows, own)).collect::<Result<Vec<_>>>()?;
    let models = targets.iter().zip(engines.iter().cycle());
    let models = models.map(|(target, engine)| Ok((target.tau, engine.for_quantile(target)?)));
    let model = ByQuantile(models.collect::<Result<_>>()?);
    // A thread is there to let R interrupt a long step, and costs as much as hundreds of short ones. The bounds are
    // round choices.
    let brief =
        rows.numbers("x")?.len() < 2000 && rows.design("x")?.columns < 10 && engines[0] != Engine::Gradient;
    if brief && runner.is_serial() { runner.in_turn(model) } else { runner.threaded(model) }
}
