//! The distribution of a row across groups, whose effects on its location, log spread and skew are jointly normal.
//!
//! The last two are integrated by the trapezoidal rule, and given those the location is normal. The quantile function
//! within a group is taken as straight between close nodes, and then that normal is integrated exactly.

use super::density::floor;
use super::shaping::Shape;
use super::values::JointValues;
use crate::numeric::vector::{dot, inline_add_scaled, vectorised};
use crate::numeric::{LANES, Lanes, Matrix};
use crate::{Control, Result};

/// The rule covers standard normals this far from zero. A pair of them lies further out with probability 1e-4.
const REACH: f64 = 4.3;
/// Its steps lie within these. The longest gives a normal's variance to 0.2%. The shortest is a round choice, which
/// trades accuracy against the number of nodes.
const STEPS: (f64, f64) = (0.1, 1.4);

pub struct Across<'a> {
    /// The nodes, as quantiles of t₄, and the probability between each and the next.
    pub z: &'a [f64],
    pub masses: &'a [f64],
    /// The effects' covariance: entries 11, 12, 22, 13, 23 and 33. Each is a matrix of draws × rows, as is `y`.
    pub covariance: [&'a [f64]; 6],
    pub y: &'a [f64],
}

/// What each of two independent standard normals adds to the three predictors, and the standard deviation that they
/// leave in the location. The second adds nothing to that.
fn directions([aa, sa, ss, ta, ts, tt]: [f64; 6]) -> ([[f64; 3]; 2], f64) {
    let over = |top: f64, bottom: f64| if bottom > 1e-9 { top / bottom } else { 0.0 };
    let s = ss.sqrt();
    let first = [over(sa, s), s, over(ts, s)];
    let t = (tt - first[2] * first[2]).max(0.0).sqrt();
    let second = [over(ta - first[0] * first[2], t), 0.0, t];
    let (sin, cos) = second[0].atan2(first[0]).sin_cos();
    let turned = |a: f64, b: f64| std::array::from_fn(|k| a * first[k] + b * second[k]);
    let explained = first[0] * first[0] + second[0] * second[0];
    ([turned(cos, sin), turned(-sin, cos)], (aa - explained).max(0.0).sqrt())
}

/// Nodes for a standard normal that adds `direction`. Within a step, the location moves by about `blur` at most, and no
/// slope by more than a factor of e.
fn nodes(direction: [f64; 3], blur: f64) -> impl Iterator<Item = f64> + Clone {
    let change = (direction[0].abs() / blur).max(direction[1].abs() + 2.0 * direction[2].abs());
    let step = (1.0 / change).clamp(STEPS.0, STEPS.1);
    let count = if change < 1e-9 { 0 } else { (REACH / step) as i32 };
    (-count..=count).map(move |k| f64::from(k) * step)
}

/// The normal distribution function, to within 1e-7 (Abramowitz and Stegun, 26.2.17), and its integral.
#[inline(always)]
fn normal_integrals(t: Lanes) -> (Lanes, Lanes) {
    let density = (-0.5 * (t * t).min(1300.0)).exp() * std::f64::consts::TAU.sqrt().recip();
    let u = 1.0 / (1.0 + 0.231_641_9 * t.abs());
    let ratio =
        0.319_381_530 + u * (-0.356_563_782 + u * (1.781_477_937 + u * (-1.821_255_978 + u * 1.330_274_429)));
    let tail = density * u * ratio;
    let cdf = t.below(Lanes::ZERO, tail, 1.0 - tail);
    (cdf, t * cdf + density)
}

/// The distribution function and the density of a group whose nodes lie `t` standard deviations below the value, the
/// second in those units. `t` and the `spare` columns are a few numbers longer than `masses`.
#[inline(always)]
fn chances(t: &[f64], masses: &[f64], spare: &mut [Vec<f64>; 2]) -> [f64; 2] {
    for at in (0..t.len()).step_by(LANES) {
        let (cdf, integral) = normal_integrals(Lanes::load(t, at));
        integral.store(&mut spare[0], at);
        cdf.store(&mut spare[1], at);
    }
    let mut sums = [Lanes::ZERO; 2];
    for at in (0..masses.len()).step_by(LANES) {
        let fall = |values: &[f64]| Lanes::load(values, at) - Lanes::load(values, at + 1);
        let weight = Lanes::padded(&masses[at..], 0.0) / fall(t).max(1e-300);
        sums = [sums[0] + weight * fall(&spare[0]), sums[1] + weight * fall(&spare[1])];
    }
    [sums[0].sum(), sums[1].sum()]
}

impl Across<'_> {
    /// Fills `out` with the distribution function at each `y`, and then with the density.
    pub fn fill(&self, values: &JointValues, out: &mut [f64], control: &Control) -> Result<()> {
        let (knots, length) = (&values.knots, self.masses.len().next_multiple_of(LANES) + LANES);
        let each: Vec<Vec<f64>> = self.z.iter().map(|&z| knots.integrals(z)).collect();
        let integrals = Matrix::from_fn(length, knots.count(), |m, k| {
            each[m.min(each.len() - 1)][k] - knots.shaping.pivot[k]
        });
        let (cdf, density) = out.split_at_mut(self.y.len());
        for block in &values.blocks {
            let mut locations = vec![0.0; block.weights.len()];
            values.each(block, control, |s, parameters| {
                block.locate(parameters.location, &mut locations);
                for (i, &source) in block.indices.iter().enumerate() {
                    let at = s + source * values.draws.columns();
                    let slope = |k: usize| {
                        let stretch = block.stretch(i - i % LANES, parameters.stretches, k, knots.count());
                        parameters.sizes[k] * floor(stretch).0.0[i % LANES]
                    };
                    let slopes: Vec<f64> = (0..knots.count()).map(slope).collect();
                    [cdf[at], density[at]] = self.row(
                        values,
                        at,
                        (locations[i] + dot(&slopes, &knots.shaping.pivot), &slopes, &parameters.shares),
                        &integrals,
                    );
                }
            })?;
        }
        Ok(())
    }

    /// For the draw and row `at`, which in a typical group has this pivot, these slopes and these shares of
    /// the range.
    fn row(
        &self,
        values: &JointValues,
        at: usize,
        typical: (f64, &[f64], &[f64]),
        integrals: &Matrix,
    ) -> [f64; 2] {
        let (location, slopes, shares) = typical;
        let (shaping, mut shape) = (&values.knots.shaping, Shape::BLANK);
        let known = values.shifts.map(|shifts| shifts.get(at).copied().unwrap_or(0.0));
        let ([first, second], sd) = directions(self.covariance.map(|entries| entries[at]));
        let width = slopes[slopes.len() / 2] * known[1].exp();
        // The first bound only avoids dividing by zero. Half a width is a round choice for how much a group blurs its
        // own location, and sets the accuracy of the rule.
        let sd = sd.max(1e-8 * width);
        let blur = sd.hypot(0.5 * width);
        let mut t = vec![0.0; integrals.rows()];
        let (mut spare, mut sums, mut total) = ([t.clone(), t.clone()], [0.0; 2], 0.0);
        let pairs = nodes(first, blur).flat_map(|a| nodes(second, blur).map(move |b| (a, b)));
        for (a, b) in pairs.filter(|(a, b)| a * a + b * b <= REACH * REACH) {
            let [shift, spread, skew] = std::array::from_fn(|k| known[k] + a * first[k] + b * second[k]);
            let found = vectorised(
                #[inline(always)]
                || {
                    shaping.set(&mut shape, shares, Lanes::splat(spread), Lanes::splat(skew));
                    t.fill((self.y[at] - location - shift) / sd);
                    for (k, slope) in slopes.iter().enumerate() {
                        let factor = shaping.factor(&shape, k);
                        inline_add_scaled(&mut t, -slope * factor.0.0[0] / sd, integrals.column(k));
                    }
                    chances(&t, self.masses, &mut spare)
                },
            );
            let weight = (-0.5 * (a * a + b * b)).exp();
            (sums, total) = ([sums[0] + weight * found[0], sums[1] + weight * found[1]], total + weight);
        }
        [sums[0] / total, sums[1] / total / sd]
    }
}
