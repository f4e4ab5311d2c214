//! The joint likelihood, for the sampler of group effects.

use super::mode;
use super::posterior::{Joint, Posterior};
use crate::numeric::vector::{dot, vectorised};
use crate::numeric::{LANES, Lanes, Matrix, NormalPrior};
use crate::regression::likelihood::conditional::{Conditional, Likelihood, RowScores};
use crate::regression::likelihood::joint::{BY_ROW, Parameters, Scores, floor};
use crate::regression::likelihood::shaping::{Shape, Shaping};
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
            for (out, found) in
                outputs.zip([&scores.by_location, &scores.by_spread, &scores.by_skew, &scores.values])
            {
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

    /// The anchor must be the groups' pivot.
    fn directions(&self, x: &[f64], count: usize) -> Matrix {
        let (p, terms, knots) = (self.joint.nesting.rows(), self.joint.nesting.columns(), &self.joint.knots);
        let mut found = Matrix::from_fn(x.len(), count, |i, j| f64::from(i == j && j < p));
        let centre = dot(&Parameters::of(x, p, knots).shares, &knots.shaping.loadings);
        for j in 0..count - p {
            let own = &mut found.column_mut(p + j)[p + j % terms * knots.count()..][..knots.count()];
            for (own, loading) in own.iter_mut().zip(&knots.shaping.loadings) {
                *own = if j < terms { 1.0 } else { loading - centre };
            }
        }
        found
    }

    /// The spread is the range that a skew keeps. The skew is the trend of the log slopes in the loadings.
    fn shapes(&self, x: &[f64], columns: &Matrix) -> Matrix {
        let (knots, mut found) = (&self.joint.knots, Matrix::zeros(columns.rows(), 2));
        let Shaping { loadings, spans, .. } = &knots.shaping;
        let parameters = Parameters::of(x, self.joint.nesting.rows(), knots);
        let shares =
            knots.shaping.shares(&self.joint.log_sizes.iter().map(|log| log.exp()).collect::<Vec<f64>>());
        let centre = dot(&shares, loadings);
        let trend: Vec<f64> =
            shares.iter().zip(loadings).map(|(share, loading)| share * (loading - centre)).collect();
        vectorised(
            #[inline(always)]
            || {
                for at in (0..columns.rows()).step_by(LANES) {
                    let (mut skew, mut range) = (Lanes::ZERO, Lanes::ZERO);
                    for k in (0..spans.len()).filter(|&k| spans[k] > 0.0) {
                        let slope = slope_at(&parameters, columns, at, k);
                        (skew, range) = (skew + slope.ln() * trend[k], range + slope * spans[k]);
                    }
                    (skew / dot(&trend, loadings)).store_some(&mut found.column_mut(0)[at..]);
                    range.ln().store_some(&mut found.column_mut(1)[at..]);
                }
            },
        );
        found
    }

    fn ends(&self, x: &[f64], columns: &Matrix, shapes: &Matrix) -> Matrix {
        let (knots, mut found) = (&self.joint.knots, Matrix::zeros(columns.rows(), 2));
        let (shaping, middle, mut shape) = (&knots.shaping, knots.count() / 2, Shape::BLANK);
        let parameters = Parameters::of(x, self.joint.nesting.rows(), knots);
        vectorised(
            #[inline(always)]
            || {
                for at in (0..columns.rows()).step_by(LANES) {
                    let effect = |j: usize| Lanes::padded(&shapes.column(j)[at..], 0.0);
                    shaping.set(&mut shape, &parameters.shares, effect(1), effect(0));
                    let (mut end, mut range) = (Lanes::ZERO, Lanes::ZERO);
                    for k in 0..knots.count() {
                        let span = shaping.spans[k] * (f64::from(k < middle) + 0.5 * f64::from(k == middle));
                        let slope = slope_at(&parameters, columns, at, k) * shaping.factor(&shape, k).0;
                        end = end - slope * (span + shaping.pivot[k]);
                        range = range + slope * shaping.spans[k];
                    }
                    end.store_some(&mut found.column_mut(0)[at..]);
                    (end + range).store_some(&mut found.column_mut(1)[at..]);
                }
            },
        );
        found
    }
}

/// The typical slope at knot `k`, for the few rows from `at` of these values of the spread's `columns`.
#[inline(always)]
fn slope_at(parameters: &Parameters, columns: &Matrix, at: usize, k: usize) -> Lanes {
    let mut stretch = Lanes::splat(1.0);
    for (j, term) in parameters.stretches.chunks_exact(parameters.sizes.len()).enumerate() {
        stretch = stretch + Lanes::padded(&columns.column(j + 1)[at..], 0.0) * term[k];
    }
    floor(stretch).0 * parameters.sizes[k]
}
