//! What finished draws of the joint likelihood say about any rows.

use super::chunk::Wanted;
use super::density::JointScores;
use super::knots::Knots;
use super::quantile::{Parameters, floor};
use super::shaping::Shape;
use crate::numeric::vector::{add_scaled, vectorised};
use crate::numeric::{LANES, Lanes, Matrix};
use crate::regression::terms::{BLOCK_ROWS, Block, LOCATION, PREDICTORS, Predictors};
use crate::{Control, Result};

pub struct JointValues<'a> {
    pub blocks: Vec<Block>,
    pub knots: Knots,
    /// A column for each draw.
    pub draws: Matrix,
    /// What group effects add to each predictor: a matrix of draws × rows, or nothing.
    pub shifts: [&'a [f64]; PREDICTORS],
}

impl JointValues<'_> {
    /// The shifts of a block's rows at draw `s`.
    pub fn shifts_at(&self, block: &Block, s: usize) -> Predictors {
        let at = |all: &[f64]| block.sources().map(|i| all[s + i * self.draws.columns()]).collect();
        self.shifts.map(|all| if all.is_empty() { Vec::new() } else { at(all) })
    }

    /// Shows `visit` each few rows' place, and for each knot its number, their slope, and what their shape adds there
    /// to their median.
    #[inline(always)]
    fn each_slope(
        &self,
        at: (&Block, &Parameters, &Predictors),
        mut visit: impl FnMut(usize, usize, Lanes, Lanes),
    ) {
        let (block, Parameters { sizes, stretches, shares, .. }, [_, log_spreads, skews]) = at;
        let (shaping, mut shape) = (&self.knots.shaping, Shape::BLANK);
        vectorised(
            #[inline(always)]
            || {
                for at in (0..block.weights.len()).step_by(LANES) {
                    if !log_spreads.is_empty() {
                        shaping.load(&mut shape, shares, [log_spreads, skews], (at, 1));
                    }
                    for (k, &size) in sizes.iter().enumerate() {
                        let slope = size * floor(block.stretch(at, stretches, k, sizes.len())).0;
                        let own =
                            if log_spreads.is_empty() { slope } else { slope * shaping.factor(&shape, k).0 };
                        visit(at, k, own, (slope - own) * shaping.pivot[k]);
                    }
                }
            },
        );
    }

    /// Shows `visit` each draw with its number.
    pub fn each(
        &self,
        block: &Block,
        control: &Control,
        mut visit: impl FnMut(usize, &Parameters),
    ) -> Result<()> {
        for s in 0..self.draws.columns() {
            control.check()?;
            visit(
                s,
                &Parameters::of(self.draws.column(s), (block.location.columns(), block.terms()), &self.knots),
            );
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
    pub fn log_likelihood(&self, out: &mut [f64], control: &Control) -> Result<()> {
        let mut scores = JointScores::new();
        self.blocks.iter().try_for_each(|block| {
            self.each(block, control, |s, parameters| {
                let shifts = self.shifts_at(block, s);
                scores.evaluate(
                    Wanted::Values,
                    block,
                    &self.knots,
                    parameters,
                    shifts.each_ref().map(Vec::as_slice),
                );
                self.scatter(block, s, &scores.values, out);
            })
        })
    }

    /// Fills the draws × rows matrix `out` with the quantile at `z`.
    pub fn quantile(&self, z: f64, out: &mut [f64], control: &Control) -> Result<()> {
        let (integrals, mut values) = (self.knots.integrals(z), vec![0.0; BLOCK_ROWS]);
        self.blocks.iter().try_for_each(|block| {
            self.each(block, control, |s, parameters| {
                let shifts = self.shifts_at(block, s);
                block.locate(parameters.location, &mut values);
                add_scaled(&mut values[..shifts[LOCATION].len()], 1.0, &shifts[LOCATION]);
                self.each_slope(
                    (block, parameters, &shifts),
                    #[inline(always)]
                    |at, k, slope, shift| {
                        (Lanes::load(&values, at) + shift + integrals[k] * slope).store(&mut values, at);
                    },
                );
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
            self.each(block, control, |s, parameters| {
                let shifts = self.shifts_at(block, s);
                add_scaled(&mut sums.column_mut(0)[..shifts[LOCATION].len()], 1.0, &shifts[LOCATION]);
                block.location.add_product(parameters.location, sums.column_mut(0));
                self.each_slope(
                    (block, parameters, &shifts),
                    #[inline(always)]
                    |at, k, slope, shift| {
                        (Lanes::load(sums.column(0), at) + shift).store(sums.column_mut(0), at);
                        (Lanes::load(sums.column(k + 1), at) + slope).store(sums.column_mut(k + 1), at);
                    },
                );
            })?;
            for (k, out) in out.chunks_exact_mut(rows).enumerate() {
                block.indices.iter().zip(sums.column(k)).for_each(|(&i, sum)| out[i] = sum / count);
            }
        }
        Ok(())
    }
}
