//! The joint likelihood's parameters, and how they shape a group's rows.
//!
//! They are sampled with the location's coefficients at an *anchor* quantile, not at the median. With the anchor where
//! the errors are densest, the best known quantile is linear in the parameters, and a skewed response leaves no curved
//! ridge.

use super::knots::Knots;
use super::quantile::{Parameters, floor};
use super::shaping::{Shape, Shaping};
use crate::numeric::vector::{difference, dot, norm_squared, vectorised};
use crate::numeric::{LANES, Lanes, Matrix};
use crate::regression::terms::{Block, Shift};

pub struct Joint<'a> {
    pub blocks: &'a [Block],
    pub knots: Knots,
    /// The spread's columns, as combinations of the location's.
    pub nesting: Matrix,
    pub anchor: f64,
    /// A guess at the log sizes. Zero must be one at everything else.
    pub log_sizes: Vec<f64>,
}

impl Joint<'_> {
    pub fn dim(&self) -> usize {
        self.nesting.rows() + self.nesting.columns() * self.knots.count()
    }

    pub(super) fn parameters<'x>(&self, x: &'x [f64]) -> Parameters<'x> {
        Parameters::of(x, (self.nesting.rows(), self.nesting.columns()), &self.knots)
    }

    pub fn shift(&self, from: f64, to: f64) -> Shift {
        let integrals = difference(&self.knots.integrals(to), &self.knots.integrals(from));
        Shift { nesting: self.nesting.clone(), integrals }
    }

    /// A change of shape leaves the groups' pivot where it is.
    pub fn shape_directions(&self, x: &[f64], count: usize) -> Matrix {
        let (p, terms, knots) = (self.nesting.rows(), self.nesting.columns(), &self.knots);
        let mut found = Matrix::from_fn(x.len(), count, |i, j| f64::from(i == j && j < p));
        let centre = dot(&self.parameters(x).shares, &knots.shaping.loadings);
        for j in 0..count - p {
            let own = &mut found.column_mut(p + j)[p + j % terms * knots.count()..][..knots.count()];
            for (own, loading) in own.iter_mut().zip(&knots.shaping.loadings) {
                *own = if j < terms { 1.0 } else { loading - centre };
            }
        }
        let integrals = difference(&knots.integrals(self.anchor), &knots.shaping.pivot);
        if norm_squared(&integrals) > 1e-18 {
            let shift = Shift { nesting: self.nesting.clone(), integrals };
            (p..count).for_each(|j| shift.push_forward(x, found.column_mut(j)));
        }
        found
    }

    /// The spread is the range that a skew keeps. The skew is the trend of the log slopes in the loadings.
    pub fn row_shapes(&self, x: &[f64], columns: &Matrix) -> Matrix {
        let (knots, mut found) = (&self.knots, Matrix::zeros(columns.rows(), 2));
        let Shaping { loadings, spans, .. } = &knots.shaping;
        let parameters = self.parameters(x);
        let shares = knots.shaping.shares(&self.log_sizes.iter().map(|log| log.exp()).collect::<Vec<f64>>());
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

    pub fn row_ends(&self, x: &[f64], columns: &Matrix, shapes: &Matrix) -> Matrix {
        let (knots, mut found) = (&self.knots, Matrix::zeros(columns.rows(), 2));
        let (shaping, middle, mut shape) = (&knots.shaping, knots.count() / 2, Shape::BLANK);
        let parameters = self.parameters(x);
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
