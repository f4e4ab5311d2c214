//! The joint likelihood's model: a whole distribution for each row, given by its quantile function.
//!
//! With `z` the quantile of Student's t₄, a row's quantile is `location + ∫₀ᶻ g`. Its slope `g` is
//! linear between knots and constant past the ends. At knot `k` it is `size[k] * floor(stretch[k])`,
//! which is positive, so quantiles never cross. A response's `z` solves a quadratic, and its density
//! is `t₄(z) / g(z)`. Group effects add to the location, and multiply the slopes as [`super::shaping`] says.

use super::knots::Knots;
use crate::numeric::Lanes;

/// A stretch never falls below this, and is left as it is above twice this. A round choice that is part of the model: a
/// lower floor bends the linear spread less, but lets a density peak higher.
const FLOOR: f64 = 0.1;
pub const FLOORED: f64 = 2.0 * FLOOR;

/// The slope's factor for a stretch, and its derivative.
#[inline(always)]
pub fn floor(stretch: Lanes) -> (Lanes, Lanes) {
    if !stretch.any_below(Lanes::splat(FLOORED)) {
        return (stretch, Lanes::splat(1.0));
    }
    let ratio = FLOOR / (3.0 * FLOOR - stretch.min(FLOORED));
    (stretch.max(FLOORED) + FLOOR * (ratio - 1.0), ratio * ratio)
}

/// The parameters of one draw.
pub struct Parameters<'a> {
    pub location: &'a [f64],
    pub sizes: Vec<f64>,
    /// Each spread term's value at every knot, and the same with a knot's values together.
    pub stretches: &'a [f64],
    by_knot: Vec<f64>,
    /// Each knot's share of the range that a skew keeps.
    pub shares: Vec<f64>,
}

impl<'a> Parameters<'a> {
    /// The location has so many `columns`, and the spread so many `terms`. The draw may go on with other parameters.
    pub fn of(draw: &'a [f64], (columns, terms): (usize, usize), knots: &Knots) -> Self {
        let (location, shape) = draw[..columns + terms * knots.count()].split_at(columns);
        let (log_sizes, stretches) = shape.split_at(knots.count());
        let sizes: Vec<f64> = log_sizes.iter().map(|log| log.exp()).collect();
        let mut by_knot = Vec::with_capacity(stretches.len());
        (0..sizes.len()).for_each(|k| by_knot.extend(stretches.iter().skip(k).step_by(sizes.len())));
        Self { location, shares: knots.shaping.shares(&sizes), sizes, stretches, by_knot }
    }

    /// Every spread term's value at knot `k`.
    #[inline(always)]
    pub fn at_knot(&self, k: usize) -> &[f64] {
        let terms = self.by_knot.len() / self.sizes.len();
        &self.by_knot[k * terms..][..terms]
    }
}
