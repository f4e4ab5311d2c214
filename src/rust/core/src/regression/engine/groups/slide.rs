//! A random walk of every group's skew or log spread, in which its intercept follows so that an end stays where it is.
//!
//! Beside a sharp edge a group can move only along such curves, and a straight step soon leaves them. A skew
//! keeps both ends. A spread keeps the one that the skew makes sharper.

use super::density::GroupedDensity;
use super::local::{Trial, learn_steps};
use super::transport::prior_pull;
use crate::Result;
use crate::numeric::{Matrix, add_products};
use crate::regression::terms::Factor;
use crate::run::Context;

/// The best acceptance for a walk in one dimension (Gelman, Roberts and Gilks 1996). The first step of 0.2 and the
/// longest of 3 are round choices.
const TARGET: f64 = 0.44;

pub struct Slide {
    /// Each group's, for the skew and the log spread.
    pub steps: Matrix,
    /// The intercept's place among the effects, and each group's mean of its column.
    intercept: (usize, Vec<f64>),
    /// Each group's mean of the spread's columns.
    means: Matrix,
    trial: Trial,
}

impl Slide {
    pub fn new(density: &GroupedDensity, factor: &Factor, intercept: usize) -> Self {
        Self {
            steps: Matrix::from_fn(factor.levels, 2, |_, _| 0.2),
            intercept: (intercept, factor.means(factor.columns.column(intercept).iter().copied())),
            means: density.spread_means(factor),
            trial: Trial::default(),
        }
    }

    /// Moves term `k`. With a `gain`, the steps are learned.
    pub fn step(
        &mut self,
        density: &mut GroupedDensity,
        k: usize,
        x: &[f64],
        gain: Option<f64>,
        context: &mut Context,
    ) -> Result<()> {
        let (term, x) = (&density.terms[k], &x[..density.own]);
        let Some(covariance) = &term.covariance else { return Ok(()) };
        let (mut proposed, moved) = (term.effects.clone(), usize::from(context.rng.uniform() < 0.5));
        let steps = self.steps.column_mut(moved);
        add_products(proposed.column_mut(moved), 1.0, steps, &context.rng.normals(steps.len(), 1.0));
        let [from, to] =
            [&term.effects, &proposed].map(|shapes| density.target.likelihood.ends(x, &self.means, shapes));
        let (intercept, units) = &self.intercept;
        for (g, effect) in proposed.column_mut(*intercept).iter_mut().enumerate() {
            let end = usize::from(moved == 1 && term.effects[(g, 0)] < 0.0);
            *effect -= (to[(g, end)] - from[(g, end)]) / units[g];
        }
        let (mut logs, mut pull) = (vec![0.0; steps.len()], term.term.factor.zeros());
        for (sign, effects) in [(-1.0, &term.effects), (1.0, &proposed)] {
            prior_pull(&covariance.precision, effects, &mut pull);
            (0..pull.columns())
                .for_each(|j| add_products(&mut logs, 0.5 * sign, pull.column(j), effects.column(j)));
        }
        let change = proposed.clone().plus(-1.0, &term.effects);
        self.trial.score(density, k, x, &change, &mut logs, context.control)?;
        self.trial.decide(density, k, &proposed, &logs, &mut context.rng);
        learn_steps(steps, &logs, gain, TARGET, 3.0);
        Ok(())
    }
}
