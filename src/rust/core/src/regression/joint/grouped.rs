//! The joint likelihood, for the sampler of group effects.

use super::mode;
use super::posterior::{Joint, Posterior};
use crate::numeric::{Matrix, NormalPrior};
use crate::regression::likelihood::conditional::{Conditional, Likelihood, RowScores};
use crate::regression::likelihood::joint::{BY_ROW, Scores};
use crate::regression::terms::{Block, Predictors};
use crate::{Control, Result};
use std::ops::Range;

impl Likelihood for Joint {
    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn normal(&self) -> &NormalPrior {
        &self.normal
    }

    fn guess(&self) -> Vec<f64> {
        self.guess()
    }

    fn level(&self) -> Vec<f64> {
        let sizes = self.nesting.rows()..self.nesting.rows() + self.knots.count();
        (0..self.dim()).map(|j| f64::from(sizes.contains(&j)) / sizes.len() as f64).collect()
    }

    fn report(&self, x: &mut [f64]) {
        self.move_to_median(x);
    }

    fn conditional(&self) -> Box<dyn Conditional + '_> {
        Box::new(Posterior::new(self))
    }
}

impl Conditional for Posterior<'_> {
    fn evaluate(
        &mut self,
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let mut keep = |range: Range<usize>, scores: &Scores| {
            let outputs = rows.by.iter_mut().chain([&mut rows.values]);
            for (out, found) in outputs.zip([&scores.by_location, &scores.by_spread, &scores.values]) {
                if let Some(out) = out.get_mut(range.clone()) {
                    out.copy_from_slice(&found[..range.len()]);
                }
            }
        };
        if !gradient.is_empty() {
            return self.shifted_gradient(x, shifts, gradient, control, keep);
        }
        self.score_rows::<BY_ROW>(x, shifts, control, |_, range, scores| {
            keep(range, scores);
            Ok(())
        })
    }

    fn add_prior(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.add_prior(x, gradient)
    }

    fn precision(&mut self, x: &[f64], shifts: &Predictors, control: &Control) -> Result<Matrix> {
        mode::precision(self, x, shifts, control)
    }
}
