//! Local linear quantiles: one weighted regression for each of the `windows`, whose number is its job's key.

use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::numeric::Design;
use quantmc_core::regression::engine::{ByQuantile, Engine};
use quantmc_core::regression::prior::Scale;
use quantmc_core::regression::target::QuantileTarget;
use quantmc_core::regression::terms::Data;

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (x, y, tau, windows) =
        (spec.numbers("x")?, spec.numbers("y")?, spec.number("tau")?, spec.parts("windows")?);
    let rows = |window: &Spec| {
        let (ends, at, h) = (window.indices("ends")?, window.number("at")?, window.number("h")?);
        let offsets: Vec<f64> = x[ends[0]..=ends[1]].iter().map(|x| x - at).collect();
        let weights: Vec<f64> = offsets.iter().map(|offset| (-0.5 * (offset / h).powi(2)).exp()).collect();
        Ok(([vec![1.0; offsets.len()], offsets].concat(), &y[ends[0]..=ends[1]], weights))
    };
    let rows = windows.iter().map(rows).collect::<Result<Vec<_>>>()?;
    let targets = windows.iter().zip(&rows).map(|(window, (x, y, weights))| {
        Ok(QuantileTarget {
            data: Data {
                design: Design::new(x, y.len(), 2),
                lower: y,
                upper: y,
                weights,
                limits: None,
                counts: false,
            },
            tau,
            prior: spec.normal_prior()?.into(),
            scale: Scale::Fixed(window.number("scale")?),
            root: window.matrix("root")?,
            spread: window.number("spread")?,
            textbook: None,
        })
    });
    let targets = targets.collect::<Result<Vec<_>>>()?;
    let models =
        (1..).zip(&targets).map(|(k, target)| Ok((f64::from(k), Engine::Screened.for_quantile(target)?)));
    runner.threaded(ByQuantile(models.collect::<Result<_>>()?))
}
