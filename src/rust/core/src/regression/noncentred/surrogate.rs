//! A normal stand-in for the likelihood, under a prior that selects or shrinks. Its proposals are reversible for
//! the posterior with it in place, so the ratio of the true likelihood to it decides them.

use crate::Result;
use crate::kernel::Subset;
use crate::numeric::Matrix;
use crate::run::{Context, acceptance_probability};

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

    /// Takes in a new `ridge`, and offers each of the `groups` a change of model. A zero in `beta` marks a column
    /// that is left out. `accept` decides on a proposal.
    pub fn select(
        &mut self,
        groups: &[(Vec<usize>, f64)],
        ridge: &[f64],
        beta: &mut [f64],
        context: &mut Context,
        mut accept: impl FnMut(&[f64], &mut Context) -> Result<bool>,
    ) -> Result<()> {
        self.subset.truncate(0);
        for j in (0..beta.len()).filter(|&j| beta[j] != 0.0) {
            context.control.check()?;
            self.push(j, ridge);
        }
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
