//! Tests of the grouped sampler, on nested, crossed and correlated effects, with some on the spread.

use super::learning::{Averages, learn};
use super::posterior::Posterior;
use super::{Grouped, Term};
use crate::numeric::vector::dot;
use crate::numeric::{Design, Matrix};
use crate::regression::joint::Joint;
use crate::regression::joint::calibration::{blocks, censor, draw_parameters, joint, quantile};
use crate::regression::prior::CovariancePrior;
use crate::regression::smooths::Smooths;
use crate::regression::terms::{Factor, LOCATION, SPREAD};
use crate::run::{Job, Schedule, run_job};
use crate::testing::{Ranks, assert_gradient, student};
use crate::{Control, Result, Rng};

const ROWS: usize = 36;
const SCALE: f64 = 0.4;
/// Each term's rows in a group, levels, columns and predictor. The second is crossed, and the third nested.
const TERMS: [(usize, usize, usize, usize); 4] =
    [(12, 3, 3, LOCATION), (1, 4, 1, LOCATION), (4, 9, 1, LOCATION), (12, 3, 1, SPREAD)];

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

/// A model of data from the prior, and the true parameters followed by the true effects.
fn simulate(scale: f64, rng: &mut Rng) -> (Grouped<Joint>, Vec<f64>) {
    let (mut truth, x) = (draw_parameters(rng), rng.normals(ROWS, 1.0));
    let columns = [vec![1.0; ROWS], x.clone(), rng.normals(ROWS, 1.0)].concat();
    let codes = TERMS.map(|(each, levels, ..)| (0..ROWS).map(|i| i / each % levels).collect::<Vec<usize>>());
    let drawn = TERMS.map(|(_, levels, size, _)| draw_term(levels, size, rng));
    let row = |i: usize| {
        let mut shifts = [0.0; 2];
        for (k, (.., size, predictor)) in TERMS.into_iter().enumerate() {
            (0..size).for_each(|j| shifts[predictor] += columns[i + j * ROWS] * drawn[k].1[(codes[k][i], j)]);
        }
        let [median, y] = [0.0, student(4.0, rng)].map(|z| quantile(&truth, x[i], z));
        censor(i, median + shifts[LOCATION] + shifts[SPREAD].exp() * (y - median))
    };
    let (lower, upper): (Vec<f64>, Vec<f64>) = (0..ROWS).map(row).unzip();
    let likelihood = joint(blocks(&x, &lower, &upper, &[1.0; ROWS]));
    let term = |k: usize| {
        let (_, levels, size, predictor) = TERMS[k];
        let design = Design::new(&columns[..size * ROWS], ROWS, size);
        Term {
            factor: Factor::new(&likelihood.blocks, &codes[k], &design, predictor),
            prior: CovariancePrior::new(&[size], scale),
            fixed: Matrix::from_fn(2, size, |a, b| f64::from(a == b && predictor == LOCATION)),
            guess: (vec![-0.5; drawn[k].0.len()], Matrix::zeros(levels, size)),
        }
    };
    let terms = (0..TERMS.len()).map(term).collect();
    truth.extend(drawn.iter().flat_map(|(parameters, _)| parameters));
    truth.extend(drawn.iter().flat_map(|(_, effects)| &effects.values));
    let smooths = Smooths::none(likelihood.normal.root.columns());
    (Grouped { likelihood, smooths, terms, most_kept: 100, scored: false }, truth)
}

#[test]
fn the_gradient_matches_a_numerical_one() -> Result<()> {
    let (control, rng) = (&Control::default(), &mut Rng::stream(&[1]));
    for _ in 0..5 {
        let (model, truth) = simulate(SCALE, rng);
        let (mut posterior, x) = (Posterior::new(&model.likelihood, &model.terms), &truth[..21]);
        posterior.score_rows(x, control)?;
        let mut averages = Averages::new(&posterior);
        averages.add(x, &posterior);
        learn(&mut posterior, averages, &model.smooths, control)?;
        for term in &mut posterior.terms {
            rng.fill_normal(&mut term.effects.values);
            term.effects = term.effects.clone().scaled(0.1);
        }
        posterior.hold(x);
        assert_gradient(&mut posterior, x)?;
    }
    Ok(())
}

fn worst_z(sets: u64, scale: f64, spoil: impl Fn(&mut Grouped<Joint>)) -> Result<f64> {
    const DRAWS: usize = 30;
    let mut ranks = Ranks::default();
    for seed in 0..sets {
        let rng = &mut Rng::stream(&[2, seed]);
        let (mut model, truth) = simulate(scale, rng);
        spoil(&mut model);
        let (schedule, mut draws) =
            (Schedule { burnin: 150, thin: 8, seed, record: false }, [0.0; 21 * DRAWS]);
        let kept =
            run_job(&model, &Job::default(), schedule, &mut draws, &Control::default(), &mut || Ok(()))?.kept;
        let size = truth.len() - 21;
        let effects = Matrix::new(size, DRAWS, kept[2 + size..].to_vec()).transpose();
        ranks.add(draws.chunks(DRAWS).chain(effects.values.chunks(DRAWS)), &truth, rng);
    }
    Ok(ranks.worst_z())
}

#[test]
fn the_sampler_is_calibrated() -> Result<()> {
    let z = worst_z(400, SCALE, |_| ())?;
    assert!(z < 4.0, "{z}");
    Ok(())
}

#[test]
fn a_broken_sampler_is_noticed() -> Result<()> {
    let wrong_trade = |model: &mut Grouped<Joint>| model.terms[2].fixed[(0, 0)] = -1.0;
    let faults = [worst_z(100, 2.0 * SCALE, |_| ())?, worst_z(100, SCALE, wrong_trade)?];
    assert!(faults.iter().all(|&z| z > 4.0), "{faults:?}");
    Ok(())
}
