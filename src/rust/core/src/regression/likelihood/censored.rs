//! The Laplace likelihood of censored and binary rows, eight at a time.
//!
//! A row that is bounded on one side, with its fitted value `t` scales inside the bound, has the probability
//! `(1 - c exp((c - 1) max(t, 0))) exp(c min(t, 0))`, where `c` is the chance of an error towards the bound.

use super::laplace::Laplace;
use super::mass::Mass;
use crate::numeric::vector::{add_scaled, dot, vectorised};
use crate::numeric::{Affine, LANES, Lanes};
use crate::regression::terms::{Data, Rows};
use crate::{Control, Result};

/// No probability's first factor is under 1e-6, so this many can be multiplied before a log is taken.
const RUN: usize = 32;

/// Rows bounded on the same side.
struct Side {
    chance: f64,
    /// For each few rows: their weights, their distance inside the bound at the centre, and its slopes.
    lines: Vec<Lanes>,
    /// The weight of every row, if they share one.
    weight: Option<f64>,
}

pub struct Censored {
    sides: Vec<Side>,
    /// The rows in intervals, and those that fill no line.
    others: Rows,
    laplace: Laplace,
    pub count: usize,
}

/// One chain's workspace.
#[derive(Default)]
pub struct Workspace {
    slopes: Vec<Lanes>,
    fitted: Vec<f64>,
}

/// How far the fitted values of the first of these lines lie inside their bounds.
#[inline(always)]
fn inside(rows: &[Lanes], u: &[f64]) -> Lanes {
    let mut sum = rows[1];
    for (&z, &u) in rows[2..].iter().zip(u) {
        sum = sum + z * u;
    }
    sum
}

impl Side {
    fn new(rows: &Rows, bounds: &[f64], sign: f64, chance: f64) -> Self {
        let mut lines = Vec::with_capacity(rows.len() / LANES * (rows.z.columns() + 2));
        for at in (0..rows.len()).step_by(LANES) {
            lines.extend([Lanes::load(&rows.weights, at), -sign * Lanes::load(bounds, at)]);
            lines.extend((0..rows.z.columns()).map(|j| sign * Lanes::load(rows.z.column(j), at)));
        }
        let weight = rows.weights.first().copied().filter(|first| rows.weights.iter().all(|w| w == first));
        Self { chance, lines, weight }
    }

    /// The log likelihood and, with `GRADIENT`, its slope in the log scale. Those in `u`, in standard
    /// units, are then added to `slopes`.
    #[inline(always)]
    fn evaluate<const GRADIENT: bool>(&self, u: &[f64], precision: f64, slopes: &mut [Lanes]) -> [f64; 2] {
        let (c, stride) = (self.chance, u.len() + 2);
        let (mut value, mut by_scale) = (Lanes::ZERO, Lanes::ZERO);
        // Each line is finished a turn after it is read, so that waiting for memory overlaps the arithmetic.
        let (mut ahead, mut next) = (self.lines.chunks_exact(stride).skip(1), inside(&self.lines, u));
        for run in self.lines.chunks(RUN * stride) {
            let mut product = Lanes::splat(1.0);
            for rows in run.chunks_exact(stride) {
                let t = std::mem::replace(&mut next, inside(ahead.next().unwrap_or(rows), u)) * precision;
                // Past an exponent of -100 the term is lost in rounding.
                let lost = c * ((c - 1.0) * t.max(0.0)).max(-100.0).exp();
                let (weights, kept) = (rows[0], 1.0 - lost);
                value = value + weights * (c * t.min(0.0));
                if self.weight.is_some() {
                    product = product * kept;
                } else {
                    value = value + weights * kept.ln();
                }
                if GRADIENT {
                    let score = weights * ((1.0 - c) * lost) / kept;
                    by_scale = by_scale - score * t.min(100.0 / (1.0 - c));
                    for (slope, &z) in slopes.iter_mut().zip(&rows[2..]) {
                        *slope = *slope + score * z;
                    }
                }
            }
            value = value + self.weight.unwrap_or(0.0) * product.ln();
        }
        [value.sum(), by_scale.sum()]
    }
}

impl Censored {
    pub fn new(data: &Data, tau: f64, basis: &Affine, control: &Control) -> Result<Self> {
        let [mut above, mut below, mut others] = [const { Vec::new() }; 3];
        let rows = if data.has_censored_rows() { data.design.rows } else { 0 };
        for i in (0..rows).filter(|&i| !data.is_observed(i) && data.weights[i] > 0.0) {
            match (data.lower[i].is_finite(), data.upper[i].is_finite()) {
                _ if data.counts => others.push(i),
                (true, false) => above.push(i),
                (false, true) => below.push(i),
                _ => others.push(i),
            }
        }
        let (count, mut sides) = (above.len() + below.len() + others.len(), Vec::new());
        for (mut indices, sign, chance) in [(above, 1.0, tau), (below, -1.0, 1.0 - tau)] {
            others.extend(indices.split_off(indices.len() / LANES * LANES));
            if !indices.is_empty() {
                let rows = Rows::select(data, &indices, basis, control)?;
                sides.push(Side::new(
                    &rows,
                    if sign > 0.0 { &rows.lower } else { &rows.upper },
                    sign,
                    chance,
                ));
            }
        }
        Ok(Self {
            sides,
            others: Rows::select(data, &others, basis, control)?,
            laplace: Laplace::of(data, tau),
            count,
        })
    }

    /// The cost of an evaluation in `dim` dimensions, in vectorised multiply-adds. The prices are round choices, which
    /// serve only to choose between kernels.
    pub fn work(&self, dim: usize) -> usize {
        self.count * (20 + dim) + self.others.len() * 80
    }

    /// The log likelihood at `u` and `1 / σ`, and with `GRADIENT` its slope in the log scale. That in `u` is then
    /// added to `gradient`.
    pub fn evaluate<const GRADIENT: bool>(
        &self,
        u: &[f64],
        precision: f64,
        gradient: &mut [f64],
        space: &mut Workspace,
    ) -> [f64; 2] {
        let (Workspace { slopes, fitted }, rows, mut sums) = (space, &self.others, [0.0; 2]);
        slopes.clear();
        slopes.resize(gradient.len(), Lanes::ZERO);
        for side in &self.sides {
            let found = vectorised(
                #[inline(always)]
                || side.evaluate::<GRADIENT>(u, precision, slopes),
            );
            add_scaled(&mut sums, 1.0, &found);
        }
        fitted.clear();
        fitted.resize(rows.len(), 0.0);
        rows.z.add_product(u, fitted);
        for (i, fitted) in fitted.iter_mut().enumerate() {
            let [lower, upper] = [rows.lower[i], rows.upper[i]].map(|end| (end - *fitted) * precision);
            let Mass { log, by_location, by_log_scale, .. } = self.laplace.mass(lower, upper);
            add_scaled(&mut sums, rows.weights[i], &[log, by_log_scale]);
            *fitted = rows.weights[i] * by_location;
        }
        for (j, (out, slopes)) in gradient.iter_mut().zip(slopes).enumerate() {
            *out += precision * (slopes.sum() + dot(rows.z.column(j), fitted));
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::numeric::{Design, Matrix};

    #[test]
    fn the_lines_match_the_rows_one_by_one() -> Result<()> {
        for case in 0..60 {
            let rng = &mut Rng::stream(&[case]);
            let (n, p, tau) = (1 + rng.index(900), 1 + rng.index(5), [1e-6, 0.3, 0.999][case as usize % 3]);
            let (x, edges) = (Matrix::new(n, p, rng.normals(n * p, 1.0)), rng.normals(n, 30.0));
            let ends = |skip: usize, open: f64, by: f64| -> Vec<f64> {
                (0..n).map(|i| if i % 3 == skip { open } else { edges[i] + by }).collect()
            };
            let (lower, upper) = (ends(0, f64::NEG_INFINITY, 0.0), ends(1, f64::INFINITY, 0.5));
            let weights: Vec<f64> = (0..n).map(|_| if case % 2 == 0 { 2.0 } else { rng.uniform() }).collect();
            let design = Design::new(&x.values, n, p);
            let data =
                Data { design, lower: &lower, upper: &upper, weights: &weights, limits: None, counts: false };
            let (u, precision) = (rng.normals(p, 1.0), rng.normal().exp());
            let (mut expected, mut found) = (vec![0.0; p + 2], vec![0.0; p]);
            for (i, fitted) in x.times(&u).into_iter().enumerate() {
                let mass =
                    Laplace::new(tau).mass((lower[i] - fitted) * precision, (upper[i] - fitted) * precision);
                let slopes = (0..p).map(|j| mass.by_location * precision * x[(i, j)]);
                add_scaled(
                    &mut expected,
                    weights[i],
                    &slopes.chain([mass.log, mass.by_log_scale]).collect::<Vec<_>>(),
                );
            }
            let censored = Censored::new(&data, tau, &Affine::identity(p), &Control::default())?;
            let sums = censored.evaluate::<true>(&u, precision, &mut found, &mut Workspace::default());
            assert_eq!(
                sums[0],
                censored.evaluate::<false>(&u, precision, &mut [], &mut Workspace::default())[0]
            );
            found.extend(sums);
            assert!(
                found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8 * (1.0 + b.abs())),
                "case {case}"
            );
        }
        Ok(())
    }
}
