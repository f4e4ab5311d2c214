//! Quantile regression with a factor of many levels.

use super::quantile::data;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::regression::engine::{ByQuantile, LevelEngine, Sampler};
use quantmc_core::regression::prior::Scale;
use quantmc_core::regression::terms::Levels;
use quantmc_core::run::Cache;

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let rows = spec.part("levels")?;
    let mut levels = Levels::new(&data(&rows)?, &rows.indices("codes")?, &rows.optional("sharpness")?);
    (levels.before, levels.baseline) = (rows.number("before")? as usize, rows.flag("baseline")?);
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
    runner.threaded(ByQuantile(spec.parts("quantiles")?.iter().map(model).collect::<Result<_>>()?))
}
