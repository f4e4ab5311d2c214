//! Quantile regression with a factor of many levels.

use super::quantile::data;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::engine::{ByQuantile, LatentLevelEngine, LevelEngine, Sampler};
use quantmc_core::regression::prior::{GapPrior, Scale};
use quantmc_core::regression::target::{LevelPrior, LevelTarget};
use quantmc_core::regression::terms::Levels;
use quantmc_core::run::Cache;

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let rows = spec.part("levels")?;
    let mut levels = Levels::new(&data(&rows)?, &rows.indices("codes")?, &rows.optional("sharpness")?);
    (levels.before, levels.baseline) = (rows.number("before")? as usize, rows.flag("baseline")?);
    let quantiles = spec.parts("quantiles")?;
    if spec.has("upper") {
        let model = |own| Ok((Spec::number(own, "tau")?, Box::new(latent(spec, own, &levels)?) as Sampler));
        return runner.threaded(ByQuantile(quantiles.iter().map(model).collect::<Result<_>>()?));
    }
    let model = |own: &Spec| {
        let fixed = own.optional("scale")?.into_iter().chain(spec.optional("sigma")?).next();
        let model = LevelEngine {
            levels: &levels,
            scale: fixed.map_or(Scale::Estimated { shape: 0.0, rate: 0.0 }, Scale::Fixed),
            reports_scale: !spec.has("sigma"),
            guess: (rows.numbers("guess")?.to_vec(), fixed.unwrap_or(own.number("rough_scale")?)),
            prepared: Cache::default(),
        };
        Ok((own.number("tau")?, Box::new(model) as Sampler))
    };
    runner.threaded(ByQuantile(quantiles.iter().map(model).collect::<Result<_>>()?))
}

/// `own` is one quantile's part of `spec`. For a count it has bounds and weights of its own.
fn latent<'a>(spec: &'a Spec, own: &'a Spec, levels: &'a Levels) -> Result<LatentLevelEngine<'a>> {
    let (counts, prior) = (own.has("counts"), own.part("weak")?);
    let rows = if counts { own } else { spec };
    Ok(LatentLevelEngine::new(LevelTarget {
        levels,
        tau: own.number("tau")?,
        bounds: [rows.numbers("lower")?, rows.numbers("upper")?],
        weights: rows.numbers("weights")?,
        categories: (!counts).then(|| spec.numbers("categories")).transpose()?,
        log_gaps: own.optional("log_gaps")?,
        gap_prior: GapPrior { mean: if counts { 0.0 } else { own.number("log_gap")? } },
        prior: LevelPrior {
            roots: prior.numbers("roots")?.to_vec(),
            shares: prior.numbers("shares")?.to_vec(),
            centre: prior.number("centre")?,
        },
    }))
}
