//! The rows of a model with terms for a location and for a spread, in blocks that fit the cache.

use super::data::Data;
use crate::numeric::{Design, LANES, Lanes, Matrix};
use std::ops::Range;

/// A column of a block takes a little over 4 kB. At exactly that, the same rows of every column would compete for one
/// set of the cache.
pub const BLOCK_ROWS: usize = 576;

/// Rows of one kind: observed, or censored on the same sides. They are in order of response, and padded
/// to a multiple of [`LANES`] with copies of no weight.
#[derive(Clone)]
pub struct Block {
    /// Where each row that is not padding came from.
    pub indices: Vec<usize>,
    pub location: Matrix,
    /// One column after another. The first is the rows' stretch when all coefficients are zero.
    spread: Vec<Lanes>,
    terms: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub weights: Vec<f64>,
    /// For Powell's loss: the limits to which each fitted value is clamped.
    pub limits: Option<[Vec<f64>; 2]>,
}

fn kind_of(lower: f64, upper: f64) -> (bool, bool, bool) {
    (lower == upper, lower.is_finite(), upper.is_finite())
}

impl Block {
    /// `rough` is a guess at what group effects add to each row, or empty. It decides only their order.
    pub fn split(data: &Data, spread: &Design, rough: &[f64]) -> Vec<Self> {
        let kind = |i: usize| kind_of(data.lower[i], data.upper[i]);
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
        let lines = rows / LANES;
        let lanes = |k: usize| {
            Lanes(std::array::from_fn(|i| spread.column(k / lines)[source(k % lines * LANES + i)]))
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

    /// Blocks of the rows that have these increasing `places` among the rows of `all`.
    pub fn select(all: &[Self], places: &[usize]) -> Vec<Self> {
        let mut rows = Vec::new();
        for (block, range) in Self::ranges(all) {
            let [from, to] = [range.start, range.end].map(|end| places.partition_point(|&place| place < end));
            rows.extend(places[from..to].iter().map(|place| (block, place - range.start)));
        }
        let kind = |(block, i): &(&Self, usize)| kind_of(block.lower[*i], block.upper[*i]);
        let parts = rows.chunk_by(|a, b| kind(a) == kind(b)).flat_map(|alike| alike.chunks(BLOCK_ROWS));
        parts.map(Self::gather).collect()
    }

    fn gather(rows: &[(&Self, usize)]) -> Self {
        let pick = |entry: &dyn Fn(&Self, usize) -> f64| {
            rows.iter().map(|&(block, i)| entry(block, i)).collect::<Vec<f64>>()
        };
        let (first, count) = (rows[0].0, rows.len());
        let (p, terms) = (first.location.columns(), first.terms);
        let x: Vec<f64> = (0..p).flat_map(|j| pick(&|block, i| block.location[(i, j)])).collect();
        let spread: Vec<f64> =
            (0..terms).flat_map(|j| pick(&|block, i| block.spread_lines(j, i)[0].0[i % LANES])).collect();
        let limits =
            [0, 1].map(|k| pick(&|block, i| block.limits.as_ref().map_or(0.0, |limits| limits[k][i])));
        let data = Data {
            design: Design::new(&x, count, p),
            lower: &pick(&|block, i| block.lower[i]),
            upper: &pick(&|block, i| block.upper[i]),
            weights: &pick(&|block, i| block.weights[i]),
            limits: first.limits.is_some().then_some((&limits[0], &limits[1])),
            counts: false,
        };
        let block =
            Self::new(&data, &Design::new(&spread, count, terms), &(0..count).collect::<Vec<usize>>());
        Self {
            indices: rows
                .iter()
                .map(|&(block, i)| block.indices[block.indices.len().min(i + 1) - 1])
                .collect(),
            ..block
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

    /// The number of the spread's columns.
    #[inline(always)]
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The spread's column `j`, from row `at` on.
    #[inline(always)]
    pub fn spread_lines(&self, j: usize, at: usize) -> &[Lanes] {
        let lines = self.weights.len() / LANES;
        &self.spread[j * lines..][at / LANES..lines]
    }

    /// The spread's column `j`, for every row.
    pub fn spread_column(&self, j: usize) -> impl Iterator<Item = f64> {
        self.spread_lines(j, 0).iter().flat_map(|line| line.0)
    }

    /// The stretch at knot `k` of the line of rows from `at`. `stretches` holds each term's value at all the `knots`.
    #[inline(always)]
    pub fn stretch(&self, at: usize, stretches: &[f64], k: usize, knots: usize) -> Lanes {
        let mut sum = self.spread_lines(0, at)[0];
        for j in 1..self.terms {
            sum = sum + self.spread_lines(j, at)[0] * stretches[(j - 1) * knots + k];
        }
        sum
    }

    /// Writes the stretch of some lines from row `at`, at a knot where the terms have these `values`.
    #[inline(always)]
    pub fn stretches(&self, at: usize, values: &[f64], out: &mut [Lanes]) {
        let lines = self.weights.len() / LANES;
        combine(&self.spread[at / LANES..], lines, true, values, out);
    }

    /// Writes the location of some lines from row `at`.
    #[inline(always)]
    pub fn locations(&self, at: usize, coefficients: &[f64], out: &mut [Lanes]) {
        let columns = pulp::as_arrays::<LANES, _>(&self.location.values[at..]).0;
        combine(columns, self.weights.len() / LANES, false, coefficients, out);
    }
}

/// Writes the sum of `columns` times `values`, after a first column that is added as it is if there is an `offset`.
/// Columns begin a `stride` apart. Four lines are taken together, so that their sums stay in registers.
#[inline(always)]
fn combine<T: Copy + Into<Lanes>>(
    columns: &[T],
    stride: usize,
    offset: bool,
    values: &[f64],
    out: &mut [Lanes],
) {
    #[inline(always)]
    fn some<T: Copy + Into<Lanes>, const N: usize>(
        columns: &[T],
        stride: usize,
        offset: bool,
        values: &[f64],
        out: &mut [Lanes; N],
    ) {
        let mut sums = [Lanes::ZERO; N];
        if offset {
            for (sum, &first) in sums.iter_mut().zip(&columns[..N]) {
                *sum = first.into();
            }
        }
        for (j, &value) in values.iter().enumerate() {
            let column = &columns[(j + usize::from(offset)) * stride..][..N];
            for line in 0..N {
                sums[line] = sums[line] + column[line].into() * value;
            }
        }
        *out = sums;
    }
    let (fours, rest) = pulp::as_arrays_mut::<4, _>(out);
    for (k, out) in fours.iter_mut().enumerate() {
        some(&columns[4 * k..], stride, offset, values, out);
    }
    for (k, out) in rest.iter_mut().enumerate() {
        some(&columns[4 * fours.len() + k..], stride, offset, values, std::array::from_mut(out));
    }
}
