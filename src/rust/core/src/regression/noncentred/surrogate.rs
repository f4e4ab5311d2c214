//! A normal stand-in for the likelihood, under a prior that selects or shrinks. Its proposals are reversible for
//! the posterior with it in place, so the ratio of the true likelihood to it decides them.

use crate::kernel::Subset;
use crate::numeric::Matrix;
use crate::regression::prior::{LocalScales, Ridge};
use crate::run::{Context, acceptance_probability};
use crate::{Control, Result};

/// How many scales share one evaluation of the likelihood, and the most that move in an iteration. With these a
/// rescaling costs about as much as the gradient move beside it. They are round choices.
const AT_ONCE: usize = 6;
const MOST_RESCALED: usize = 48;

pub struct Surrogate {
    precision: Matrix,
    shift: Vec<f64>,
    /// The posterior of the included coefficients.
    pub subset: Subset,
}

impl Surrogate {
    pub fn new(precision: Matrix, shift: Vec<f64>) -> Self {
        Self { subset: Subset::new(shift.len()), precision, shift }
    }

    fn push(&mut self, j: usize, ridge: &[f64]) -> f64 {
        self.subset.push(j, |i| self.precision[(i, j)] + if i == j { ridge[j] } else { 0.0 }, self.shift[j])
    }

    /// The log Bayes factor for the `columns` that it adds.
    fn enter(&mut self, columns: &[usize], ridge: &[f64]) -> f64 {
        columns.iter().map(|&j| self.push(j, ridge) + 0.5 * ridge[j].ln()).sum()
    }

    /// Takes in a new `ridge` and model. A zero in `beta` marks a column that is left out.
    pub fn condition(&mut self, ridge: &[f64], beta: &[f64], control: &Control) -> Result<()> {
        self.subset.truncate(0);
        for j in (0..beta.len()).filter(|&j| beta[j] != 0.0) {
            control.check()?;
            self.push(j, ridge);
        }
        Ok(())
    }

    /// The log Bayes factor for a model of these `columns` alone, which it takes in.
    fn evidence(&mut self, columns: &[usize], ridge: &[f64]) -> f64 {
        self.subset.truncate(0);
        self.enter(columns, ridge)
    }

    /// Puts column `j` last in the factor, where the other variates do not depend on its ridge.
    fn put_last(&mut self, j: usize, ridge: &[f64]) {
        self.subset.remove(j);
        self.push(j, ridge);
    }

    /// Moves the `prior`'s scales with the coefficients integrated out, while those keep their standard scores. A
    /// scale and its coefficient then cross between the spike and the slab at once. `accept` decides on a few such
    /// moves together. They are taken forwards or backwards at random, which keeps the proposal reversible.
    pub fn rescale(
        &mut self,
        prior: &dyn LocalScales,
        (ridge, beta): (&mut Ridge, &mut [f64]),
        context: &mut Context,
        mut accept: impl FnMut(&[f64], &mut Context) -> Result<bool>,
    ) -> Result<()> {
        let shrunk = prior.columns();
        let (count, mut noise) = (shrunk.len(), vec![0.0; beta.len()]);
        // First all scales move by one factor, whose log is known to about this much.
        let (moved, log_prior) =
            prior.stretched(ridge, context.rng.normal()).unwrap_or_else(|| (ridge.clone(), 0.0));
        let before = self.evidence(&shrunk, &ridge.precisions);
        self.subset.standardise(beta, &mut noise);
        let log_ratio = log_prior + self.evidence(&shrunk, &moved.precisions) - before;
        let mut proposal = beta.to_vec();
        self.subset.place(&noise, &mut proposal);
        if log_ratio > -context.rng.exponential() && accept(&proposal, context)? {
            beta.copy_from_slice(&proposal);
            *ridge = moved;
        } else {
            self.evidence(&shrunk, &ridge.precisions);
        }
        let first = context.rng.index(count);
        let mut order: Vec<usize> = (first..first + count.min(MOST_RESCALED)).map(|k| k % count).collect();
        for few in order.chunks_mut(AT_ONCE) {
            if context.rng.uniform() < 0.5 {
                few.reverse();
            }
            context.control.check()?;
            let (mut moved, mut proposal) = (ridge.clone(), beta.to_vec());
            for (k, j) in few.iter().map(|&k| (k, shrunk[k])) {
                self.put_last(j, &moved.precisions);
                self.subset.standardise(&proposal, &mut noise);
                let (total, shift) = self.subset.last();
                let (theta, data) = (&mut moved.locals[k], ((total - moved.precisions[j]).max(0.0), shift));
                // Three steps of 3 are round choices: about twice the standard deviation of the prior of a log scale,
                // `π / 2`.
                moved.precisions[j] =
                    prior.move_scale(theta, moved.global, data, &[3.0; 3], &mut context.rng);
                self.put_last(j, &moved.precisions);
                self.subset.place(&noise, &mut proposal);
            }
            if accept(&proposal, context)? {
                beta.copy_from_slice(&proposal);
                *ridge = moved;
            } else {
                few.iter().for_each(|&k| self.put_last(shrunk[k], &ridge.precisions));
            }
        }
        Ok(())
    }

    /// Takes in a new `ridge`, and offers each of the `groups` a change of model. `accept` decides on a proposal.
    pub fn select(
        &mut self,
        groups: &[(Vec<usize>, f64)],
        ridge: &[f64],
        beta: &mut [f64],
        context: &mut Context,
        mut accept: impl FnMut(&[f64], &mut Context) -> Result<bool>,
    ) -> Result<()> {
        self.condition(ridge, beta, context.control)?;
        let (mut noise, mut proposal) = (vec![0.0; beta.len()], vec![0.0; beta.len()]);
        for (columns, prior_log_odds) in groups {
            context.control.check()?;
            // With the group last in the factor, the other variates mean the same in both models.
            columns.iter().for_each(|&j| self.subset.remove(j));
            let (without, included) = (self.subset.members().len(), beta[columns[0]] != 0.0);
            let log_odds = prior_log_odds + self.enter(columns, ridge);
            if context.rng.uniform() < acceptance_probability(if included { -log_odds } else { log_odds }) {
                self.subset.standardise(beta, &mut noise);
                if included {
                    self.subset.truncate(without);
                } else {
                    columns.iter().for_each(|&j| noise[j] = context.rng.normal());
                }
                self.subset.place(&noise, &mut proposal);
                if accept(&proposal, context)? {
                    beta.copy_from_slice(&proposal);
                }
            }
            if beta[columns[0]] == 0.0 {
                self.subset.truncate(without);
            } else if self.subset.members().len() == without {
                self.enter(columns, ridge);
            }
        }
        Ok(())
    }
}
