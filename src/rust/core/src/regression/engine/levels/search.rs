//! Finds the coordinates of a [`LevelState`]. They decide speed, never the answer.
//!
//! It draws the levels and scores the shared parameters in turn. A joint mode would not do: with few rows to a level it
//! lies far from the posterior's mass.

use super::line::Span;
use super::state::LevelState;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};
use crate::numeric::{Design, Matrix, NormalPrior};
use crate::regression::prior::NuisancePrior;
use crate::{Control, Result, Rng};
use std::ops::Range;

/// A generous round cap.
const MOST_ROUNDS: usize = 50;

/// The derivatives of these `rows` in the shared parameters.
fn scores(state: &LevelState, rows: Range<usize>, gaps: &[f64], out: &mut [f64]) {
    let centred = &state.target.levels.centred;
    let (by_slopes, by_gaps) = out.split_at_mut(centred.columns());
    for (j, slope) in by_slopes.iter_mut().enumerate() {
        *slope = dot(&centred.column(j)[rows.clone()], &state.placed.by_location[rows.clone()]);
    }
    state.rows.by_log_gaps(&state.placed, rows, gaps, by_gaps);
}

/// Finds where each level's mass lies, and its regression on the shared parameters, which must be at their centre. The
/// curvatures are secants across that mass, as a kinked loss has no useful ones at a point.
fn fit_levels(state: &mut LevelState, control: &Control) -> Result<()> {
    let (dim, gaps) = (state.dim(), state.gaps());
    state.each_level(control, |state, g, [slope, precision]| {
        let (from, [centre, scale]) = (state.arrow.own[g], state.arrow.guesses[g]);
        let line = |state: &mut LevelState, own: f64| {
            let ([value, rise], change) = (state.level(g, own), own - from);
            [value + change * (slope - 0.5 * precision * change), rise + slope - precision * change]
        };
        let span = Span::of(|own| line(state, own), centre, scale);
        let [low, high] = span.ends.map(|end| {
            let (rise, mut shared) = (line(state, end)[1], vec![0.0; dim]);
            scores(state, state.target.levels.rows[g].clone(), &gaps, &mut shared);
            (rise, shared)
        });
        for (j, change) in difference(&high.1, &low.1).into_iter().enumerate() {
            state.arrow.regression[(g, j)] = if low.0 > high.0 { change / (low.0 - high.0) } else { 0.0 };
        }
        state.arrow.guesses[g] = [span.middle(), span.sd()];
        state.level(g, span.middle());
        span.middle()
    })
}

/// A factor of the shared parameters' covariance, from the rows' squared scores and the priors.
fn covariance_factor(state: &LevelState, control: &Control) -> Result<Matrix> {
    let (target, regression, gaps) = (state.target, &state.arrow.regression, state.gaps());
    let (dim, count, p) = (state.dim(), target.levels.order.len(), state.slopes().len());
    let (mut all, mut own) = (Matrix::zeros(count, dim), vec![0.0; dim]);
    for (g, rows) in target.levels.rows.iter().enumerate() {
        for i in rows.clone() {
            control.check()?;
            scores(state, i..i + 1, &gaps, &mut own);
            (0..dim).for_each(|j| all[(i, j)] = own[j] + regression[(g, j)] * state.placed.by_location[i]);
        }
    }
    let weights = state.rows.weights();
    let scale = |i: usize| weights[i].max(1e-100).sqrt().recip();
    let triangle = Design::new(&all.values, count, dim).triangle(&vec![0.0; count], scale, control)?;
    let identity = Matrix::identity(dim);
    let change =
        |j: usize| target.standardise(&target.values(regression.column(j), &identity.column(j)[..p]));
    let weak = Matrix::new(regression.rows() + p + 1, dim, (0..dim).flat_map(change).collect());
    let gaps = target.gap_prior.precision(gaps.len(), control)?.cholesky(control)?;
    let root = Matrix::stack(&[&weak, &Matrix::block_diagonal(&[&Matrix::zeros(0, p), &gaps])]);
    Ok(NormalPrior { target: vec![0.0; root.rows()], root }.update(triangle, control)?.factor)
}

/// The span of the shared parameters along the step of Fisher scoring, and that step as a unit vector.
fn scoring_step(state: &mut LevelState, control: &Control) -> Result<(Span, Vec<f64>)> {
    let mut slope = vec![0.0; state.dim()];
    state.gradient(&vec![0.0; slope.len()], &mut slope, control)?;
    let length = norm_squared(&slope).sqrt();
    let even = (slope.len() as f64).sqrt().recip();
    let direction: Vec<f64> =
        slope.iter().map(|own| if length.is_normal() { own / length } else { even }).collect();
    let line = |distance: f64| {
        let u: Vec<f64> = direction.iter().map(|own| distance * own).collect();
        // The only error is an interrupt, which the check below meets again.
        [state.gradient(&u, &mut slope, control).unwrap_or(f64::NAN), dot(&slope, &direction)]
    };
    let span = Span::of(line, 0.0, 1.0);
    control.check().map(|()| (span, direction))
}

/// Corrects the preconditioner by secants of the gradient, since squared scores are only like the curvature. The reach
/// of 1.5 standard deviations is a round choice, as is the tenth of the old precision that keeps the new one regular.
fn refine_factor(state: &mut LevelState, control: &Control) -> Result<()> {
    let (identity, mut slope) = (Matrix::identity(state.dim()), vec![0.0; state.dim()]);
    let mut secants = Matrix::zeros(slope.len(), slope.len());
    for (j, reach) in (0..slope.len()).flat_map(|j| [(j, -1.5), (j, 1.5)]) {
        let u: Vec<f64> = identity.column(j).iter().map(|unit| reach * unit).collect();
        state.gradient(&u, &mut slope, control)?;
        add_scaled(secants.column_mut(j), -0.5 / reach, &slope);
    }
    let precision = identity.scaled(0.1).plus(0.45, &secants).plus(0.45, &secants.transpose());
    if let Ok(root) = precision.cholesky(control) {
        let factor = &mut state.arrow.preconditioner.factor;
        *factor = factor.product(&root.triangular_inverse(control)?, control)?;
    }
    state.at = None;
    control.check()
}

/// It stops once a step is under two standard deviations in each parameter, which is a round choice.
pub fn find_coordinates(state: &mut LevelState, control: &Control) -> Result<()> {
    let (origin, rng) = (vec![0.0; state.dim()], &mut Rng::stream(&[]));
    for round in 1..=MOST_ROUNDS {
        state.settle(&origin, control)?;
        fit_levels(state, control)?;
        if origin.is_empty() {
            // The levels' priors lean on each other, so they get a second look.
            return fit_levels(state, control);
        }
        state.sweep(rng, control)?;
        state.arrow.preconditioner.factor = covariance_factor(state, control)?;
        let (span, direction) = scoring_step(state, control)?;
        let (arrow, mut step) = (&mut state.arrow, vec![0.0; origin.len()]);
        add_scaled(&mut step, span.mode, &arrow.preconditioner.factor.times(&direction));
        // Squared scores give the curvature only up to the scale of the loss.
        arrow.preconditioner.factor.values.iter_mut().for_each(|value| *value *= span.sd());
        state.at = None;
        if round > 1 && (span.mode / span.sd()).powi(2) < 4.0 * origin.len() as f64 {
            break;
        }
        add_scaled(&mut arrow.preconditioner.centre, 1.0, &step);
        for ((own, guess), change) in
            arrow.own.iter_mut().zip(&mut arrow.guesses).zip(arrow.regression.times(&step))
        {
            (*own, guess[0]) = (*own + change, guess[0] + change);
        }
    }
    refine_factor(state, control)
}
