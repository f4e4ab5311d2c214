//! Local linear quantiles: one weighted regression for each of the `windows`, whose number is its job's key.

use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::numeric::Design;
use quantmc_core::regression::{ByQuantile, Data, Method, Prior, Regression, Scale, sampler};
use quantmc_core::run::{Chain, Context, Job, Model};

struct AtQuantile<'a>(f64, Box<dyn Model + Sync + 'a>);

impl Model for AtQuantile<'_> {
    fn width(&self) -> usize {
        self.1.width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        self.1.chain(&Job { tau: self.0, ..job.clone() }, context)
    }
}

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
    let models = windows.iter().zip(&rows).enumerate().map(|(k, (window, (x, y, weights)))| {
        let regression = Regression {
            data: Data {
                design: Design::new(x, y.len(), 2),
                lower: y,
                upper: y,
                weights,
                limits: None,
                counts: false,
            },
            prior: Prior { normal: spec.normal_prior()?, shrinkage: None },
            scale: Scale::Fixed(window.number("scale")?),
            root: window.matrix("root")?,
            spread: window.number("spread")?,
            textbook: None,
        };
        let model: Box<dyn Model + Sync> = Box::new(AtQuantile(tau, sampler(regression, Method::Auto)));
        Ok((k as f64 + 1.0, model))
    });
    runner.threaded(ByQuantile(models.collect::<Result<_>>()?))
}
