//! Each move of a wide horseshoe on its own: from an exact draw of the parameters and the data, it must leave another.
//! The draws are independent, so this sees faults that the other moves of a sweep would dilute.

use super::block::draw_block;
use super::conditional::Conditional;
use super::dual::Dual;
use super::scales::{refresh_scales, stretch_scales};
use super::setup::GibbsSetup;
use crate::numeric::vector::{dot, mean, variance};
use crate::numeric::{Affine, Matrix};
use crate::regression::prior::{Horseshoe, LocalScales, Ridge, Scale};
use crate::regression::target::Approximation;
use crate::regression::terms::Rows;
use crate::run::Context;
use crate::{Control, Result, Rng};
use std::sync::Arc;

/// Neither the rows nor the shrunk columns fill a whole number of vectors.
const ROWS: usize = 9;
const COLUMNS: usize = 12;
const GLOBAL: f64 = 0.15;
const SLAB: f64 = 2.0;
/// The mean of the free coefficient's normal prior, whose variance is 1.
const CENTRE: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
enum Move {
    Refresh,
    Shared,
    Stretch,
    Block,
    Dual,
}

const MOVES: [Move; 5] = [Move::Refresh, Move::Shared, Move::Stretch, Move::Block, Move::Dual];

/// Correlated columns, of which the first is free. `off` multiplies the prior's scale and centre.
fn setup(off: f64) -> GibbsSetup {
    let noise = Matrix::new(ROWS, COLUMNS, Rng::stream(&[0]).normals(ROWS * COLUMNS, 1.0));
    let z = Matrix::from_fn(ROWS, COLUMNS, |i, j| noise[(i, j)] + noise[(i, 0)]);
    let first = |value: f64| -> Vec<f64> { (0..COLUMNS).map(|j| if j == 0 { value } else { 0.0 }).collect() };
    let (lower, upper, weights) = (vec![0.0; ROWS], vec![0.0; ROWS], vec![1.0; ROWS]);
    GibbsSetup {
        fit: Approximation { preconditioner: Affine::identity(COLUMNS), sigma: 1.0 },
        rows: Rows { z, lower, upper, weights, limits: None, counts: false },
        prior_precision: Matrix::diagonal(&first(1.0)),
        prior_shift: first(off * CENTRE),
        shrinkage: Arc::new(Horseshoe {
            columns: (1..COLUMNS).collect(),
            global: off * GLOBAL,
            slab: off * SLAB,
        }),
        scale: Scale::Fixed(1.0),
        tau: 0.5,
        accelerated: true,
        has_mixture: true,
        dual: true,
        wide: true,
    }
}

fn draw_prior(rng: &mut Rng) -> (Ridge, Vec<f64>) {
    let mut log_cauchy = || (rng.normal() / rng.normal()).abs().ln();
    let global = GLOBAL.ln() + log_cauchy();
    let locals: Vec<f64> = (1..COLUMNS).map(|_| global + log_cauchy()).collect();
    let (mut precisions, mut beta) = (vec![0.0], vec![CENTRE + rng.normal()]);
    precisions.extend(locals.iter().map(|theta| theta.exp().powi(-2) + SLAB.powi(-2)));
    beta.extend(precisions[1..].iter().map(|precision| rng.normal() / precision.sqrt()));
    (Ridge { precisions, global, locals }, beta)
}

fn moments(ridge: &Ridge, beta: &[f64], rows: &Conditional) -> [f64; 7] {
    let weighted = |precisions: &[f64], x: &[f64]| precisions.iter().zip(x).map(|(own, x)| own * x * x).sum();
    let (prior, loss) = (weighted(&ridge.precisions, beta), weighted(rows.precisions, &rows.residuals));
    let spread = (ridge.global - GLOBAL.ln()).abs();
    [ridge.global, spread, mean(&ridge.locals), beta[0], dot(beta, beta), prior, loss]
}

/// The largest mean change of a moment, in standard errors. `strength` multiplies the rows' precisions.
fn worst_z(step: Move, setup: &GibbsSetup, strength: f64, repeats: usize) -> Result<f64> {
    let (control, z) = (Control::default(), &setup.rows.z);
    let prior: &dyn LocalScales = setup.wide_scales().unwrap();
    let (context, mut dual) = (&mut Context::new(Rng::stream(&[1]), &control), Dual::default());
    let precisions: Vec<f64> = (0..ROWS).map(|i| strength * (0.2 + 0.1 * i as f64)).collect();
    let mut changes = vec![Vec::new(); 7];
    for _ in 0..40_000 {
        let (ridge, beta) = &mut draw_prior(&mut context.rng);
        let fitted = z.times(beta);
        let shifts: Vec<f64> = precisions
            .iter()
            .zip(&fitted)
            .map(|(own, f)| own * f + own.sqrt() * context.rng.normal())
            .collect();
        let data = (&precisions[..], &shifts[..]);
        let rows = &mut Conditional::new(z, data, &fitted);
        let information = |j: usize| if j == 0 { 0.0 } else { rows.information_and_score(j).0 };
        let informations: Vec<f64> = (0..COLUMNS).map(information).collect();
        let before = moments(ridge, beta, rows);
        // Far steeper than a sweep's, so that it matters.
        let chance = |ridge: &Ridge| if ridge.global > GLOBAL.ln() { 1.0 } else { 0.1 };
        for _ in 0..repeats {
            match step {
                Move::Refresh => drop(refresh_scales(prior, rows, beta, ridge, context)?),
                Move::Shared => prior.move_shared(ridge, &mut context.rng),
                Move::Stretch => stretch_scales(prior, rows, &informations, beta, ridge, &mut context.rng),
                Move::Block => draw_block(setup, rows, &informations, &ridge.precisions, beta, context)?,
                Move::Dual if context.rng.uniform() < chance(ridge) => {
                    dual.draw(setup, data, chance, ridge, beta, context)?;
                }
                Move::Dual => {}
            }
        }
        let after = moments(ridge, beta, &Conditional::new(z, data, &z.times(beta)));
        (0..changes.len()).for_each(|k| changes[k].push(after[k] - before[k]));
    }
    // A moment that the move leaves alone gives NaN, which `max` skips.
    let z_score =
        |changes: &Vec<f64>| mean(changes).abs() / (variance(changes) / changes.len() as f64).sqrt();
    assert!(changes.iter().flatten().all(|change| change.is_finite()));
    Ok(changes.iter().map(z_score).fold(0.0, f64::max))
}

#[test]
fn every_move_preserves_the_joint_distribution() -> Result<()> {
    for step in MOVES {
        let z = worst_z(step, &setup(1.0), 1.0, 4)?;
        assert!(z < 4.0, "{step:?}: {z}");
    }
    Ok(())
}

/// Only many repeats on weak data show whether a stretch allows for the change in its stride.
#[test]
fn a_stretch_preserves_it_on_weak_data() -> Result<()> {
    let z = worst_z(Move::Stretch, &setup(1.0), 0.03, 100)?;
    assert!(z < 4.0, "{z}");
    Ok(())
}

#[test]
fn a_wrong_prior_is_noticed_in_every_move() -> Result<()> {
    for step in MOVES {
        let z = worst_z(step, &setup(1.5), 1.0, 4)?;
        assert!(z > 4.0, "{step:?}: {z}");
    }
    Ok(())
}
