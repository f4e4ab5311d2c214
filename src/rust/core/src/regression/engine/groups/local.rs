//! A Metropolis-adjusted Langevin move for every group of one term. Their rows do not overlap, so one pass over the
//! rows serves all, and each is accepted or not on its own.

use super::density::GroupedDensity;
use super::transport::prior_pull;
use crate::numeric::vector::{add_scaled, vectorised};
use crate::numeric::{Matrix, Roots, add_products};
use crate::regression::likelihood::RowScores;
use crate::regression::terms::{Factor, Predictors};
use crate::run::{Context, acceptance_probability};
use crate::{Control, Result, Rng};

/// The target acceptance. A round choice, above the 0.574 that is best in many dimensions (Roberts and Rosenthal 1998),
/// as a group has few effects.
const TARGET: f64 = 0.7;
/// The drift is at most this many steps, as the gradient at a sharp edge would overshoot. A round choice.
const MOST_DRIFT: f64 = 1.5;

pub struct Local {
    /// Each group's step, in standard deviations of its normal approximation.
    pub steps: Vec<f64>,
    roots: Roots,
    trial: Trial,
}

impl Local {
    pub fn new(factor: &Factor) -> Self {
        Self {
            steps: vec![1.0; factor.levels],
            roots: Roots::new(factor.levels, factor.size()),
            trial: Trial::default(),
        }
    }

    /// Each group's drift in units of its step. Adds `sign` times its log prior to `logs`.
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
        factor.gather(1.0, &rows.by, &mut drift);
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
        density: &mut GroupedDensity,
        k: usize,
        x: &[f64],
        gain: Option<f64>,
        context: &mut Context,
    ) -> Result<()> {
        let term = &density.terms[k];
        let Some(covariance) = &term.covariance else { return Ok(()) };
        let (factor, precision) = (&term.term.factor, &covariance.precision.clone());
        self.roots.factor(&term.own_information, precision);
        // Varying the step helps where no one length suits. The range is a round choice.
        let jitter = 0.6 + 0.6 * context.rng.uniform();
        let steps: Vec<f64> = self.steps.iter().map(|step| step * jitter).collect();
        let mut logs = vec![0.0; factor.levels];
        let drift = self.drift((factor, precision, &term.effects, &density.rows), &steps, -1.0, &mut logs);

        let (mut standard, mut change) = (factor.zeros(), factor.zeros());
        context.rng.fill_normal(&mut standard.values);
        (0..factor.size()).for_each(|j| add_products(&mut logs, 0.5, standard.column(j), standard.column(j)));
        standard = standard.plus(1.0, &drift);
        (0..factor.size()).for_each(|j| add_products(change.column_mut(j), 1.0, standard.column(j), &steps));
        self.roots.solve(&mut change);
        let proposed = change.clone().plus(1.0, &term.effects);

        self.trial.score(density, k, &x[..density.own], &change, &mut logs, context.control)?;
        let mut back = self.drift((factor, precision, &proposed, &self.trial.rows), &steps, 1.0, &mut logs);
        add_scaled(&mut back.values, 1.0, &standard.values);
        (0..factor.size()).for_each(|j| add_products(&mut logs, -0.5, back.column(j), back.column(j)));
        self.trial.decide(density, k, &proposed, &logs, &mut context.rng);
        learn_steps(&mut self.steps, &logs, gain, TARGET, 30.0);
        Ok(())
    }
}

/// With a `gain`, moves each group's step towards a `target` chance of acceptance, whose log was that in `logs`. The
/// bounds, 1e-3 and `most`, are round choices that keep a step from running away.
pub fn learn_steps(steps: &mut [f64], logs: &[f64], gain: Option<f64>, target: f64, most: f64) {
    let Some(gain) = gain else { return };
    for (step, &log) in steps.iter_mut().zip(logs) {
        *step = (*step * (gain * (acceptance_probability(log) - target)).exp()).clamp(1e-3, most);
    }
}

/// A proposal for every group of a term: what it adds to the rows, and their scores there.
#[derive(Default)]
pub struct Trial {
    shifts: Predictors,
    rows: RowScores,
}

impl Trial {
    /// Scores the rows after this `change` in the effects of term `k`, and adds each group's gain in log likelihood to
    /// `logs`. `x` holds the likelihood's parameters.
    pub fn score(
        &mut self,
        density: &mut GroupedDensity,
        k: usize,
        x: &[f64],
        change: &Matrix,
        logs: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let factor = &density.terms[k].term.factor;
        self.shifts.clone_from(&density.shifts);
        factor.spread(1.0, change, &mut self.shifts);
        if self.rows.values.is_empty() {
            self.rows = density.rows.clone();
        }
        density.scorer.evaluate(density.blocks, x, &self.shifts, &mut self.rows, &mut [], control)?;
        for ((&code, new), old) in factor.codes.iter().zip(&self.rows.values).zip(&density.rows.values) {
            logs[code as usize] += new - old;
        }
        Ok(())
    }

    /// Gives each group its `proposed` effects, with a chance whose log is in `logs`.
    pub fn decide(
        &self,
        density: &mut GroupedDensity,
        k: usize,
        proposed: &Matrix,
        logs: &[f64],
        rng: &mut Rng,
    ) {
        let GroupedDensity { terms, shifts, rows, .. } = density;
        let accepted: Vec<u64> =
            logs.iter().map(|&log| u64::from(log > -rng.exponential()).wrapping_neg()).collect();
        for j in 0..proposed.columns() {
            choose(terms[k].effects.column_mut(j), proposed.column(j), &accepted);
        }
        let moved: Vec<u64> =
            terms[k].term.factor.codes.iter().map(|&code| accepted[code as usize]).collect();
        let new = self.shifts.iter().chain(&self.rows.by).chain([&self.rows.values]);
        for (old, new) in shifts.iter_mut().chain(&mut rows.by).chain([&mut rows.values]).zip(new) {
            choose(old, new, &moved);
        }
    }
}

/// Takes the `new` values where the `masks` are all ones, with no branch to mispredict.
fn choose(values: &mut [f64], new: &[f64], masks: &[u64]) {
    vectorised(
        #[inline(always)]
        || {
            for ((value, new), mask) in values.iter_mut().zip(new).zip(masks) {
                *value = f64::from_bits(new.to_bits() & mask | value.to_bits() & !mask);
            }
        },
    );
}
