//! The likelihood of counts or ordered categories, for any stretch of rows and eight rows at a time.
//!
//! Up to a constant for each row it is [`Laplace::mass`](super::Laplace::mass), in formulas that have no branches.

use crate::numeric::vector::vectorised;
use crate::numeric::{LANES, Lanes};
use std::ops::Range;

/// An exponential below that of this is lost in rounding. Stopping here keeps its products clear of subnormal numbers.
const LEAST_LOG: f64 = -100.0;

/// Each vector has a line of padding, so that a whole line can be read from any row.
pub struct Intervals {
    tau: f64,
    upper: Vec<f64>,
    weights: Vec<f64>,
    kind: Kind,
}

enum Kind {
    /// The width of each row's interval, and `y + 1 - τ`.
    Counts { widths: Vec<f64>, tops: Vec<f64> },
    /// Each row's category, from 0. Its `upper` is what its offset takes off the thresholds.
    Categories(Vec<u8>),
}

/// The ends of each row's interval less its fitted value, and the derivatives of its weighted log likelihood where
/// [`Intervals::sum`] last read it. A count uses only its upper end, and has no derivative in that alone.
pub struct Placed {
    low: Vec<f64>,
    high: Vec<f64>,
    pub by_location: Vec<f64>,
    by_upper: Vec<f64>,
}

fn padded(values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.chain([0.0; LANES]).collect()
}

/// The log likelihood of a count and its slope, if the fitted value lies `b` under the top of its interval.
#[inline(always)]
fn count(tau: f64, b: Lanes, width: Lanes, top: Lanes) -> [Lanes; 2] {
    let t = b.below(width, b, width).max(0.0);
    // 1 - exp(-t). Under 0.01 this series is exact to rounding, and the difference is not.
    let series =
        t * (1.0 - t * (0.5 - t * (1.0 / 6.0 - t * (1.0 / 24.0 - t * (1.0 / 120.0 - t * (1.0 / 720.0))))));
    let share = top * t.below(Lanes::splat(0.01), series, 1.0 - (0.0 - t).max(LEAST_LOG).exp());
    [(1.0 - tau) * b - top * t + share * (1.0 + t - b), share - (1.0 - tau)]
}

/// The log mass of `(a, b)`, and its slopes in the location and in `b`.
#[inline(always)]
fn category(tau: f64, a: Lanes, b: Lanes) -> [Lanes; 3] {
    let (rest, below, above) = (1.0 - tau, b.min(0.0), a.max(0.0));
    // The density at each end, over its greatest within the interval.
    let at_a = (rest * (a.min(0.0) - below)).max(LEAST_LOG).exp();
    let at_b = (tau * (above - b.max(0.0))).max(LEAST_LOG).exp();
    let mass = tau * (1.0 - at_a) + rest * (1.0 - at_b);
    let unit = tau * rest / mass;
    [rest * below - tau * above + mass.ln(), unit * (at_a - at_b), unit * at_b]
}

impl Intervals {
    /// The rows in this `order`. Without `categories`, which count from 1, they are counts.
    pub fn new(
        tau: f64,
        [lower, upper]: [&[f64]; 2],
        weights: &[f64],
        categories: Option<&[f64]>,
        order: &[usize],
    ) -> Self {
        let kind = if let Some(categories) = categories {
            Kind::Categories(order.iter().map(|&i| categories[i] as u8 - 1).collect())
        } else {
            // The bounds of a huge count round to one number.
            let widths = order.iter().map(|&i| (upper[i] - lower[i]).max(1e-100));
            let top = |width: f64| if width.is_finite() { -(-width).exp_m1().recip() } else { 1.0 - tau };
            Kind::Counts { tops: padded(widths.clone().map(top)), widths: padded(widths) }
        };
        let pick = |values: &[f64]| padded(order.iter().map(|&i| values[i]));
        Self { tau, upper: pick(upper), weights: pick(weights), kind }
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub fn workspace(&self) -> Placed {
        let zeros = vec![0.0; self.upper.len()];
        Placed { low: zeros.clone(), high: zeros.clone(), by_location: zeros.clone(), by_upper: zeros }
    }

    /// Places the rows at these `fitted` values, and at the thresholds `cuts` that follow the first.
    pub fn place(&self, fitted: &[f64], cuts: &[f64], placed: &mut Placed) {
        let rests = self.upper.iter().zip(fitted).map(|(upper, fitted)| upper - fitted);
        let Kind::Categories(categories) = &self.kind else {
            return placed.high.iter_mut().zip(rests).for_each(|(high, rest)| *high = rest);
        };
        let ends = [&[f64::NEG_INFINITY, 0.0], cuts, &[f64::INFINITY]].concat();
        for (((low, high), rest), &k) in
            placed.low.iter_mut().zip(&mut placed.high).zip(rests).zip(categories)
        {
            (*low, *high) = (ends[usize::from(k)] + rest, ends[usize::from(k) + 1] + rest);
        }
    }

    /// The log likelihood of these `rows` and its slope, with `shift` added to their fitted values.
    pub fn sum(&self, placed: &mut Placed, rows: Range<usize>, shift: f64) -> [f64; 2] {
        let places = Lanes(std::array::from_fn(|i| i as f64));
        vectorised(
            #[inline(always)]
            || {
                let (mut value, mut slope) = (Lanes::ZERO, Lanes::ZERO);
                for at in rows.clone().step_by(LANES) {
                    let (left, weights) =
                        (Lanes::splat((rows.end - at) as f64), Lanes::load(&self.weights, at));
                    let b = Lanes::load(&placed.high, at) - shift;
                    let [log, by_location] = match &self.kind {
                        Kind::Counts { widths, tops } => {
                            count(self.tau, b, Lanes::load(widths, at), Lanes::load(tops, at))
                        }
                        Kind::Categories(_) => {
                            let [log, by_location, by_upper] =
                                category(self.tau, Lanes::load(&placed.low, at) - shift, b);
                            let others = Lanes::load(&placed.by_upper, at);
                            places.below(left, weights * by_upper, others).store(&mut placed.by_upper, at);
                            [log, by_location]
                        }
                    };
                    let (scores, others) = (weights * by_location, Lanes::load(&placed.by_location, at));
                    places.below(left, scores, others).store(&mut placed.by_location, at);
                    value = value + places.below(left, weights * log, Lanes::ZERO);
                    slope = slope + places.below(left, scores, Lanes::ZERO);
                }
                [value.sum(), slope.sum()]
            },
        )
    }

    /// Writes the derivatives of these `rows` in the logs of the `gaps` between thresholds. A gap moves all the
    /// thresholds after it.
    pub fn by_log_gaps(&self, placed: &Placed, rows: Range<usize>, gaps: &[f64], out: &mut [f64]) {
        let Kind::Categories(categories) = &self.kind else { return };
        // For each category, the derivatives in both its ends together and in the upper alone.
        let mut sums = vec![[0.0; 2]; gaps.len() + 2];
        for i in rows {
            let [both, upper] = &mut sums[usize::from(categories[i])];
            (*both, *upper) = (*both - placed.by_location[i], *upper + placed.by_upper[i]);
        }
        let mut later = 0.0;
        for (j, gap) in gaps.iter().enumerate().rev() {
            later += sums[j + 2][0];
            out[j] = gap * (later + sums[j + 1][1]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::count::averaged;
    use super::super::laplace::Laplace;
    use super::*;

    const FITTED: [f64; 9] = [-900.0, -3.0, -1.0, 0.0, 0.3, 1.4, 1.501, 5.0, 900.0];

    #[test]
    fn a_count_matches_the_averaged_loss() {
        for (y, tau) in [(0.0, 0.3), (1.0, 0.9), (4.0, 0.5), (150.0, 0.2), (1e12, 0.5f64)] {
            let [lower, upper] = [y, y + 1.0].map(|end: f64| (end - tau).max(0.0).ln());
            let rows = Intervals::new(tau, [&[lower], &[upper]], &[2.0], None, &[0]);
            let mut placed = rows.workspace();
            rows.place(&[0.0], &[], &mut placed);
            let plain = |f: f64| averaged(tau, lower - f, upper - f);
            let origin = rows.sum(&mut placed, 0..1, 0.5)[0];
            for f in FITTED.into_iter().chain([upper - 0.3 / (y + 1.0)]) {
                let [value, slope] = rows.sum(&mut placed, 0..1, f);
                assert!((value - origin - 2.0 * (plain(f).log - plain(0.5).log)).abs() < 1e-11, "{y} {f}");
                assert!((slope - 2.0 * plain(f).by_location).abs() < 1e-11, "{y} {f}");
            }
        }
    }

    #[test]
    fn categories_match_the_laplace_mass_and_leave_other_rows_alone() {
        let (ends, zeros) = ([f64::NEG_INFINITY, 0.0, 0.01, 2.0, f64::INFINITY], [0.0; 4]);
        let rows = Intervals::new(0.3, [&zeros; 2], &[2.0; 4], Some(&[1.0, 2.0, 3.0, 4.0]), &[0, 1, 2, 3]);
        let mut placed = rows.workspace();
        rows.place(&zeros, &ends[2..4], &mut placed);
        for f in FITTED {
            let masses = [0, 1, 2, 3].map(|k| Laplace::new(0.3).mass(ends[k] - f, ends[k + 1] - f));
            for (k, mass) in masses.iter().enumerate().rev() {
                let [value, slope] = rows.sum(&mut placed, k..k + 1, f);
                assert!(
                    (value - 2.0 * mass.log).abs() < 1e-8 && (slope - 2.0 * mass.by_location).abs() < 1e-8
                );
            }
            for (k, mass) in masses.iter().enumerate() {
                assert!((placed.by_location[k] - 2.0 * mass.by_location).abs() < 1e-8);
                assert!((placed.by_upper[k] - 2.0 * mass.by_upper).abs() < 1e-6);
            }
        }
    }
}
