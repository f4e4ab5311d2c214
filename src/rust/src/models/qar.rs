//! Quantile autoregression.

use crate::callback::Callback;
use crate::host::Host;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::series::autoregression::{Parameter, Series};
use quantmc_core::series::innovation::{ClosedForm, Innovation};
use quantmc_core::series::inversion::{Differenced, GeneralisedLambda, Inverse};
use quantmc_core::series::{qar::Qar, qar_exp::QarExp};

fn builtin<'a>(name: &str) -> Box<dyn Innovation + 'a> {
    match name {
        "exponential" => Box::new(ClosedForm::Exponential),
        "weibull" => Box::new(ClosedForm::Weibull),
        "logistic" => Box::new(ClosedForm::Logistic),
        _ => Box::new(Inverse::new(GeneralisedLambda)),
    }
}

fn from_callback<'a>(callback: Callback<'a>) -> Box<dyn Innovation + 'a> {
    let quantile =
        move |shape: &[f64], tau: &[f64], out: &mut [f64]| callback.call(&[tau, shape], out, |_| true);
    Box::new(Inverse::new(Differenced(quantile)))
}

pub fn innovation<'a>(family: &Spec, host: &'a Host) -> Result<Box<dyn Innovation + 'a>> {
    Ok(if family.has("callback") {
        from_callback(Callback::new(&family.part("callback")?, host)?)
    } else {
        builtin(family.text("name")?)
    })
}

pub fn qar(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let series = Series {
        design: spec.design("x")?,
        y: spec.numbers("y")?,
        prior: spec.normal_prior()?,
        rate: spec.number("rate")?,
    };
    if !spec.has("steps") {
        return runner.threaded(QarExp::new(series));
    }
    let (family, steps) = (spec.part("family")?, spec.number("steps")? as usize);
    let [start, lower, upper, sd] = ["parameters", "lower", "upper", "sd"].map(|name| family.optional(name));
    let (start, lower, upper, sd) = (start?, lower?, upper?, sd?);
    let parameters = (0..start.len())
        .map(|k| Parameter { start: start[k], lower: lower[k], upper: upper[k], sd: sd[k] })
        .collect();
    if family.has("callback") {
        let callback = Callback::new(&family.part("callback")?, runner.host)?;
        runner.in_turn(Qar { series, parameters, innovation: || from_callback(callback), steps })
    } else {
        let name = family.text("name")?;
        runner.threaded(Qar { series, parameters, innovation: || builtin(name), steps })
    }
}
