//! Time series.

use crate::callback::Callback;
use crate::host::Host;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::run::{Chain, Context, Job, Model};
use quantmc_core::series::autoregression::{Parameter, Series};
use quantmc_core::series::caviar::Caviar;
use quantmc_core::series::dynamic::{Dynamic, Dynamics};
use quantmc_core::series::innovation::{ClosedForm, Innovation};
use quantmc_core::series::inversion::{Differenced, Inverse};
use quantmc_core::series::lambda::GeneralisedLambda;
use quantmc_core::series::{qar::Qar, qar_exp::QarExp, stacked::Stacked};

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

/// The sampler of one series.
enum Equation<'a, F> {
    Lines(QarExp<'a>),
    Walk(Qar<'a, F>),
    Dynamic(Dynamic<'a, F>),
}

impl<'a, F: Fn() -> Box<dyn Innovation + 'a>> Equation<'a, F> {
    fn new(spec: &'a Spec, parameters: Vec<Parameter>, innovation: F) -> Result<Self> {
        let (design, y) = (spec.design("x")?, spec.numbers("y")?);
        let series = Series { design, y, prior: spec.normal_prior()?, rate: spec.number("rate")? };
        if !spec.has("steps") {
            return Ok(Self::Lines(QarExp::new(series)));
        }
        let steps = spec.number("steps")? as usize;
        if !spec.has("memory") {
            return Ok(Self::Walk(Qar {
                series,
                parameters,
                innovation,
                steps,
                anchored: spec.has("anchored"),
            }));
        }
        let some = |name: &str| if spec.has(name) { spec.numbers(name) } else { Ok(&[][..]) };
        let dynamics = Dynamics {
            memory: spec.number("memory")? as usize,
            start: spec.number("first_variance")?,
            standardised: spec.flag("standardised")?,
            winsorised: spec.numbers("tame")?,
            switch: some("switch")?,
            edges: some("edges")?,
        };
        Ok(Self::Dynamic(Dynamic { series, dynamics, parameters, innovation, steps }))
    }

    fn model(&self) -> &dyn Model {
        match self {
            Self::Lines(model) => model,
            Self::Walk(model) => model,
            Self::Dynamic(model) => model,
        }
    }
}

impl<'a, F: Fn() -> Box<dyn Innovation + 'a>> Model for Equation<'a, F> {
    fn width(&self) -> usize {
        self.model().width()
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        self.model().chain(job, context)
    }
}

/// One series, or the `equations` of several with one family.
pub fn qar(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let several = if spec.has("equations") { spec.parts("equations")? } else { Vec::new() };
    let specs = if several.is_empty() { std::slice::from_ref(spec) } else { &several };
    let family = specs[0].part("family")?;
    let [start, lower, upper, sd] = ["parameters", "lower", "upper", "sd"].map(|name| family.optional(name));
    let (start, lower, upper, sd) = (start?, lower?, upper?, sd?);
    let parameter = |k: usize| Parameter { start: start[k], lower: lower[k], upper: upper[k], sd: sd[k] };
    let parameters = || (0..start.len()).map(parameter).collect();
    if family.has("callback") {
        let callback = Callback::new(&family.part("callback")?, runner.host)?;
        let equations =
            specs.iter().map(|spec| Equation::new(spec, parameters(), move || from_callback(callback)));
        runner.in_turn(Stacked(equations.collect::<Result<_>>()?))
    } else {
        let name = family.text("name")?;
        let equations = specs.iter().map(|spec| Equation::new(spec, parameters(), move || builtin(name)));
        runner.threaded(Stacked(equations.collect::<Result<_>>()?))
    }
}

pub fn caviar(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(Caviar {
        y: spec.numbers("y")?,
        drivers: spec.design("drivers")?,
        means: spec.numbers("means")?,
        sign: spec.number("sign")?,
        start: spec.number("start")?,
        level: spec.number("level")?,
        unit: spec.number("unit")?,
        scale: spec.number("scale")?,
        tau: spec.number("tau")?,
    })
}
