//! The entry points that work on data or finished draws.

use crate::host::Host;
use crate::models::qar;
use crate::models::regression::{joint, prior, quantile};
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::numeric::Affine;
use quantmc_core::numeric::vector::add_scaled;
use quantmc_core::regression::inference::Draws;
use quantmc_core::regression::likelihood::{Across, JointValues, Laplace};
use quantmc_core::regression::setup::{PenalisedStart, Quadratic, minimise_loss};
use quantmc_core::run::in_parallel;
use quantmc_core::{Result, diagnostics};

/// For each of `columns`, over the `chains`: R-hat, bulk ESS, tail ESS and MCSE, or with `quick`
/// the screening R-hat and ESS.
pub fn diagnose(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (chains, columns) = (arguments.part("chains")?, arguments.indices("columns")?);
    let (chains, n, quick) = (chains.vectors()?, arguments.number("n")? as usize, arguments.flag("quick")?);
    let cores = arguments.number("cores")? as usize;
    let cost = columns.len() * chains.len() * n * if quick { 20 } else { 500 };
    let values = host.watch_unless_brief(cost, |control| {
        let scores = diagnostics::scores(chains.len(), if quick { 0 } else { n }, control)?;
        in_parallel(columns, cores, control, |j| {
            let column: Vec<&[f64]> = chains.iter().map(|chain| &chain[j * n..][..n]).collect();
            if quick {
                let (rhat, ess) = diagnostics::screen(&column);
                return Ok(vec![rhat, ess]);
            }
            let found = diagnostics::diagnose_with(&scores, &column, control)?;
            Ok(vec![found.rhat, found.ess_bulk, found.ess_tail, found.mcse_mean])
        })
    })?;
    Ok(values.concat().into())
}

/// The triangular factor of `[x y]`, with each row multiplied by the root of its weight.
pub fn triangle(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (design, y, weights) =
        (arguments.design("x")?, arguments.numbers("y")?, arguments.numbers("weights")?);
    let scale = |i: usize| weights.get(i).map_or(1.0, |weight| weight.sqrt());
    let cost = (design.rows + design.columns) * (design.columns + 1).pow(2);
    Ok(host.watch_unless_brief(cost, |control| design.triangle(y, scale, control))?.0.values.into())
}

/// The length of each row of `x` times an upper triangular `factor`: the standard deviation of its fitted value.
pub fn spread(arguments: &Spec, host: &Host) -> Result<Robj> {
    let design = arguments.design("x")?;
    let basis = Affine { centre: vec![0.0; design.columns], factor: arguments.matrix("factor")? };
    let cost = design.rows * (design.columns + 1).pow(2);
    Ok(host.watch_unless_brief(cost, |control| design.moments(&basis, control))?.1.into())
}

/// The `tau` regression quantile of `y` on `x`: the coefficients, then 1 for each row on the fit.
pub fn minimise(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (design, y, tau) = (arguments.design("x")?, arguments.numbers("y")?, arguments.number("tau")?);
    let cost = 100 * design.rows * (design.columns + 5).pow(2);
    let found = host.watch_unless_brief(cost, |control| minimise_loss(&design, y, tau, control))?;
    let flags = found.on_fit.into_iter().map(f64::from);
    Ok(found.coefficients.into_iter().chain(flags).collect::<Vec<f64>>().into())
}

/// A penalised fit with its smoothness learned from `theta`: the coefficients, `theta`, and each penalty's
/// degrees of freedom. It is of a normal likelihood with this `precision` and `slope` at zero, or else of a
/// quantile, and then each row's fitted value without that row follows.
pub fn smooth(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (penalties, theta) = (prior::penalties(arguments, 1.0)?, arguments.optional("theta")?);
    let theta = if theta.is_empty() { penalties.guess() } else { theta };
    if arguments.has("precision") {
        let (slope, precision) = (arguments.numbers("slope")?.to_vec(), arguments.matrix("precision")?);
        let (cost, coefficients) = (100 * slope.len().pow(3), Affine::identity(slope.len()));
        let quadratic = Quadratic { centre: vec![0.0; slope.len()], slope, precision };
        let fit = host.watch_unless_brief(cost, |control| {
            quadratic.settle(&penalties, &coefficients, theta, control)
        })?;
        return Ok([fit.normal.centre, fit.theta, fit.edf].concat().into());
    }
    let target = quantile::target(arguments, arguments, arguments)?;
    let start = host.watch(|control| PenalisedStart::find(&target, &penalties, theta, control))?;
    let mut fitted = target.data.design.times(&start.about.preconditioner.centre);
    add_scaled(&mut fitted, 1.0, &start.moves);
    Ok([start.about.preconditioner.centre, start.fit.theta, start.fit.edf, fitted].concat().into())
}

/// Each row's influence on the coefficients under the Laplace likelihood, as rows by coefficients.
pub fn influence(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (model, sigma) = (arguments.part("model")?, arguments.numbers("sigma")?);
    let data = quantile::data(&model)?;
    let laplace = Laplace::of(&data, arguments.number("tau")?);
    let draws = Draws::new(arguments.matrix("coefficients")?, sigma, laplace);
    let (rows, columns) = (data.design.rows, data.design.columns);
    let mut output = host.allocate(rows * columns)?;
    let out = output.values();
    let cost = 30 * sigma.len() * (rows + columns) * columns;
    host.watch_unless_brief(cost, |control| draws.influence(&data, out, control))?;
    Ok(output.robj)
}

/// The Laplace log likelihood at these `fitted` values, which are draws by rows, as is the result.
pub fn log_lik(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (model, fitted) = (arguments.part("model")?, arguments.design("fitted")?);
    let data = quantile::data(&model)?;
    let laplace = Laplace::of(&data, arguments.number("tau")?);
    let precisions: Vec<_> =
        arguments.numbers("sigma")?.iter().map(|sigma| (sigma.recip(), -sigma.ln())).collect();
    let mut output = host.allocate(fitted.rows * fitted.columns)?;
    let out = output.values();
    host.watch_unless_brief(30 * out.len(), |control| {
        out.chunks_exact_mut(fitted.rows).enumerate().try_for_each(|(i, out)| {
            for ((out, &fitted), &precision) in out.iter_mut().zip(fitted.column(i)).zip(&precisions) {
                *out = laplace.log_likelihood(&data, i, fitted, precision);
            }
            control.check()
        })
    })?;
    Ok(output.robj)
}

/// Some `rows` and `draws` of the joint likelihood. Group effects may add to the `location`, the log `spread` and the
/// `skew`.
fn joint_values(arguments: &Spec) -> Result<JointValues<'_>> {
    let shift = |name: &str| if arguments.has(name) { arguments.numbers(name) } else { Ok(&[][..]) };
    Ok(JointValues {
        blocks: joint::blocks(&arguments.part("rows")?)?,
        knots: joint::knots(arguments)?,
        draws: arguments.matrix("draws")?.transpose(),
        shifts: [shift("location")?, shift("spread")?, shift("skew")?],
    })
}

/// For the joint likelihood: the "parts" of the rows' mean quantiles, or at each draw their "quantile" at `z` or their
/// "log_likelihood".
pub fn joint(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (values, what, z) = (joint_values(arguments)?, arguments.text("what")?, arguments.number("z")?);
    let each = if what == "parts" { values.knots.count() + 1 } else { values.draws.columns() };
    let mut output = host.allocate(each * arguments.part("rows")?.design("x")?.rows)?;
    let out = output.values();
    host.watch_unless_brief(200 * values.blocks.len() * values.draws.values.len(), |control| match what {
        "parts" => values.mean_parts(out, control),
        "quantile" => values.quantile(z, out, control),
        _ => values.log_likelihood(out, control),
    })?;
    Ok(output.robj)
}

/// For the joint likelihood, at each of the `draws` and `rows`: the distribution function across groups at `y`, and
/// then the density.
pub fn across(arguments: &Spec, host: &Host) -> Result<Robj> {
    let (values, covariance) = (joint_values(arguments)?, arguments.part("covariance")?);
    let across = Across {
        z: arguments.numbers("z")?,
        masses: arguments.numbers("masses")?,
        covariance: covariance.vectors()?.try_into().map_err(|_| arguments.unknown())?,
        y: arguments.numbers("y")?,
    };
    let mut output = host.allocate(2 * across.y.len())?;
    let out = output.values();
    host.watch_unless_brief(30_000 * across.y.len(), |control| across.fill(&values, out, control))?;
    Ok(output.robj)
}

/// An innovation's `what` ("quantile", "cdf" or "log_density") at each column of `at`, with the
/// shape in the same column of `shapes`.
pub fn innovation(arguments: &Spec, host: &Host) -> Result<Robj> {
    let mut family = qar::innovation(&arguments.part("family")?, host)?;
    let (at, shapes, what) = (arguments.design("at")?, arguments.design("shapes")?, arguments.text("what")?);
    let mut output = host.allocate(at.rows * at.columns)?;
    /// Values between two polls of R, a round choice.
    const BATCH: usize = 1 << 16;
    let mut spare = vec![0.0; at.rows.min(BATCH)];
    for (k, column) in output.values().chunks_exact_mut(at.rows.max(1)).enumerate() {
        for (out, at) in column.chunks_mut(BATCH).zip(at.column(k).chunks(BATCH)) {
            host.poll()?;
            let (shape, spare) = (shapes.column(k), &mut spare[..at.len()]);
            match what {
                "quantile" => family.quantiles(shape, at, out)?,
                "cdf" => family.evaluate(shape, at, spare, out)?,
                _ => family.evaluate(shape, at, out, spare)?,
            }
        }
    }
    Ok(output.robj)
}
