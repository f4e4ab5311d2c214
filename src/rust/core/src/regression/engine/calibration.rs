//! Tests of the joint likelihood: its density, its gradient, and the calibration of its sampler.

use super::gradient::{Differentiable, GradientEngine};
use crate::kernel::NoUTurn;
use crate::numeric::vector::{add_scaled, difference, dot, mean};
use crate::numeric::{Affine, Design, Lanes, Matrix, NormalPrior};
use crate::regression::likelihood::{Joint, JointValues, Knots, floor};
use crate::regression::prior::ShapePrior;
use crate::regression::setup::find_mode;
use crate::regression::target::{RowDensity, RowTarget};
use crate::regression::terms::{Block, Data};
use crate::run::{Context, Job, Schedule, run_job};
use crate::testing::{Ranks, assert_gradient, assert_mean, student};
use crate::{Control, Result, Rng};

const KNOTS: [f64; 5] = [-2.0, -0.7, 0.0, 0.9, 2.5];
const PRIOR_AT: f64 = 1.2;
const DF: f64 = 6.0;
const INF: f64 = f64::INFINITY;

fn knots() -> Knots {
    Knots::new(&KNOTS).unwrap()
}

/// An intercept and a predictor, which serve both the location and the spread.
pub fn blocks(x: &[f64], lower: &[f64], upper: &[f64], weights: &[f64]) -> Vec<Block> {
    let columns = [&vec![1.0; x.len()], x].concat();
    let design = Design::new(&columns, x.len(), 2);
    Block::split(&Data { design, lower, upper, weights, limits: None, counts: false }, &design, &[])
}

pub fn joint(blocks: &[Block]) -> Joint<'_> {
    Joint { blocks, knots: knots(), nesting: Matrix::identity(2), anchor: -1.0, log_sizes: vec![0.0; 5] }
}

fn shape_prior() -> ShapePrior {
    let steps = Matrix::from_fn(4, 5, |i, j| 5.0 * (f64::from(j == i + 1) - f64::from(j == i)));
    let level = Matrix::from_fn(1, 5, |_, j| 2.0 * f64::from(j == 0));
    ShapePrior { log_sizes: normal(5, 0.4), level, steps, df: DF, mixed: true, deepest: INF }
}

fn normal(dim: usize, sd: f64) -> NormalPrior {
    NormalPrior { root: Matrix::identity(dim).scaled(1.0 / sd), target: vec![0.0; dim] }
}

pub fn with_prior(joint: Joint) -> RowTarget {
    RowTarget {
        basis: Affine::identity(2),
        groups: Vec::new(),
        prior: normal(2, 1.0).into(),
        shift: Some(joint.shift(joint.anchor, PRIOR_AT)),
        nuisance: Box::new(shape_prior()),
        likelihood: Box::new(joint),
    }
}

/// A draw from that prior.
pub fn draw_parameters(rng: &mut Rng) -> Vec<f64> {
    let (mut location, log_sizes) = (rng.normals(2, 1.0), rng.normals(5, 0.4));
    let (mut stretches, step) = (rng.normals(1, 0.5), 0.2 * (0.5 * DF / rng.gamma(0.5 * DF)).sqrt());
    (0..4).for_each(|k| stretches.push(stretches[k] + step * rng.normal()));
    for (k, integral) in knots().integrals(PRIOR_AT).into_iter().enumerate() {
        add_scaled(&mut location, -integral * log_sizes[k].exp(), &[1.0, stretches[k]]);
    }
    [location, log_sizes, stretches].concat()
}

/// The quantile function, by the midpoint rule on its slope.
pub fn quantile(theta: &[f64], x: f64, z: f64) -> f64 {
    let at_knot = |k: usize| theta[2 + k].exp() * floor(Lanes::splat(1.0 + x * theta[7 + k])).0.0[0];
    let slope = |z: f64| {
        let k = KNOTS.partition_point(|&knot| knot < z).clamp(1, 4);
        let share = ((z - KNOTS[k - 1]) / (KNOTS[k] - KNOTS[k - 1])).clamp(0.0, 1.0);
        (1.0 - share) * at_knot(k - 1) + share * at_knot(k)
    };
    theta[0]
        + x * theta[1]
        + (0..2000).map(|i| slope(z * (f64::from(i) + 0.5) / 2000.0)).sum::<f64>() * z / 2000.0
}

/// Responses for each of `x`: observed, or censored on either side or to an interval.
fn draw_rows(theta: &[f64], x: &[f64], rng: &mut Rng) -> (Vec<f64>, Vec<f64>) {
    x.iter().enumerate().map(|(i, &x)| censor(i, quantile(theta, x, student(4.0, rng)))).unzip()
}

pub fn censor(row: usize, y: f64) -> (f64, f64) {
    match row % 4 {
        0 if y > -1.0 => (-1.0, INF),
        1 if y < -2.0 => (-INF, -2.0),
        2 => (y.floor(), y.floor() + 1.0),
        _ => (y, y),
    }
}

fn likelihoods(theta: &[f64], x: f64, lower: &[f64], upper: &[f64]) -> Result<Vec<f64>> {
    let blocks = blocks(&vec![x; lower.len()], lower, upper, &vec![1.0; lower.len()]);
    let mut out = vec![0.0; lower.len()];
    let draws = Matrix::new(theta.len(), 1, theta.to_vec());
    JointValues { blocks, knots: knots(), draws, shifts: [&[]; 3] }
        .log_likelihood(&mut out, &Control::default())?;
    Ok(out.into_iter().map(f64::exp).collect())
}

#[test]
fn the_density_integrates_to_one_and_to_its_quantiles_and_masses() -> Result<()> {
    let rng = &mut Rng::stream(&[1]);
    // The far predictors reach the floor.
    for x in [0.0, 0.7, -3.0, 3.0, -20.0, 20.0] {
        let theta = draw_parameters(rng);
        let integral = |from: f64, to: f64| -> Result<f64> {
            let (centre, count) = (quantile(&theta, x, 0.0), 200_000);
            let (from, to) = ((from - centre).max(-1e7).asinh(), (to - centre).min(1e7).asinh());
            let at = (0..count).map(|i| from + (to - from) * (f64::from(i) + 0.5) / f64::from(count));
            let (y, widths): (Vec<f64>, Vec<f64>) = at.map(|t| (centre + t.sinh(), t.cosh())).unzip();
            Ok(dot(&likelihoods(&theta, x, &y, &y)?, &widths) * (to - from) / f64::from(count))
        };
        assert!((integral(-INF, INF)? - 1.0).abs() < 1e-6);
        // The 0.05 and 0.75 quantiles of t₄.
        let [low, high] = [-2.131_846_786, 0.740_697_084].map(|z| quantile(&theta, x, z));
        let (lower, upper) = ([-INF, low, high, low - 9.0, high], [low, high, INF, low, high + 9.0]);
        let masses = likelihoods(&theta, x, &lower, &upper)?;
        assert!(difference(&masses, &[0.05, 0.7, 0.25]).iter().all(|error| error.abs() < 1e-5));
        for (k, mass) in masses.into_iter().enumerate() {
            assert!((integral(lower[k], upper[k])? - mass).abs() < 1e-6);
        }
    }
    Ok(())
}

#[test]
fn the_gradient_matches_a_numerical_one() -> Result<()> {
    let rng = &mut Rng::stream(&[2]);
    for rows in [1, 13, 1300] {
        let (theta, x) = (draw_parameters(rng), rng.normals(rows, 2.0));
        let (mut lower, mut upper) = draw_rows(&theta, &x, rng);
        (lower[0], upper[0]) = (1e20, 1e20);
        let weights: Vec<f64> = x.iter().map(|_| rng.exponential()).collect();
        let blocks = blocks(&x, &lower, &upper, &weights);
        assert_gradient(&mut RowDensity::new(&with_prior(joint(&blocks)), None), &theta)?;
    }
    Ok(())
}

#[test]
fn the_gradient_through_a_scale_mixture_matches_a_numerical_one() -> Result<()> {
    let (control, rng) = (&Control::default(), &mut Rng::stream(&[4]));
    let (theta, x) = (draw_parameters(rng), rng.normals(300, 1.0));
    let (lower, upper) = draw_rows(&theta, &x, rng);
    let blocks = blocks(&x, &lower, &upper, &[1.0; 300]);
    let target = &with_prior(joint(&blocks));
    let mut density = target.open(target.prepare(&Job::default(), control)?.0).0;
    [-2.0, 0.0, 3.0]
        .into_iter()
        .try_for_each(|weight| assert_gradient(&mut density, &[&theta[..], &[weight]].concat()))
}

#[test]
fn an_expansion_of_most_rows_leaves_the_posterior_as_it_is() -> Result<()> {
    const DRAWS: usize = 3000;
    let (control, rng) = (&Control::default(), &mut Rng::stream(&[5]));
    let (theta, x) = (draw_parameters(rng), rng.normals(9000, 0.5));
    let (lower, upper) = draw_rows(&theta, &x, rng);
    let blocks = blocks(&x, &lower, &upper, &x.iter().map(|_| 0.5 + rng.uniform()).collect::<Vec<f64>>());
    let target = &with_prior(joint(&blocks));
    let (schedule, mut quick) =
        (Schedule { burnin: 300, thin: 1, seed: 1, record: false }, vec![0.0; 12 * DRAWS]);
    let outcome = run_job(
        &GradientEngine::new(target),
        &Job::default(),
        schedule,
        &mut quick,
        control,
        &mut || Ok(()),
    )?;
    assert!(outcome.state.len() > 1000, "The state holds no expansion's rows.");

    // The other chain reads every row at every step, and has no mixture.
    let normal = find_mode(target, control)?.0.normal;
    let mut kernel = NoUTurn::new(RowDensity::new(target, None), normal, vec![0.0; 12], control)?;
    let (mut context, mut plain) = (Context::new(Rng::stream(&[6]), control), Matrix::zeros(12, 300 + DRAWS));
    for iteration in 0..300 + DRAWS {
        context.warmup = (iteration < 300).then_some(iteration as f64 / 300.0);
        kernel.step(&mut context)?;
        kernel.read(plain.column_mut(iteration));
        target.likelihood.report(plain.column_mut(iteration));
    }
    let plain = plain.transpose();
    for (j, quick) in quick.chunks(DRAWS).enumerate() {
        let (plain, centre) = (&plain.column(j)[300..], mean(plain.column(j)));
        for power in [1, 2] {
            let gaps =
                quick.iter().zip(plain).map(|(a, b)| (a - centre).powi(power) - (b - centre).powi(power));
            assert_mean(&gaps.collect::<Vec<f64>>(), 0.0);
        }
    }
    Ok(())
}

fn worst_z(weight: f64, spoil: impl Fn(&mut RowTarget)) -> Result<f64> {
    const SETS: u64 = 400;
    const DRAWS: usize = 40;
    let mut ranks = Ranks::default();
    for seed in 0..SETS {
        let rng = &mut Rng::stream(&[3, seed]);
        let (theta, x) = (draw_parameters(rng), rng.normals(24, 1.0));
        let (lower, upper) = draw_rows(&theta, &x, rng);
        let blocks = blocks(&x, &lower, &upper, &[weight; 24]);
        let mut target = with_prior(joint(&blocks));
        spoil(&mut target);
        let (schedule, mut draws) =
            (Schedule { burnin: 150, thin: 4, seed, record: false }, [0.0; 12 * DRAWS]);
        run_job(
            &GradientEngine::new(&target),
            &Job::default(),
            schedule,
            &mut draws,
            &Control::default(),
            &mut || Ok(()),
        )?;
        ranks.add(draws.chunks(DRAWS), &theta, rng);
    }
    Ok(ranks.worst_z())
}

#[test]
fn the_sampler_is_calibrated() -> Result<()> {
    let z = worst_z(1.0, |_| ())?;
    assert!(z < 4.0, "{z}");
    Ok(())
}

#[test]
fn a_broken_sampler_is_noticed() -> Result<()> {
    let faults = [
        worst_z(2.0, |_| ())?,
        worst_z(1.0, |target| target.shift = Some(joint(&[]).shift(-1.0, 0.0)))?,
        worst_z(1.0, |target| {
            let mut shape = shape_prior();
            shape.log_sizes.target[4] = 0.5;
            target.nuisance = Box::new(shape);
        })?,
    ];
    assert!(faults.iter().all(|&z| z > 4.0), "{faults:?}");
    Ok(())
}
