//! The rows of a regression with a factor of many levels.

use super::data::Data;
use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Design, Matrix};
use std::ops::Range;

/// The rows in order of level, which all quantiles share.
pub struct Levels {
    pub rows: Vec<Range<usize>>,
    /// Where each row is in the data.
    pub order: Vec<usize>,
    /// The other columns less their `means`, of which each level has a row.
    pub centred: Matrix,
    pub means: Matrix,
    pub y: Vec<f64>,
    /// The weights that are sampled with, and those that give the `sigma` column.
    pub weights: Vec<f64>,
    pub plain_weights: Vec<f64>,
    /// How many of the other columns come before the factor's.
    pub before: usize,
    /// Whether the first level is the intercept, and the others differences from it.
    pub baseline: bool,
}

impl Levels {
    /// Row `i` has the level `codes[i]`, and its scale is divided by its `sharpness` unless that is empty.
    pub fn new(data: &Data, codes: &[usize], sharpness: &[f64]) -> Self {
        let mut order: Vec<usize> = (0..codes.len()).collect();
        order.sort_by_key(|&i| codes[i]);
        let sizes = order.chunk_by(|&a, &b| codes[a] == codes[b]).map(<[usize]>::len);
        let rows: Vec<_> = sizes.scan(0, |at, size| Some(std::mem::replace(at, *at + size)..*at)).collect();
        let pick = |values: &[f64]| -> Vec<f64> { order.iter().map(|&i| values[i]).collect() };
        let sharpened = |power: i32| -> Vec<f64> {
            order.iter().map(|&i| data.weights[i] * sharpness.get(i).map_or(1.0, |s| s.powi(power))).collect()
        };
        let (p, shares) = (data.design.columns, sharpened(2));
        let mut centred =
            Matrix::new(codes.len(), p, (0..p).flat_map(|j| pick(data.design.column(j))).collect());
        let means = Matrix::from_fn(rows.len(), p, |g, j| {
            let shares = &shares[rows[g].clone()];
            dot(shares, &centred.column(j)[rows[g].clone()]) / shares.iter().sum::<f64>()
        });
        for j in 0..p {
            for (rows, mean) in rows.iter().zip(means.column(j)) {
                centred.column_mut(j)[rows.clone()].iter_mut().for_each(|x| *x -= mean);
            }
        }
        let (y, weights, plain_weights) = (pick(data.lower), sharpened(1), sharpened(0));
        Self { rows, order, centred, means, y, weights, plain_weights, before: 0, baseline: false }
    }

    pub fn design(&self) -> Design<'_> {
        Design::new(&self.centred.values, self.y.len(), self.centred.columns())
    }

    /// The model's coefficients, from each level's effect at its means and the other coefficients.
    pub fn coefficients(&self, mut effects: Vec<f64>, slopes: &[f64]) -> Vec<f64> {
        add_scaled(&mut effects, -1.0, &self.means.times(slopes));
        let (first, others) = effects.split_at_mut(usize::from(self.baseline));
        first.iter().for_each(|first| others.iter_mut().for_each(|effect| *effect -= first));
        let (before, after) = slopes.split_at(self.before);
        [first, before, others, after].concat()
    }

    /// The weighted `tau` quantile of each level's `values`.
    pub fn quantiles(&self, values: &[f64], tau: f64) -> Vec<f64> {
        let one = |rows: &Range<usize>| {
            let mut knots: Vec<(f64, f64)> = rows.clone().map(|i| (values[i], self.weights[i])).collect();
            knots.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let mut left = tau * knots.iter().map(|knot| knot.1).sum::<f64>();
            let reached = knots.iter().position(|knot| {
                left -= knot.1;
                left <= 0.0
            });
            knots[reached.unwrap_or(knots.len() - 1)].0
        };
        self.rows.iter().map(one).collect()
    }

    pub fn less(&self, values: &[f64], effects: &[f64], out: &mut [f64]) {
        for (rows, effect) in self.rows.iter().zip(effects) {
            let pairs = out[rows.clone()].iter_mut().zip(&values[rows.clone()]);
            pairs.for_each(|(out, value)| *out = value - effect);
        }
    }
}
