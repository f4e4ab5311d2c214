//! A move that hands part of the groups' effects to the coefficients of a predictor that is constant within groups.
//!
//! It is a [translation](super::translate) for effects that shape their groups. A typical group that lies higher is
//! wider, or more skewed, so its level, spread and skew must move together. Rows at a sharp edge allow that only if
//! each group keeps its shape closely, which the linear transport cannot manage. Here the effects on the shape make up
//! for exactly what the parameters do to their group's mean row. The likelihood then hardly changes, so a proposal from
//! the priors alone is usually accepted.

use super::density::GroupedDensity;
use super::transport::prior_pull;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};
use crate::regression::target::GroupTerm;
use crate::run::{Context, acceptance_probability};
use crate::{Control, Result};

/// The target acceptance. It is a round choice, as are the first sine of 0.7 and the least of 0.01.
const TARGET: f64 = 0.5;

pub struct Recentre {
    /// For each predictor, the sine of the angle by which a proposal turns. At 1 it is a fresh draw.
    pub steps: Vec<f64>,
    /// Each group's mean of the spread's columns.
    means: Matrix,
    /// For each predictor, the changes of the parameters, and the curvature of their prior along those.
    moves: Vec<(Matrix, Matrix)>,
}

/// A normal proposal, by the `root` of its precision and its mean times that.
struct Proposal {
    root: Matrix,
    centre: Vec<f64>,
}

impl Recentre {
    /// `guess` is any plausible value of the likelihood's parameters.
    pub fn new(density: &GroupedDensity, term: &GroupTerm, guess: &[f64], control: &Control) -> Result<Self> {
        let means = density.spread_means(&term.factor);
        let all = density.target.likelihood.directions(guess, density.learned);
        let mut moves = Vec::new();
        for between in &term.between {
            let directions = all.product(&between.coefficients, control)?;
            let slopes = |j: usize, step: f64| {
                let mut moved = guess.to_vec();
                add_scaled(&mut moved, step, directions.column(j));
                prior_slopes(density, &moved, &directions).1
            };
            let size = directions.columns();
            // A central difference over a round width of 0.1. The 5 divides by that, and halves the symmetric sum.
            let falls = (0..size).flat_map(|j| difference(&slopes(j, -0.05), &slopes(j, 0.05))).collect();
            let falls = Matrix::new(size, size, falls);
            moves.push((directions, falls.transpose().plus(1.0, &falls).scaled(5.0)));
        }
        Ok(Self { steps: vec![0.7; moves.len()], means, moves })
    }

    /// The log prior of the parameters and of term `k`'s effects, and the proposal for its predictor `m`.
    fn propose(
        &self,
        density: &GroupedDensity,
        (k, m): (usize, usize),
        x: &[f64],
        control: &Control,
    ) -> Option<(f64, Proposal)> {
        let term = &density.terms[k];
        let (between, (directions, curvature)) = (&term.term.between[m], &self.moves[m]);
        let (precision, mut pull) = (&term.covariance.as_ref()?.precision, term.term.factor.zeros());
        let (prior, mut centre) = prior_slopes(density, x, directions);
        let prior = prior + prior_pull(precision, &term.effects, &mut pull);
        centre
            .iter_mut()
            .zip(&between.effects)
            .for_each(|(sum, &j)| *sum -= dot(pull.column(j), &between.values));
        let size = centre.len();
        let own = Matrix::from_fn(size, size, |a, b| precision[(between.effects[a], between.effects[b])]);
        let root = own.scaled(norm_squared(&between.values)).plus(1.0, curvature).cholesky(control).ok()?;
        root.solve_transposed(&mut centre);
        Some((prior, Proposal { root, centre }))
    }

    /// Moves the likelihood's parameters `x` and the effects of term `k`, for one of its predictors. With a `gain`, the
    /// steps are learned.
    pub fn step(
        &mut self,
        density: &mut GroupedDensity,
        k: usize,
        x: &mut [f64],
        gain: Option<f64>,
        context: &mut Context,
    ) -> Result<()> {
        let m = (context.rng.uniform() * self.moves.len() as f64) as usize;
        let (Some((directions, _)), control) = (self.moves.get(m), context.control) else { return Ok(()) };
        let Some((prior, forth)) = self.propose(density, (k, m), x, control) else { return Ok(()) };
        let mut change = context.rng.normals(forth.centre.len(), 1.0);
        let before = prior + density.rows.values.iter().sum::<f64>() + forth.root.log_diagonal();
        let before = before - 0.5 * norm_squared(&change);
        let sine = self.steps[m];
        let pull = 1.0 - (1.0 - sine * sine).sqrt();
        change
            .iter_mut()
            .zip(&forth.centre)
            .for_each(|(change, centre)| *change = sine * *change + pull * centre);
        forth.root.solve(&mut change);
        let mut moved = x.to_vec();
        directions.add_product(&change, &mut moved);

        let kept = (density.terms[k].effects.clone(), density.rows.clone(), density.shifts.clone());
        let term = &mut density.terms[k];
        let (between, shapes) = (&term.term.between[m], term.term.prior.shapes());
        for (&j, change) in between.effects.iter().zip(&change).filter(|(j, _)| **j >= shapes) {
            add_scaled(term.effects.column_mut(j), -change, &between.values);
        }
        for (sign, at) in [(1.0, &*x), (-1.0, &moved[..])] {
            add_scaled(
                &mut term.effects.values,
                sign,
                &density.target.likelihood.shapes(at, &self.means).values,
            );
        }
        let likelihood = density.score_rows(&moved, control)?;
        let after = self.propose(density, (k, m), &moved, control).map(|(prior, back)| {
            let mut noise = back.root.times(&change);
            add_scaled(&mut noise, pull, &back.centre);
            prior + likelihood + back.root.log_diagonal() - 0.5 * norm_squared(&noise) / (sine * sine)
        });
        let chance = after.map_or(0.0, |after| acceptance_probability(after - before));
        self.steps[m] = (sine * (gain.unwrap_or(0.0) * (chance - TARGET)).exp()).clamp(0.01, 1.0);
        if context.rng.uniform() < chance {
            x.copy_from_slice(&moved);
        } else {
            (density.terms[k].effects, density.rows, density.shifts) = kept;
        }
        Ok(())
    }
}

/// The log prior of the likelihood's parameters, and its slopes along the `directions`.
fn prior_slopes(density: &GroupedDensity, x: &[f64], directions: &Matrix) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; x.len()];
    let value = density.target.add_prior(x, &mut gradient);
    (value, directions.transpose_times(&gradient))
}
