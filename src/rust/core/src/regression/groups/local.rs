//! A Langevin move for every group of one term. Their rows do not overlap, so one pass over the rows serves all,
//! and each is accepted or not on its own.

use super::posterior::Posterior;
use super::transport::prior_pull;
use crate::Result;
use crate::numeric::vector::add_scaled;
use crate::numeric::{Matrix, Roots, add_products};
use crate::regression::likelihood::conditional::RowScores;
use crate::regression::terms::Factor;
use crate::run::{Context, acceptance_probability};

const TARGET: f64 = 0.7;
/// The drift is at most this many steps, as the gradient at a sharp edge would overshoot.
const MOST_DRIFT: f64 = 1.5;

pub struct Local {
    /// Each group's step, in standard deviations of its normal approximation.
    pub steps: Vec<f64>,
    roots: Roots,
    rows: Option<RowScores>,
}

impl Local {
    pub fn new(factor: &Factor) -> Self {
        Self { steps: vec![1.0; factor.levels], roots: Roots::new(factor.levels, factor.size()), rows: None }
    }

    /// Each group's drift in units of its step. Adds `sign` times its log density to `logs`.
    fn drift(
        &self,
        at: (&Factor, &Matrix, &Matrix, &RowScores),
        steps: &[f64],
        sign: f64,
        logs: &mut [f64],
    ) -> Matrix {
        let (factor, precision, effects, rows) = at;
        let mut drift = factor.zeros();
        prior_pull(precision, effects, &mut drift);
        (0..factor.size()).for_each(|j| add_products(logs, 0.5 * sign, drift.column(j), effects.column(j)));
        factor.codes.iter().zip(&rows.values).for_each(|(&code, value)| logs[code as usize] += sign * value);
        factor.gather(1.0, &factor.columns, &rows.by[factor.predictor], &mut drift);
        self.roots.solve_transposed(&mut drift);
        for j in 0..factor.size() {
            for (drift, step) in drift.column_mut(j).iter_mut().zip(steps) {
                *drift = (0.5 * step * *drift).clamp(-MOST_DRIFT, MOST_DRIFT);
            }
        }
        drift
    }

    /// Moves term `k`. With a `gain`, the steps are learned.
    pub fn step(
        &mut self,
        posterior: &mut Posterior,
        k: usize,
        x: &[f64],
        gain: Option<f64>,
        context: &mut Context,
    ) -> Result<()> {
        let Posterior { terms, conditional, shifts, rows, own, .. } = posterior;
        let term = &mut terms[k];
        let Some(covariance) = &term.covariance else { return Ok(()) };
        let (factor, precision) = (&term.term.factor, &covariance.precision);
        self.roots.factor(&term.own_information, precision);
        let jitter = 0.6 + 0.6 * context.rng.uniform();
        let steps: Vec<f64> = self.steps.iter().map(|step| step * jitter).collect();
        let mut logs = vec![0.0; factor.levels];
        let drift = self.drift((factor, precision, &term.effects, rows), &steps, -1.0, &mut logs);

        let (mut standard, mut change) = (factor.zeros(), factor.zeros());
        context.rng.fill_normal(&mut standard.values);
        (0..factor.size()).for_each(|j| add_products(&mut logs, 0.5, standard.column(j), standard.column(j)));
        standard = standard.plus(1.0, &drift);
        (0..factor.size()).for_each(|j| add_products(change.column_mut(j), 1.0, standard.column(j), &steps));
        self.roots.solve(&mut change);
        let before = shifts[factor.predictor].clone();
        factor.spread(1.0, &factor.columns, &change, &mut shifts[factor.predictor]);
        let proposed = change.plus(1.0, &term.effects);

        let mut found = self.rows.take().unwrap_or_else(|| rows.clone());
        conditional.evaluate(&x[..*own], shifts, &mut found, &mut [], context.control)?;
        let mut back = self.drift((factor, precision, &proposed, &found), &steps, 1.0, &mut logs);
        add_scaled(&mut back.values, 1.0, &standard.values);
        (0..factor.size()).for_each(|j| add_products(&mut logs, -0.5, back.column(j), back.column(j)));

        let accepted: Vec<bool> = logs.iter().map(|&log| log > -context.rng.exponential()).collect();
        for j in 0..factor.size() {
            choose(term.effects.column_mut(j), proposed.column(j), accepted.iter().copied());
        }
        let moved: Vec<bool> = factor.codes.iter().map(|&code| accepted[code as usize]).collect();
        choose(&mut shifts[factor.predictor], &before, moved.iter().map(|moved| !moved));
        let new = found.by.iter().chain([&found.values]);
        for (old, new) in rows.by.iter_mut().chain([&mut rows.values]).zip(new) {
            choose(old, new, moved.iter().copied());
        }
        self.rows = Some(found);
        if let Some(gain) = gain {
            for (step, &log) in self.steps.iter_mut().zip(&logs) {
                *step = (*step * (gain * (acceptance_probability(log) - TARGET)).exp()).clamp(1e-3, 30.0);
            }
        }
        Ok(())
    }
}

/// Takes the `new` values where they are `wanted`, with no branch to mispredict.
fn choose(values: &mut [f64], new: &[f64], wanted: impl Iterator<Item = bool>) {
    for ((value, new), wanted) in values.iter_mut().zip(new).zip(wanted) {
        let mask = u64::from(wanted).wrapping_neg();
        *value = f64::from_bits(new.to_bits() & mask | value.to_bits() & !mask);
    }
}
