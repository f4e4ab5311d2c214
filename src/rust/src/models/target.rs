//! A sampler's target: built in, compiled, or called in R.

use crate::callback::Callback;
use crate::host::Host;
use crate::spec::Spec;
use extendr_api::{Attributes, Robj};
use quantmc_core::classroom::builtin::{Mixture, Target};
use quantmc_core::classroom::compiled::{Compiled, Undefined};
use quantmc_core::kernel::{Density, Differences, Gradient};
use quantmc_core::program::{Code, Machine, Trace};
use quantmc_core::{Control, Result};
use std::sync::PoisonError;

fn builtin(spec: &Spec) -> Result<Target> {
    Ok(match spec.text("kind")? {
        "t" => Target::StudentT { df: spec.number("df")? },
        "beta" => Target::Beta { a: spec.number("a")?, b: spec.number("b")? },
        "gamma" => Target::Gamma { shape: spec.number("shape")?, rate: spec.number("rate")? },
        "mixture" => {
            let components = spec.parts("components")?.iter().map(Spec::affine).collect::<Result<_>>()?;
            Target::Mixture(Mixture::new(components, spec.numbers("weights")?))
        }
        _ => return Err(spec.unknown()),
    })
}

fn compile(spec: &Spec, host: &Host) -> Result<Code> {
    let kinds = if spec.has("kinds") { spec.texts("kinds")? } else { Vec::new() };
    let (dim, first, result) = (spec.number("dim")? as usize, spec.number("first")?, spec.number("result")?);
    let trace = Trace { dim, first, kinds, calls: spec.numbers("calls")?, result };
    host.watch_unless_brief(1000 * spec.number("size")? as usize, |control| {
        trace.graph(control).map(|(graph, result)| Code::new(graph, result))
    })
}

/// What the chains of a target that needs no R have in common.
pub enum Source {
    Builtin(Target),
    Compiled(Code, Undefined),
}

impl Source {
    pub fn new(spec: &Spec, host: &Host) -> Result<Self> {
        Ok(match spec.text("kind")? {
            "trace" => Self::Compiled(compile(spec, host)?, Undefined::default()),
            _ => Self::Builtin(builtin(spec)?),
        })
    }

    /// The `results`, with an attribute that counts the undefined densities and gives the states of a few.
    pub fn report(&self, mut results: Robj) -> Result<Robj> {
        if let Self::Compiled(_, undefined) = self {
            let (count, mut state) = undefined.lock().unwrap_or_else(PoisonError::into_inner).clone();
            state.insert(0, count);
            results
                .set_attrib("undefined", state)
                .map_err(|error| quantmc_core::Error::invalid(error.to_string()))?;
        }
        Ok(results)
    }
}

#[derive(Clone)]
pub enum Native<'a> {
    Builtin(Differences<Target>),
    Compiled(Compiled<'a>),
}

impl<'a> Native<'a> {
    pub fn new(source: &'a Source) -> Self {
        match source {
            Source::Builtin(target) => Self::Builtin(Differences::new(target.clone(), &[], &[])),
            Source::Compiled(code, undefined) => Self::Compiled(Compiled::new(code, undefined)),
        }
    }
}

impl Density for Native<'_> {
    fn dim(&self) -> usize {
        match self {
            Self::Builtin(target) => target.dim(),
            Self::Compiled(target) => target.dim(),
        }
    }

    #[inline]
    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        match self {
            Self::Builtin(target) => target.log_density(x, control),
            Self::Compiled(target) => target.log_density(x, control),
        }
    }
}

impl Gradient for Native<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        match self {
            Self::Builtin(target) => target.gradient(x, gradient, control),
            Self::Compiled(target) => target.gradient(x, gradient, control),
        }
    }
}

/// An R function, with the user's own gradient or else differences.
#[derive(Clone)]
pub struct Called<'a> {
    density: Differences<Callback<'a>>,
    gradient: Option<Callback<'a>>,
}

impl<'a> Called<'a> {
    pub fn new(model: &Spec, host: &'a Host) -> Result<Self> {
        let callback = |name: &str| Callback::new(&model.part(name)?, host);
        let gradient = model.has("gradient").then(|| callback("gradient")).transpose()?;
        let (lower, upper) = (model.optional("lower")?, model.optional("upper")?);
        Ok(Self { density: Differences::new(callback("target")?, &lower, &upper), gradient })
    }
}

impl Density for Called<'_> {
    fn dim(&self) -> usize {
        self.density.dim()
    }

    #[inline]
    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.density.log_density(x, control)
    }
}

impl Gradient for Called<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let Some(own) = self.gradient else { return self.density.gradient(x, gradient, control) };
        let value = self.log_density(x, control)?;
        if value.is_finite() {
            own.call(&[x], gradient, |_| true)?;
        }
        Ok(value)
    }
}

/// A built-in or compiled `target` at each column of `points`: its log density, and then if wanted its `gradient`.
pub fn evaluate(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (source, points) = (Source::new(&arguments.part("target")?, host)?, arguments.design("points")?);
    let width = 1 + if arguments.flag("gradient")? { points.rows } else { 0 };
    let mut output = host.allocate(width * points.columns)?;
    let out = output.values();
    host.watch(|control| {
        let mut rows = out.chunks_exact_mut(width).enumerate();
        match &source {
            Source::Builtin(target) => {
                let mut target = target.clone();
                rows.try_for_each(|(k, out)| {
                    target.log_density(points.column(k), control).map(|value| out.fill(value))
                })
            }
            Source::Compiled(code, _) => {
                let mut machine = Machine::new(code);
                rows.try_for_each(|(k, out)| {
                    out[0] = machine.value(points.column(k));
                    if width > 1 {
                        machine.gradient(&mut out[1..]);
                    }
                    control.check()
                })
            }
        }
    })?;
    Ok(output.robj)
}
