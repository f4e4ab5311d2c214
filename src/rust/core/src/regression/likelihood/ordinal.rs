//! Ordered categories: a latent Laplace response, cut at thresholds of which the first is zero (Rahman 2016).
//!
//! The parameters are the coefficients, and then the log of each gap between thresholds.

use super::laplace::Laplace;
use super::mass::Mass;
use super::rows::{Likelihood, RowScores, Scorer};
use crate::numeric::Matrix;
use crate::numeric::vector::add_scaled;
use crate::regression::terms::{Block, LOCATION, Predictors};
use crate::{Control, Result};

pub struct Ordinal<'a> {
    /// A row's `lower` is what its offset takes off the thresholds.
    pub blocks: &'a [Block],
    /// The category of each row of the data, from 0.
    pub categories: Vec<usize>,
    pub laplace: Laplace,
    pub guess: Vec<f64>,
}

impl Ordinal<'_> {
    /// The ends of all categories.
    fn cuts(&self, x: &[f64]) -> Vec<f64> {
        let mut cuts = vec![f64::NEG_INFINITY, 0.0];
        x[self.columns()..].iter().for_each(|log_gap| cuts.push(cuts[cuts.len() - 1] + log_gap.exp()));
        cuts.push(f64::INFINITY);
        cuts
    }

    /// Shows `visit` each row's place in `block`, its category and its mass. `fitted` holds the rows' shifts, and
    /// gains the rest of their fitted values.
    fn each(
        &self,
        x: &[f64],
        block: &Block,
        fitted: &mut [f64],
        mut visit: impl FnMut(usize, usize, Mass) -> f64,
    ) {
        let cuts = self.cuts(x);
        block.location.add_product(&x[..self.columns()], fitted);
        for ((i, source), fitted) in block.sources().enumerate().zip(fitted) {
            let (k, moved) = (self.categories[source], block.lower[i] - *fitted);
            *fitted = visit(i, k, self.laplace.mass(cuts[k] + moved, cuts[k + 1] + moved));
        }
    }

    /// Turns slopes in each end into those in the log gaps, each of which moves all ends after it.
    fn by_gaps(&self, x: &[f64], by_cuts: &[f64], out: &mut [f64]) {
        let mut later = 0.0;
        for (j, log_gap) in x[self.columns()..].iter().enumerate().rev() {
            later += by_cuts[j + 2];
            out[j] = later * log_gap.exp();
        }
    }
}

fn add_ends(by_cuts: &mut [f64], category: usize, weight: f64, mass: &Mass) {
    add_scaled(&mut by_cuts[category..], weight, &[-mass.by_location - mass.by_upper, mass.by_upper]);
}

impl Likelihood for Ordinal<'_> {
    fn blocks(&self) -> &[Block] {
        self.blocks
    }

    fn guess(&self) -> Vec<f64> {
        self.guess.clone()
    }

    fn report(&self, x: &mut [f64]) {
        let cuts = self.cuts(x);
        x[self.columns()..].copy_from_slice(&cuts[2..cuts.len() - 1]);
    }

    fn scorer(&self) -> Box<dyn Scorer + '_> {
        Box::new(self)
    }
}

impl Scorer for &Ordinal<'_> {
    fn evaluate(
        &mut self,
        blocks: &[Block],
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let (p, mut by_cuts) = (self.columns(), vec![0.0; x.len() - self.columns() + 3]);
        gradient.fill(0.0);
        rows.values.copy_from_slice(&shifts[LOCATION]);
        for (block, range) in Block::ranges(blocks) {
            control.check()?;
            let scores = &mut rows.by[LOCATION][range.clone()];
            self.each(x, block, &mut rows.values[range], |i, category, mass| {
                scores[i] = block.weights[i] * mass.by_location;
                add_ends(&mut by_cuts, category, block.weights[i], &mass);
                block.weights[i] * mass.log
            });
            if !gradient.is_empty() {
                add_scaled(gradient, 1.0, &block.location.transpose_times(scores));
            }
        }
        if !gradient.is_empty() {
            self.by_gaps(x, &by_cuts, &mut gradient[p..]);
        }
        Ok(rows.values.iter().sum())
    }

    /// The sum of the rows' squared scores.
    fn information(&mut self, x: &[f64], shifts: &Predictors, control: &Control) -> Result<Matrix> {
        let (p, mut total) = (self.columns(), Matrix::zeros(x.len(), x.len()));
        for (block, range) in Block::ranges(self.blocks) {
            let mut scores = Matrix::zeros(x.len(), range.len());
            self.each(x, block, &mut shifts[LOCATION][range].to_vec(), |i, category, mass| {
                let (root, own, mut by_cuts) =
                    (block.weights[i].sqrt(), scores.column_mut(i), vec![0.0; x.len() + 3]);
                (0..p).for_each(|j| own[j] = root * mass.by_location * block.location[(i, j)]);
                add_ends(&mut by_cuts, category, root, &mass);
                self.by_gaps(x, &by_cuts, &mut own[p..]);
                0.0
            });
            total = total.plus(1.0, &scores.transpose().gram(control)?);
        }
        Ok(total)
    }
}
