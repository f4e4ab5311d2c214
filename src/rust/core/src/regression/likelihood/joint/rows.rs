//! The joint likelihood as the gradient engines ask for it.

use super::chunk::{ShapeScores, Wanted};
use super::density::JointScores;
use super::parameters::Joint;
use crate::numeric::vector::{add_scaled, dot, mean};
use crate::numeric::{Lanes, Matrix};
use crate::regression::likelihood::rows::{Likelihood, RowScores, Scorer};
use crate::regression::terms::{BLOCK_ROWS, Block, Predictors, Shift};
use crate::{Control, Result};
use std::ops::Range;

impl Likelihood for Joint<'_> {
    fn blocks(&self) -> &[Block] {
        self.blocks
    }

    fn guess(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.dim()];
        x[self.nesting.rows()..][..self.log_sizes.len()].copy_from_slice(&self.log_sizes);
        self.shift(0.0, self.anchor).apply(&mut x);
        x
    }

    fn report(&self, x: &mut [f64]) {
        self.shift(self.anchor, 0.0).apply(x);
    }

    fn scorer(&self) -> Box<dyn Scorer + '_> {
        Box::new(JointScorer::new(self))
    }

    fn value(&self, blocks: &[Block], x: &[f64], control: &Control) -> Option<Result<f64>> {
        Some(JointScorer::new(self).score_rows(
            Wanted::Values,
            blocks,
            x,
            &Predictors::default(),
            control,
            |_, _, _| Ok(()),
        ))
    }

    fn has_shapes(&self) -> bool {
        self.knots.shaping.least > 0.0
    }

    fn level(&self) -> Vec<f64> {
        let sizes = self.nesting.rows()..self.nesting.rows() + self.knots.count();
        (0..self.dim()).map(|j| f64::from(sizes.contains(&j)) / sizes.len() as f64).collect()
    }

    fn shapes(&self, x: &[f64], columns: &Matrix) -> Matrix {
        self.row_shapes(x, columns)
    }

    fn ends(&self, x: &[f64], columns: &Matrix, shapes: &Matrix) -> Matrix {
        self.row_ends(x, columns, shapes)
    }

    fn directions(&self, x: &[f64], count: usize) -> Matrix {
        self.shape_directions(x, count)
    }
}

struct JointScorer<'a> {
    joint: &'a Joint<'a>,
    to_median: Shift,
    scores: JointScores,
}

impl<'a> JointScorer<'a> {
    fn new(joint: &'a Joint<'a>) -> Self {
        Self { joint, to_median: joint.shift(joint.anchor, 0.0), scores: JointScores::new() }
    }

    /// The log likelihood at `x`. `visit` is shown each block with its place and its rows' scores.
    fn score_rows(
        &mut self,
        wanted: Wanted,
        blocks: &[Block],
        x: &[f64],
        shifts: &Predictors,
        control: &Control,
        mut visit: impl FnMut(&Block, Range<usize>, &mut JointScores) -> Result<()>,
    ) -> Result<f64> {
        let (joint, mut x) = (self.joint, x.to_vec());
        self.to_median.apply(&mut x);
        let parameters = joint.parameters(&x);
        // Past these bounds the prior has no mass to speak of, and the likelihood would overflow.
        if !parameters.sizes.iter().all(|size| (1e-25..1e25).contains(size)) {
            return Ok(f64::NEG_INFINITY);
        }
        let mut total = 0.0;
        for (block, range) in Block::ranges(blocks) {
            control.check()?;
            let own = shifts.each_ref().map(|shifts| shifts.get(range.clone()).unwrap_or_default());
            self.scores.evaluate(wanted, block, &joint.knots, &parameters, own);
            let values = &self.scores.values[..block.weights.len()];
            total += mean(values) * values.len() as f64;
            visit(block, range, &mut self.scores)?;
        }
        Ok(total)
    }
}

impl Scorer for JointScorer<'_> {
    fn evaluate(
        &mut self,
        blocks: &[Block],
        x: &[f64],
        shifts: &Predictors,
        rows: &mut RowScores,
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let mut keep = |range: Range<usize>, scores: &JointScores| {
            let found = [&scores.by_location, &scores.by_spread, &scores.by_skew, &scores.values];
            for (out, found) in rows.by.iter_mut().chain([&mut rows.values]).zip(found) {
                if let Some(out) = out.get_mut(range.clone()) {
                    out.copy_from_slice(&found[..range.len()]);
                }
            }
        };
        if gradient.is_empty() {
            return self.score_rows(Wanted::ByRow, blocks, x, shifts, control, |_, range, scores| {
                keep(range, scores);
                Ok(())
            });
        }
        gradient.fill(0.0);
        let (by_location, by_shape) = gradient.split_at_mut(self.joint.nesting.rows());
        self.scores.by_shape = ShapeScores::Sums(vec![Lanes::ZERO; by_shape.len()]);
        let value =
            self.score_rows(Wanted::ByShape, blocks, x, shifts, control, |block, range, scores| {
                keep(range, scores);
                for (j, sum) in by_location.iter_mut().enumerate() {
                    *sum += dot(block.location.column(j), &scores.by_location);
                }
                Ok(())
            })?;
        if let ShapeScores::Sums(sums) = &self.scores.by_shape {
            by_shape.iter_mut().zip(sums).for_each(|(out, lanes)| *out = lanes.sum());
        }
        self.to_median.pull_back(x, gradient);
        Ok(value)
    }

    /// The sum of the rows' squared scores.
    fn information(&mut self, x: &[f64], shifts: &Predictors, control: &Control) -> Result<Matrix> {
        let (dim, p) = (x.len(), self.joint.nesting.rows());
        let mut squares = Matrix::zeros(dim, dim);
        self.scores.by_shape = ShapeScores::Rows(Matrix::zeros(BLOCK_ROWS, dim - p));
        self.score_rows(Wanted::ByShape, self.joint.blocks, x, shifts, control, |block, _, scores| {
            let ShapeScores::Rows(by_shape) = &mut scores.by_shape else { return Ok(()) };
            let rows = Matrix::from_fn(block.indices.len(), dim, |i, j| {
                let score =
                    if j < p { scores.by_location[i] * block.location[(i, j)] } else { by_shape[(i, j - p)] };
                score / block.weights[i].sqrt()
            });
            by_shape.values.fill(0.0);
            add_scaled(&mut squares.values, 1.0, &rows.gram(control)?.values);
            Ok(())
        })?;
        let mut total = self.to_median.pull_back_precision(x, squares);
        // A coefficient whose only rows lie on the fit has no score, and gets a tenth of one row's. That is a round
        // choice, and the 1e-9 covers rounding.
        (0..dim).for_each(|j| total[(j, j)] = total[(j, j)] * (1.0 + 1e-9) + if j < p { 0.1 } else { 0.0 });
        Ok(total)
    }
}
