//! Nonlinear quantiles. A `curve` has `nodes` to evaluate here, or else a `callback`.

use crate::callback::Callback;
use crate::host::Host;
use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::numeric::Matrix;
use quantmc_core::program::{Curve, Differenced, Node, Operation, Program, Slopes, Values};
use quantmc_core::regression::engine::CurveEngine;
use quantmc_core::regression::target::CurveTarget;
use quantmc_core::{Control, Result};

fn program<'a>(curve: &Spec, nodes: &'a [Spec]) -> Result<Program<'a>> {
    let node = |spec: &'a Spec| {
        Ok(match spec.text("kind")? {
            "data" => Node::Data(spec.numbers("values")?),
            "parameter" => Node::Parameter(spec.indices("uses")?[0]),
            "linear" => Node::Linear(spec.design("values")?, spec.indices("uses")?[0]),
            name => {
                let (operation, uses) =
                    (Operation::named(name).ok_or_else(|| spec.unknown())?, spec.indices("uses")?);
                Node::Apply(operation, uses[0], uses[uses.len() - 1])
            }
        })
    };
    Ok(Program::new(nodes.iter().map(node).collect::<Result<_>>()?, curve.number("rows")? as usize))
}

fn called<'a>(curve: &'a Spec, host: &'a Host) -> Result<impl Curve + 'a> {
    let callback = Callback::new(&curve.part("callback")?, host)?;
    let function = move |theta: &[f64], out: &mut [f64]| {
        host.poll()?;
        callback.call(&[theta], out, |_| true)
    };
    Ok(Differenced { function, rows: curve.number("rows")? as usize, steps: curve.numbers("steps")? })
}

fn model<C>(spec: &Spec, curve: C) -> Result<CurveEngine<'_, C>> {
    let (response, weights, sharpness) =
        (spec.numbers("lower")?, spec.numbers("weights")?, spec.numbers("sharpness")?);
    let quantile = |own: &Spec| {
        let scale = [own.optional("scale")?, spec.optional("sigma")?].concat();
        let over =
            |scale: &f64| weights.iter().zip(sharpness.iter().cycle()).map(|(w, s)| w * s / scale).collect();
        let start = own.part("start")?;
        let (tau, prior, preconditioner) = (own.number("tau")?, start.normal_prior()?, start.affine()?);
        Ok(CurveTarget { tau, response, weights, precisions: scale.first().map(over), prior, preconditioner })
    };
    let quantiles = spec.parts("quantiles")?.iter().map(quantile).collect::<Result<_>>()?;
    Ok(CurveEngine { curve, quantiles, scale_column: !spec.has("sigma"), bent: spec.flag("bent")? })
}

pub fn sample(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let curve = spec.part("curve")?;
    if curve.has("callback") {
        return runner.in_turn(model(spec, called(&curve, runner.host)?)?);
    }
    runner.threaded(model(spec, program(&curve, &curve.parts("nodes")?)?)?)
}

fn fill(mut curve: impl Curve, draws: &Matrix, what: &str, out: &mut [f64], control: &Control) -> Result<()> {
    let rows = out.len() / width(draws, what);
    out.fill(0.0);
    for s in 0..draws.columns() {
        let (theta, share) = (draws.column(s), (draws.columns() as f64).recip());
        match what {
            "slopes" => curve.sweep(theta, &mut Slopes { out, rows }, control),
            "mean" => curve.sweep(theta, &mut Values { out, share }, control),
            _ => curve.sweep(theta, &mut Values { out: &mut out[s * rows..], share: 1.0 }, control),
        }?;
    }
    Ok(())
}

fn width(draws: &Matrix, what: &str) -> usize {
    match what {
        "slopes" => draws.rows(),
        "mean" => 1,
        _ => draws.columns(),
    }
}

/// For each row: its "values" at the `draws`, their "mean", or its "slopes" at one draw.
pub fn evaluate(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (curve, draws, what) =
        (arguments.part("curve")?, arguments.matrix("draws")?.transpose(), arguments.text("what")?);
    let rows = curve.number("rows")? as usize;
    let mut output = host.allocate(rows * width(&draws, what))?;
    let out = output.values();
    if curve.has("callback") {
        fill(called(&curve, host)?, &draws, what, out, &host.control)?;
    } else {
        let nodes = curve.parts("nodes")?;
        let (cost, program) = (rows * draws.values.len() * nodes.len(), program(&curve, &nodes)?);
        host.watch_unless_brief(cost, |control| fill(program, &draws, what, out, control))?;
    }
    Ok(output.robj)
}
