//! What finished draws of the joint likelihood say about any rows.

use crate::numeric::{LANES, Lanes, Matrix};
use crate::regression::likelihood::joint::{Parameters, Scores, VALUES, floor};
use crate::regression::likelihood::knots::Knots;
use crate::regression::terms::{BLOCK_ROWS, Block};
use crate::{Control, Result};

pub struct Values {
    pub blocks: Vec<Block>,
    pub knots: Knots,
    /// A column for each draw.
    pub draws: Matrix,
}

/// Adds each row's slope at knot `k`, times `weight`.
fn add_slopes(block: &Block, parameters: &Parameters, k: usize, weight: f64, out: &mut [f64]) {
    let Parameters { sizes, stretches, .. } = parameters;
    for at in (0..block.weights.len()).step_by(LANES) {
        let factor = floor(block.stretch(at, stretches, k, sizes.len())).0;
        (Lanes::load(out, at) + weight * sizes[k] * factor).store(out, at);
    }
}

impl Values {
    /// Shows `visit` each draw with its number.
    fn each(
        &self,
        block: &Block,
        control: &Control,
        mut visit: impl FnMut(usize, &Parameters),
    ) -> Result<()> {
        for s in 0..self.draws.columns() {
            control.check()?;
            visit(s, &Parameters::of(self.draws.column(s), block.location.columns(), &self.knots));
        }
        Ok(())
    }

    fn scatter(&self, block: &Block, draw: usize, values: &[f64], out: &mut [f64]) {
        block
            .indices
            .iter()
            .zip(values)
            .for_each(|(&i, value)| out[draw + i * self.draws.columns()] = *value);
    }

    /// Fills the draws × rows matrix `out` with the weighted log density, or log mass where censored.
    /// Each of `shifts` is such a matrix too, or empty, and is added to the location or the log spread.
    pub fn log_likelihood(&self, shifts: [&[f64]; 2], out: &mut [f64], control: &Control) -> Result<()> {
        let mut scores = Scores::new(0);
        self.blocks.iter().try_for_each(|block| {
            self.each(block, control, |s, parameters| {
                let own: [Vec<f64>; 2] = shifts.map(|all| {
                    if all.is_empty() {
                        Vec::new()
                    } else {
                        block.sources().map(|i| all[s + i * self.draws.columns()]).collect()
                    }
                });
                scores.evaluate::<VALUES>(block, &self.knots, parameters, [&own[0], &own[1]]);
                self.scatter(block, s, &scores.values, out);
            })
        })
    }

    /// Fills the draws × rows matrix `out` with the quantile at `z`.
    pub fn quantile(&self, z: f64, out: &mut [f64], control: &Control) -> Result<()> {
        let (integrals, mut values) = (self.knots.integrals(z), vec![0.0; BLOCK_ROWS]);
        self.blocks.iter().try_for_each(|block| {
            self.each(block, control, |s, parameters| {
                block.locate(parameters.location, &mut values);
                for (k, &integral) in integrals.iter().enumerate().filter(|(_, integral)| **integral != 0.0) {
                    add_slopes(block, parameters, k, integral, &mut values);
                }
                self.scatter(block, s, &values, out);
            })
        })
    }

    /// Fills the matrix `out` with each row's mean location, and then its mean slope at each knot.
    pub fn mean_parts(&self, out: &mut [f64], control: &Control) -> Result<()> {
        let (knots, count) = (self.knots.count(), self.draws.columns() as f64);
        let rows = out.len() / (knots + 1);
        for block in &self.blocks {
            let mut sums = Matrix::zeros(block.weights.len(), knots + 1);
            self.each(block, control, |_, parameters| {
                block.location.add_product(parameters.location, sums.column_mut(0));
                (0..knots).for_each(|k| add_slopes(block, parameters, k, 1.0, sums.column_mut(k + 1)));
            })?;
            for (k, out) in out.chunks_exact_mut(rows).enumerate() {
                block.indices.iter().zip(sums.column(k)).for_each(|(&i, sum)| out[i] = sum / count);
            }
        }
        Ok(())
    }
}
