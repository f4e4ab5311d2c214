//! Tests of the grouped sampler, on nested, crossed and correlated effects, with some on the spread and the skew.

use super::GroupsEngine;
use super::density::GroupedDensity;
use super::kept::Keeping;
use super::learning::{Averages, learn_transport};
use crate::kernel::Density;
use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Design, Matrix};
use crate::regression::engine::calibration::{blocks, censor, draw_parameters, joint, quantile, with_prior};
use crate::regression::likelihood::{Joint, JointValues, Shaping};
use crate::regression::prior::{CovariancePrior, EffectsPrior};
use crate::regression::target::{Between, GroupTerm, RowTarget};
use crate::regression::terms::{Block, Factor, LOCATION, SKEW, SPREAD};
use crate::run::{Job, Model, Schedule, run_job};
use crate::testing::{Ranks, assert_gradient, student};
use crate::{Control, Result, Rng};

const ROWS: usize = 36;
const SCALE: f64 = 0.4;
/// Each term's rows in a group, levels, columns and predictor. The second is crossed, and the third nested.
const TERMS: [(usize, usize, usize, usize); 4] =
    [(12, 3, 3, LOCATION), (1, 4, 1, LOCATION), (4, 9, 1, LOCATION), (12, 3, 1, SPREAD)];

/// In a shaped model the first term has a spread and a skew too, with these priors, and the last term is left out.
const SHAPE_SCALES: [f64; 9] = [0.5, 0.5, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.3];
const LEAST_SDS: [f64; 2] = [0.05, 0.1];
const LEANS: [f64; 2] = [-0.4, 0.7];
const LOADINGS: [f64; 5] = [-0.8, -0.8, 0.0, 0.8, 0.8];
const SPANS: [f64; 5] = [0.3, 1.0, 0.8, 1.2, 0.0];
const LEAST: f64 = 0.05;

/// The upper root of a correlation matrix, drawn by rejection: the LKJ(2) density is its determinant.
fn correlation_root(size: usize, rng: &mut Rng) -> Matrix {
    loop {
        let entries: Vec<f64> = (0..size * size).map(|_| 2.0 * rng.uniform() - 1.0).collect();
        let matrix = Matrix::from_fn(size, size, |a, b| if a == b { 1.0 } else { entries[a + b * size] });
        let Ok(root) = matrix.cholesky(&Control::default()) else { continue };
        if rng.uniform() < (0..size).map(|j| root[(j, j)].powi(2)).product() {
            return root;
        }
    }
}

/// A term's parameters and effects, from their prior.
fn draw_term(levels: usize, size: usize, rng: &mut Rng) -> (Vec<f64>, Matrix) {
    let sd: Vec<f64> = (0..size).map(|_| SCALE * student(3.0, rng).abs()).collect();
    let root = correlation_root(size, rng);
    let mut parameters: Vec<f64> = sd.iter().map(|sd| sd.ln()).collect();
    (0..size).for_each(|j| parameters.extend((0..j).map(|k| (root[(k, j)] / root[(j, j)]).asinh())));
    let noise = Matrix::new(size, levels, rng.normals(size * levels, 1.0));
    (parameters, Matrix::from_fn(levels, size, |g, j| sd[j] * dot(root.column(j), noise.column(g))))
}

/// Puts a skew and a log spread before those effects, from their prior.
fn add_shapes((parameters, effects): &mut (Vec<f64>, Matrix), rng: &mut Rng) {
    let own = SHAPE_SCALES.map(|scale| scale * rng.normal());
    let mut shapes = Matrix::zeros(effects.rows(), 2);
    for g in 0..effects.rows() {
        let trend = |k: usize| (0..3).map(|j| own[2 * j + k] * effects[(g, j)]).sum::<f64>();
        let shared = rng.normal();
        shapes[(g, 0)] = trend(0) + own[6].hypot(LEAST_SDS[0]) * rng.normal() + own[7] * shared;
        shapes[(g, 1)] = trend(1) + own[8].hypot(LEAST_SDS[1]) * shared;
    }
    (0..2).for_each(|k| add_scaled(effects.column_mut(0), -LEANS[k], shapes.column(k)));
    parameters.extend(own);
    *effects = Matrix::new(effects.rows(), 5, [&shapes.values[..], &effects.values].concat());
}

/// The parameters of the typical group that has the slopes of one with this log spread and skew.
fn reshaped(theta: &[f64], spread: f64, skew: f64) -> Vec<f64> {
    let range = |skew: f64| (0..5).map(|k| SPANS[k] * (theta[2 + k] + skew * LOADINGS[k]).exp()).sum::<f64>();
    let mut found = theta.to_vec();
    for (log_size, loading) in found[2..7].iter_mut().zip(LOADINGS) {
        *log_size +=
            (LEAST + (1.0 - LEAST) * (spread + skew * loading).exp() * range(0.0) / range(skew)).ln();
    }
    found
}

/// Its pivot is at -1, which is its anchor.
fn shaped_joint(blocks: &[Block]) -> Joint<'_> {
    let mut found = joint(blocks);
    let pivot = found.knots.integrals(found.anchor);
    found.knots.shaping = Shaping { loadings: LOADINGS.into(), spans: SPANS.into(), least: LEAST, pivot };
    found
}

/// Rows and terms from the prior, and the true parameters followed by the true effects.
fn simulate(scale: f64, shaped: bool, rng: &mut Rng) -> (Vec<Block>, Vec<GroupTerm>, Vec<f64>) {
    // Far out, stretches meet their floor. With shapes too that makes modes which so short a chain does not leave.
    let (mut truth, x) = (draw_parameters(rng), rng.normals(ROWS, if shaped { 0.6 } else { 1.0 }));
    let columns = [vec![1.0; 3 * ROWS], x.clone(), rng.normals(ROWS, 1.0)].concat();
    let used = &TERMS[..TERMS.len() - usize::from(shaped)];
    let codes = TERMS.map(|(each, levels, ..)| (0..ROWS).map(|i| i / each % levels).collect::<Vec<usize>>());
    let mut drawn: Vec<_> = used.iter().map(|&(_, levels, size, _)| draw_term(levels, size, rng)).collect();
    let mut predictors: Vec<Vec<usize>> =
        used.iter().map(|&(.., size, predictor)| vec![predictor; size]).collect();
    if shaped {
        add_shapes(&mut drawn[0], rng);
        predictors[0].splice(..0, [SKEW, SPREAD]);
    }
    let design = |k: usize| {
        let (first, size) = (if shaped && k == 0 { 0 } else { 2 }, predictors[k].len());
        Design::new(&columns[first * ROWS..][..size * ROWS], ROWS, size)
    };
    let pivot = if shaped { -1.0 } else { 0.0 };
    let row = |i: usize| {
        let mut shifts = [0.0; 3];
        for (k, (_, effects)) in drawn.iter().enumerate() {
            for (j, &predictor) in predictors[k].iter().enumerate() {
                shifts[predictor] += design(k).column(j)[i] * effects[(codes[k][i], j)];
            }
        }
        let (z, own) = (student(4.0, rng), reshaped(&truth, shifts[SPREAD], shifts[SKEW]));
        let (theta, stretch) = if shaped { (&own, 1.0) } else { (&truth, shifts[SPREAD].exp()) };
        let rise = stretch * (quantile(theta, x[i], z) - quantile(theta, x[i], pivot));
        censor(i, quantile(&truth, x[i], pivot) + shifts[LOCATION] + rise)
    };
    let (lower, upper): (Vec<f64>, Vec<f64>) = (0..ROWS).map(row).unzip();
    let blocks = blocks(&x, &lower, &upper, &[1.0; ROWS]);
    let term = |k: usize| {
        let ((_, levels, size, predictor), all) = (TERMS[k], predictors[k].len());
        let shapes = all - size;
        let lean = |a: usize, b: usize| if a == 2 && b < shapes { LEANS[b] } else { f64::from(a == b) };
        // The intercept's skew, spread and location, and the slope's location.
        let coefficients = Matrix::from_fn(6, 4, |i, j| f64::from(i == [4, 2, 0, 1][j]));
        let between = Between { values: vec![1.0; levels], effects: vec![0, 1, 2, 3], coefficients };
        let own = CovariancePrior::new(&[size], scale);
        let mut guess = vec![-0.5; own.dim()];
        guess.resize(drawn[k].0.len(), 0.1);
        let scales = SHAPE_SCALES[..guess.len() - own.dim()].into();
        GroupTerm {
            factor: Factor::new(&blocks, &codes[k], &design(k), predictors[k].clone()),
            prior: EffectsPrior {
                own,
                scales,
                least: LEAST_SDS.into(),
                shear: Matrix::from_fn(all, all, lean),
            },
            fixed: Matrix::from_fn(2, all, |a, b| f64::from(a + shapes == b && predictor == LOCATION)),
            between: (shapes > 0).then_some(between).into_iter().collect(),
            slides: (shapes > 0).then_some(2),
            guess: (guess, Matrix::zeros(levels, all)),
        }
    };
    let terms = (0..used.len()).map(term).collect();
    truth.extend(drawn.iter().flat_map(|(parameters, _)| parameters));
    truth.extend(drawn.iter().flat_map(|(_, effects)| &effects.values));
    (blocks, terms, truth)
}

#[test]
fn a_shaped_group_has_the_stated_quantiles() -> Result<()> {
    let rng = &mut Rng::stream(&[1]);
    for _ in 0..50 {
        let (theta, x, shifts) = (draw_parameters(rng), 3.0 * rng.normal(), rng.normals(3, 1.0));
        let own = reshaped(&theta, shifts[SPREAD], shifts[SKEW]);
        let pivot = quantile(&theta, x, -1.0) + shifts[LOCATION] - quantile(&own, x, -1.0);
        // The 0.05 and 0.75 quantiles of t.
        let ends = [-2.131_847, 0.740_697].map(|z| [pivot + quantile(&own, x, z)]);
        let (blocks, knots) = (blocks(&[x], &ends[0], &ends[1], &[1.0]), shaped_joint(&[]).knots);
        let (draws, mut log) = (Matrix::new(theta.len(), 1, theta), [0.0]);
        let shifts = [0, 1, 2].map(|k| &shifts[k..=k]);
        JointValues { blocks, knots, draws, shifts }.log_likelihood(&mut log, &Control::default())?;
        assert!((log[0].exp() - 0.7).abs() < 1e-4, "{}", log[0].exp());
    }
    Ok(())
}

#[test]
fn the_gradient_matches_a_numerical_one() -> Result<()> {
    let (control, rng) = (&Control::default(), &mut Rng::stream(&[1]));
    for shaped in [false, true].repeat(5) {
        let (blocks, groups, truth) = simulate(SCALE, shaped, rng);
        let target =
            RowTarget { groups, ..with_prior(if shaped { shaped_joint(&blocks) } else { joint(&blocks) }) };
        let mut density = GroupedDensity::new(&target);
        let x = &truth[..density.dim()];
        density.score_rows(x, control)?;
        let mut averages = Averages::new(&density);
        averages.add(x, &density);
        learn_transport(&mut density, averages, control)?;
        for term in &mut density.terms {
            rng.fill_normal(&mut term.effects.values);
            term.effects = term.effects.clone().scaled(0.1);
        }
        density.hold(x);
        assert_gradient(&mut density, x)?;
    }
    Ok(())
}

fn worst_z(sets: u64, scale: f64, shaped: bool, spoil: impl Fn(&mut Joint, &mut [GroupTerm])) -> Result<f64> {
    const DRAWS: usize = 30;
    // Ranks need draws that are nearly independent, and shapes mix more slowly.
    let (burnin, thin) = if shaped { (500, 16) } else { (150, 8) };
    let mut ranks = Ranks::default();
    for seed in 0..sets {
        let rng = &mut Rng::stream(&[2, seed]);
        let (blocks, mut groups, truth) = simulate(scale, shaped, rng);
        let mut likelihood = if shaped { shaped_joint(&blocks) } else { joint(&blocks) };
        spoil(&mut likelihood, &mut groups);
        let target = &RowTarget { groups, ..with_prior(likelihood) };
        let model = GroupsEngine { target, keeping: Keeping { most: 100, scores: false } };
        let (schedule, mut draws) =
            (Schedule { burnin, thin, seed, record: false }, vec![0.0; model.width() * DRAWS]);
        let kept =
            run_job(&model, &Job::default(), schedule, &mut draws, &Control::default(), &mut || Ok(()))?.kept;
        let size = truth.len() - model.width();
        let effects = Matrix::new(size, DRAWS, kept[2 + size..].to_vec()).transpose();
        ranks.add(draws.chunks(DRAWS).chain(effects.values.chunks(DRAWS)), &truth, rng);
    }
    Ok(ranks.worst_z())
}

#[test]
fn the_sampler_is_calibrated() -> Result<()> {
    let z = worst_z(400, SCALE, false, |_, _| ())?;
    assert!(z < 4.0, "{z}");
    Ok(())
}

#[test]
fn the_sampler_of_shapes_is_calibrated() -> Result<()> {
    let z = worst_z(400, SCALE, true, |_, _| ())?;
    assert!(z < 4.0, "{z}");
    Ok(())
}

#[test]
fn a_broken_sampler_is_noticed() -> Result<()> {
    let wrong_translation = |_: &mut Joint, terms: &mut [GroupTerm]| terms[2].fixed[(0, 0)] = -1.0;
    let wrong_skew = |joint: &mut Joint, _: &mut [GroupTerm]| {
        joint.knots.shaping.loadings.iter_mut().for_each(|loading| *loading *= 4.0);
    };
    let faults = [
        worst_z(100, 2.0 * SCALE, false, |_, _| ())?,
        worst_z(100, SCALE, false, wrong_translation)?,
        worst_z(100, SCALE, true, wrong_skew)?,
    ];
    assert!(faults.iter().all(|&z| z > 4.0), "{faults:?}");
    Ok(())
}
