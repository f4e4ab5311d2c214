//! The distribution of a row across groups, whose effects on its location, log spread and skew are jointly normal.
//!
//! The last two are integrated by the trapezoidal rule, and given those the location is normal. The quantile function
//! within a group is taken as straight between close nodes, and then that normal is integrated exactly. Each lane holds
//! one group, which is a point of the trapezoidal rule.

use super::knots::Knots;
use super::quantile::floor;
use super::shaping::{MOST_KNOTS, Shape};
use super::values::JointValues;
use crate::numeric::vector::{difference, dot, vectorised};
use crate::numeric::{LANES, Lanes};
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
    /// A NaN is skipped, and gives NaN.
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

/// The integral of the normal distribution function, and that function to within 1e-7 (Abramowitz and Stegun,
/// 26.2.17), from the `density` at `t`.
#[inline(always)]
fn normal_integrals(t: Lanes, density: Lanes) -> [Lanes; 2] {
    let u = 1.0 / (1.0 + 0.231_641_9 * t.abs());
    let ratio =
        0.319_381_530 + u * (-0.356_563_782 + u * (1.781_477_937 + u * (-1.821_255_978 + u * 1.330_274_429)));
    let tail = density * u * ratio;
    let cdf = t.below(Lanes::ZERO, tail, 1.0 - tail);
    [t * cdf + density, cdf]
}

/// The distribution functions and the densities of a few groups whose nodes lie `t` standard deviations below the
/// value, the second in those units. `masses` lie between the nodes. Short loops let the processor overlap the nodes.
#[inline(always)]
fn chances(t: &[Lanes], masses: &[f64], spare: &mut [[Lanes; 2]]) -> [Lanes; 2] {
    for (&t, [density, _]) in t.iter().zip(&mut *spare) {
        *density = (-0.5 * (t * t).min(1300.0)).exp() * std::f64::consts::TAU.sqrt().recip();
    }
    for (&t, own) in t.iter().zip(&mut *spare) {
        *own = normal_integrals(t, own[0]);
    }
    let mut sums = [Lanes::ZERO; 2];
    for (m, &mass) in masses.iter().enumerate() {
        let weight = mass / (t[m] - t[m + 1]).max(1e-300);
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum = *sum + weight * (spare[m][k] - spare[m + 1][k]);
        }
    }
    sums
}

/// For each node, how far the quantile rises to it from the one before, or to the first from the pivot. Each is a list
/// of the few knots that matter, with what a unit of their slopes adds.
fn rises(knots: &Knots, z: &[f64]) -> Vec<Vec<(usize, f64)>> {
    let mut before = knots.shaping.pivot.clone();
    let rise = |&z: &f64| {
        let integrals = knots.integrals(z);
        let parts = difference(&integrals, &before);
        before = integrals;
        parts.into_iter().enumerate().filter(|part| part.1 != 0.0).collect()
    };
    z.iter().map(rise).collect()
}

/// A row at one draw, in a typical group.
struct Typical<'a> {
    pivot: f64,
    slopes: &'a [f64],
    shares: &'a [f64],
}

/// Space that one row after another uses.
struct Spare {
    /// Each group's two standard normals.
    groups: [Vec<f64>; 2],
    /// How many standard deviations the value lies above each node.
    t: Vec<Lanes>,
    integrals: Vec<[Lanes; 2]>,
}

impl Across<'_> {
    /// Fills `out` with the distribution function at each `y`, and then with the density.
    pub fn fill(&self, values: &JointValues, out: &mut [f64], control: &Control) -> Result<()> {
        let (knots, rises) = (&values.knots, rises(&values.knots, self.z));
        let mut spare = Spare {
            groups: Default::default(),
            t: vec![Lanes::ZERO; rises.len()],
            integrals: vec![[Lanes::ZERO; 2]; rises.len()],
        };
        let mut slopes = vec![0.0; knots.count()];
        out.fill(f64::NAN);
        let (cdf, density) = out.split_at_mut(self.y.len());
        for block in &values.blocks {
            let mut locations = vec![0.0; block.weights.len()];
            values.each(block, control, |s, parameters| {
                block.locate(parameters.location, &mut locations);
                for (i, &source) in block.indices.iter().enumerate() {
                    let at = s + source * values.draws.columns();
                    if self.y[at].is_nan() {
                        continue;
                    }
                    for (k, slope) in slopes.iter_mut().enumerate() {
                        let stretch = block.stretch(i - i % LANES, parameters.stretches, k, knots.count());
                        *slope = parameters.sizes[k] * floor(stretch).0.0[i % LANES];
                    }
                    let pivot = locations[i] + dot(&slopes, &knots.shaping.pivot);
                    let typical = Typical { pivot, slopes: &slopes, shares: &parameters.shares };
                    [cdf[at], density[at]] = self.row(values, at, &typical, &rises, &mut spare);
                }
            })?;
        }
        Ok(())
    }

    /// The distribution function and the density, for the draw and row `at`.
    fn row(
        &self,
        values: &JointValues,
        at: usize,
        typical: &Typical,
        rises: &[Vec<(usize, f64)>],
        spare: &mut Spare,
    ) -> [f64; 2] {
        let (shaping, Spare { groups, t, integrals }) = (&values.knots.shaping, spare);
        let known = values.shifts.map(|shifts| shifts.get(at).copied().unwrap_or(0.0));
        let ([first, second], sd) = directions(self.covariance.map(|entries| entries[at]));
        let width = typical.slopes[typical.slopes.len() / 2] * known[1].exp();
        // The first bound only avoids dividing by zero. Half a width is a round choice for how much a group blurs its
        // own location, and sets the accuracy of the rule.
        let sd = sd.max(1e-8 * width);
        let (blur, per_sd) = (sd.hypot(0.5 * width), sd.recip());
        groups.iter_mut().for_each(Vec::clear);
        let others = nodes(second, blur);
        for a in nodes(first, blur) {
            for b in others.clone().filter(|b| a * a + b * b <= REACH * REACH) {
                groups[0].push(a);
                groups[1].push(b);
            }
        }
        vectorised(
            #[inline(always)]
            || {
                let (mut shape, mut slopes) = (Shape::BLANK, [Lanes::ZERO; MOST_KNOTS]);
                let (mut cdf, mut density, mut total) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
                for (a, b) in groups[0].chunks(LANES).zip(groups[1].chunks(LANES)) {
                    let used = Lanes::padded(&[1.0; LANES][..a.len()], 0.0);
                    let (a, b) = (Lanes::padded(a, 0.0), Lanes::padded(b, 0.0));
                    let spread = known[1] + a * first[1] + b * second[1];
                    shaping.set(&mut shape, typical.shares, spread, known[2] + a * first[2] + b * second[2]);
                    for (k, slope) in typical.slopes.iter().enumerate() {
                        slopes[k] = shaping.factor(&shape, k).0 * (slope * per_sd);
                    }
                    let mut above =
                        (self.y[at] - typical.pivot - known[0] - a * first[0] - b * second[0]) * per_sd;
                    for (t, parts) in t.iter_mut().zip(rises) {
                        for &(k, part) in parts {
                            above = above - slopes[k] * part;
                        }
                        *t = above;
                    }
                    let (own, weight) =
                        (chances(t, self.masses, integrals), used * (-0.5 * (a * a + b * b)).exp());
                    (cdf, density, total) =
                        (cdf + weight * own[0], density + weight * own[1], total + weight);
                }
                [cdf.sum() / total.sum(), density.sum() / total.sum() * per_sd]
            },
        )
    }
}
