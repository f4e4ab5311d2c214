//! The rows of a model with terms for a location and for a spread, in blocks that fit the cache.

use super::data::Data;
use crate::numeric::{Design, LANES, Lanes, Matrix};
use std::ops::Range;

/// A round choice: a column of a block takes 4 kB.
pub const BLOCK_ROWS: usize = 512;

/// Rows of one kind: observed, or censored on the same sides. They are in order of response, and padded
/// to a multiple of [`LANES`] with copies of no weight.
pub struct Block {
    /// Where each row that is not padding came from.
    pub indices: Vec<usize>,
    pub location: Matrix,
    /// For each few rows, every column. The first is their stretch when all coefficients are zero.
    spread: Vec<Lanes>,
    terms: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub weights: Vec<f64>,
    /// For Powell's loss: the limits to which each fitted value is clamped.
    pub limits: Option<[Vec<f64>; 2]>,
}

impl Block {
    /// `rough` is a guess at what group effects add to each row, or empty. It decides only their order.
    pub fn split(data: &Data, spread: &Design, rough: &[f64]) -> Vec<Self> {
        let kind = |i: usize| (data.is_observed(i), data.lower[i].is_finite(), data.upper[i].is_finite());
        let end = |i: usize| if data.lower[i].is_finite() { data.lower[i] } else { data.upper[i] };
        let response = |i: usize| end(i) - rough.get(i).unwrap_or(&0.0);
        let mut order: Vec<usize> = (0..data.design.rows).collect();
        order.sort_by(|&a, &b| kind(a).cmp(&kind(b)).then(response(a).total_cmp(&response(b))));
        let parts = order.chunk_by(|&a, &b| kind(a) == kind(b)).flat_map(|alike| alike.chunks(BLOCK_ROWS));
        parts.map(|indices| Self::new(data, spread, indices)).collect()
    }

    fn new(data: &Data, spread: &Design, indices: &[usize]) -> Self {
        let (rows, terms) = (indices.len().next_multiple_of(LANES), spread.columns);
        let source = |i: usize| indices[i.min(indices.len() - 1)];
        let pick = |values: &[f64]| -> Vec<f64> { (0..rows).map(|i| values[source(i)]).collect() };
        let lanes = |k: usize| {
            Lanes(std::array::from_fn(|i| spread.column(k % terms)[source(k / terms * LANES + i)]))
        };
        let mut weights = pick(data.weights);
        weights[indices.len()..].fill(0.0);
        Self {
            indices: indices.to_vec(),
            location: Matrix::from_fn(rows, data.design.columns, |i, j| data.design.column(j)[source(i)]),
            spread: (0..rows / LANES * terms).map(lanes).collect(),
            terms,
            lower: pick(data.lower),
            upper: pick(data.upper),
            weights,
            limits: data.limits.map(|(left, right)| [pick(left), pick(right)]),
        }
    }

    /// Each block, with its place among the rows of all.
    pub fn ranges(blocks: &[Self]) -> impl Iterator<Item = (&Self, Range<usize>)> {
        blocks
            .iter()
            .scan(0, |at, block| Some((block, std::mem::replace(at, *at + block.weights.len())..*at)))
    }

    /// Where each row came from, padding included.
    pub fn sources(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).map(|i| self.indices[i.min(self.indices.len() - 1)])
    }

    /// Writes each row's location.
    pub fn locate(&self, coefficients: &[f64], out: &mut [f64]) {
        let out = &mut out[..self.weights.len()];
        out.fill(0.0);
        self.location.add_product(coefficients, out);
    }

    /// The spread's columns, for the few rows from `at`.
    #[inline(always)]
    pub fn spread(&self, at: usize) -> &[Lanes] {
        &self.spread[at / LANES * self.terms..][..self.terms]
    }

    /// The spread's column `j`, for every row.
    pub fn spread_column(&self, j: usize) -> impl Iterator<Item = f64> {
        self.spread.chunks_exact(self.terms).flat_map(move |few| few[j].0)
    }

    /// Their stretch at knot `k`. `stretches` holds each term's value at all the `knots`.
    #[inline(always)]
    pub fn stretch(&self, at: usize, stretches: &[f64], k: usize, knots: usize) -> Lanes {
        let columns = self.spread(at);
        let mut sum = columns[0];
        for (j, &column) in columns[1..].iter().enumerate() {
            sum = sum + column * stretches[j * knots + k];
        }
        sum
    }
}
