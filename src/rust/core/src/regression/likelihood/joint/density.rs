//! The joint likelihood: a whole distribution for each row, given by its quantile function.
//!
//! With `z` the quantile of Student's t₄, a row's quantile is `location + ∫₀ᶻ g`. Its slope `g` is
//! linear between knots and constant past the ends. At knot `k` it is `size[k] * floor(stretch[k])`,
//! which is positive, so quantiles never cross. A response's `z` solves a quadratic, and its density
//! is `t₄(z) / g(z)`. Group effects add to the location, and multiply the slopes as [`super::shaping`] says.
//!
//! A response needs only the knots between it and its median. Rows come sorted by their residual, so
//! the few that are taken together need about three knots, however many there are.

use super::knots::{Knots, Place};
use super::shaping::{AtKnots, MOST_KNOTS, Shape};
use crate::numeric::vector::add_scaled;
use crate::numeric::{LANES, Lanes, Matrix};
use crate::regression::terms::{BLOCK_ROWS, Block, PREDICTORS};
use pulp::{Arch, Simd, WithSimd};

/// A stretch never falls below this, and is left as it is above twice this. A round choice that is part of the model: a
/// lower floor bends the linear spread less, but lets a density peak higher.
const FLOOR: f64 = 0.1;

/// The slope's factor for a stretch, and its derivative.
#[inline(always)]
pub fn floor(stretch: Lanes) -> (Lanes, Lanes) {
    if !stretch.any_below(Lanes::splat(2.0 * FLOOR)) {
        return (stretch, Lanes::splat(1.0));
    }
    let ratio = FLOOR / (3.0 * FLOOR - stretch.min(2.0 * FLOOR));
    (stretch.max(2.0 * FLOOR) + FLOOR * (ratio - 1.0), ratio * ratio)
}

/// For t₄: the mass further from zero than `z` on its own side, and the density.
#[inline(always)]
fn tail(z: Lanes) -> (Lanes, Lanes) {
    let inverse = 1.0 / (z * z + 4.0).sqrt();
    let square = inverse * inverse;
    let rest = 4.0 * square / (1.0 + z.abs() * inverse);
    (0.25 * rest * rest * (3.0 - rest), 12.0 * square * square * inverse)
}

/// The parameters of one draw.
pub struct Parameters<'a> {
    pub location: &'a [f64],
    pub sizes: Vec<f64>,
    /// Each spread term's value at every knot.
    pub stretches: &'a [f64],
    /// Each knot's share of the range that a skew keeps.
    pub shares: Vec<f64>,
}

impl<'a> Parameters<'a> {
    pub fn of(draw: &'a [f64], columns: usize, knots: &Knots) -> Self {
        let (location, shape) = draw.split_at(columns);
        let (log_sizes, stretches) = shape.split_at(knots.count());
        let sizes: Vec<f64> = log_sizes.iter().map(|log| log.exp()).collect();
        Self { location, shares: knots.shaping.shares(&sizes), sizes, stretches }
    }
}

/// How much is found beside the log likelihoods: nothing, their derivatives in each row's location, log spread and
/// skew, or those in the shape too.
pub const VALUES: u8 = 0;
pub const BY_ROW: u8 = 1;
pub const BY_SHAPE: u8 = 2;

/// A block's weighted log likelihoods, and their derivatives.
pub struct JointScores {
    pub values: Vec<f64>,
    pub by_location: Vec<f64>,
    /// By the log spread and the skew, where rows have shifts in the spread.
    pub by_spread: Vec<f64>,
    pub by_skew: Vec<f64>,
    /// By the log sizes and then the stretches, added up over every block since they were cleared.
    pub by_shape: Vec<Lanes>,
    /// If present, it gets each row's own instead.
    pub by_row: Option<Matrix>,
}

impl JointScores {
    pub fn new(shape: usize) -> Self {
        let zeros = vec![0.0; BLOCK_ROWS];
        Self {
            values: zeros.clone(),
            by_spread: zeros.clone(),
            by_skew: zeros.clone(),
            by_location: zeros,
            by_shape: vec![Lanes::ZERO; shape],
            by_row: None,
        }
    }

    /// `shifts` are added to each row's location, log spread and skew, unless they are empty. Finite responses
    /// must be within 1e30.
    pub fn evaluate<const WANTED: u8>(
        &mut self,
        block: &Block,
        knots: &Knots,
        parameters: &Parameters,
        shifts: [&[f64]; PREDICTORS],
    ) {
        let [moves, log_spreads, skews] = shifts;
        block.locate(parameters.location, &mut self.by_location);
        add_scaled(&mut self.by_location[..moves.len()], 1.0, moves);
        let (scores, shapes) = (self, [log_spreads, skews]);
        if log_spreads.is_empty() {
            Arch::new().dispatch(Evaluate::<WANTED, false> { scores, block, knots, parameters, shapes });
        } else {
            Arch::new().dispatch(Evaluate::<WANTED, true> { scores, block, knots, parameters, shapes });
        }
    }

    #[inline(always)]
    fn put(&mut self, parameter: usize, at: usize, score: Lanes) {
        match &mut self.by_row {
            None => self.by_shape[parameter] = self.by_shape[parameter] + score,
            Some(rows) => {
                (Lanes::load(rows.column(parameter), at) + score).store(rows.column_mut(parameter), at)
            }
        }
    }
}

/// `SHAPED` says whether the rows have `shapes`.
struct Evaluate<'a, const WANTED: u8, const SHAPED: bool> {
    shapes: [&'a [f64]; 2],
    scores: &'a mut JointScores,
    block: &'a Block,
    knots: &'a Knots,
    parameters: &'a Parameters<'a>,
}

/// A few rows, at the knots from `first` to `last` that their responses have needed so far.
struct Group<'a, const SHAPED: bool> {
    block: &'a Block,
    knots: &'a Knots,
    parameters: &'a Parameters<'a>,
    at: usize,
    first: usize,
    last: usize,
    slopes: AtKnots,
    /// Each slope's derivative in its stretch, in a typical group.
    rates: AtKnots,
    /// The rows' shapes, and the slopes that they would have in a typical group.
    shape: Shape,
    typical: AtKnots,
    by_slope: AtKnots,
    by_location: Lanes,
}

impl<const SHAPED: bool> Group<'_, SHAPED> {
    #[inline(always)]
    fn fill(&mut self, k: usize) {
        let Parameters { sizes, stretches, .. } = self.parameters;
        let (factor, rate) = floor(self.block.stretch(self.at, stretches, k, sizes.len()));
        (self.slopes[k], self.rates[k], self.by_slope[k]) = (sizes[k] * factor, sizes[k] * rate, Lanes::ZERO);
        if SHAPED {
            self.typical[k] = self.slopes[k];
            self.slopes[k] = self.slopes[k] * self.knots.shaping.factor(&self.shape, k).0;
        }
    }

    /// Fills the knots from `first` to `last`, which the pivot needs, and gives what the shapes add to the median.
    #[inline(always)]
    fn about_pivot(&mut self, (first, last): (usize, usize)) -> Lanes {
        let mut shift = Lanes::ZERO;
        for k in first..last + 1 {
            if k != self.first {
                self.fill(k);
            }
            shift = shift + (self.typical[k] - self.slopes[k]) * self.knots.shaping.pivot[k];
        }
        (self.first, self.last) = (first, last);
        shift
    }

    /// Stores the derivatives in the log spread and the skew, and turns `by_slope` into those in the typical slopes.
    #[inline(always)]
    fn add_shape_scores<const WANTED: u8>(&mut self, scores: &mut JointScores) {
        let (shaping, mut by_spread, mut by_skew) = (&self.knots.shaping, Lanes::ZERO, Lanes::ZERO);
        for k in self.first..self.last + 1 {
            let (factor, rate) = shaping.factor(&self.shape, k);
            let by_pivot = self.by_location * shaping.pivot[k];
            let by_slope = self.by_slope[k] - by_pivot;
            let own = by_slope * self.typical[k] * rate;
            (by_spread, by_skew) = (by_spread + own, by_skew + own * shaping.loadings[k]);
            (self.by_slope[k], self.slopes[k]) = (by_slope * factor + by_pivot, self.typical[k]);
        }
        // The skew and the sizes also act through the mean that keeps the range.
        for (k, (&share, &loading)) in self.parameters.shares.iter().zip(&shaping.loadings).enumerate() {
            let (part, tilt) = (by_spread * share, self.shape.tilts[k]);
            by_skew = by_skew - part * tilt * loading;
            if WANTED == BY_SHAPE {
                scores.put(k, self.at, part - part * tilt);
            }
        }
        by_spread.store(&mut scores.by_spread, self.at);
        by_skew.store(&mut scores.by_skew, self.at);
    }

    #[inline(always)]
    fn begin(&mut self, at: usize) {
        let middle = self.knots.count() / 2;
        (self.at, self.first, self.last, self.by_location) = (at, middle, middle, Lanes::ZERO);
        self.fill(middle);
    }

    /// The place of responses that lie `residual` above their location.
    #[inline(always)]
    fn place(&mut self, residual: Lanes) -> Place {
        let middle = self.knots.count() / 2;
        let mut from = Place { z: Lanes::ZERO, slope: self.slopes[middle], bend: Lanes::ZERO };
        let mut rise = residual;
        for sign in [-1.0, 1.0] {
            // How far each response lies beyond knot `k`, outwards.
            let (mut beyond, mut k) = (sign * residual, middle);
            while Lanes::ZERO.any_below(beyond) {
                let step = self.knots.outwards(k, sign);
                let mut bend = Lanes::ZERO;
                if let Some((next, _, inverse)) = step {
                    if next < self.first || next > self.last {
                        (self.first, self.last) = (self.first.min(next), self.last.max(next));
                        self.fill(next);
                    }
                    bend = (self.slopes[next] - self.slopes[k]) * (sign * inverse);
                }
                from.z = Lanes::ZERO.below(beyond, Lanes::splat(self.knots.at(k)), from.z);
                from.slope = Lanes::ZERO.below(beyond, self.slopes[k], from.slope);
                from.bend = Lanes::ZERO.below(beyond, bend, from.bend);
                rise = Lanes::ZERO.below(beyond, sign * beyond, rise);
                let Some((next, gap, _)) = step else { break };
                (beyond, k) = (beyond - (self.slopes[k] + self.slopes[next]) * (0.5 * gap), next);
            }
        }
        from.after(rise)
    }

    /// Adds the derivatives through the `place` of a response, given those in its `z` and its `slope`.
    #[inline(always)]
    fn add_scores<const WANTED: u8>(&mut self, place: Place, by_z: Lanes, by_slope: Lanes) {
        let by_quantile = 0.0 - (by_z + by_slope * place.bend) / place.slope;
        self.by_location = self.by_location + by_quantile;
        if WANTED == BY_SHAPE || SHAPED {
            self.knots.add_hats(place.z, by_quantile, by_slope, (self.first, self.last), &mut self.by_slope);
        }
    }

    #[inline(always)]
    fn observed<const WANTED: u8>(&mut self, residual: Lanes, weight: Lanes) -> Lanes {
        let place = self.place(residual);
        let spread = 4.0 + place.z * place.z;
        if WANTED != VALUES {
            let shared = weight / (spread * place.slope);
            self.add_scores::<WANTED>(place, -5.0 * place.z * place.slope * shared, -1.0 * spread * shared);
        }
        12f64.ln() - (spread * spread * spread.sqrt() * place.slope).ln()
    }

    /// `ends` are the residuals of the lower and upper bounds, where those are finite.
    #[inline(always)]
    fn censored<const WANTED: u8>(&mut self, ends: [Option<Lanes>; 2], weight: Lanes) -> Lanes {
        let mut places = [None; 2];
        // Each end's `z`, tail and density. An infinite one has only a sign.
        let mut found =
            [(Lanes::splat(-1.0), Lanes::ZERO, Lanes::ZERO), (Lanes::splat(1.0), Lanes::ZERO, Lanes::ZERO)];
        for side in 0..2 {
            if let Some(residual) = ends[side] {
                let place = self.place(residual);
                let (tail, density) = tail(place.z);
                (places[side], found[side]) = (Some(place), (place.z, tail, density));
            }
        }
        let [(low, low_tail, _), (high, high_tail, _)] = found;
        let astride = low.below(Lanes::ZERO, 1.0 - low_tail - high_tail, low_tail - high_tail);
        let mass = high.below(Lanes::ZERO, high_tail - low_tail, astride).max(1e-300);
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            if let (true, Some(place)) = (WANTED != VALUES, places[side]) {
                self.add_scores::<WANTED>(place, sign * found[side].2 * weight / mass, Lanes::ZERO);
            }
        }
        mass.ln()
    }
}

impl<const WANTED: u8, const SHAPED: bool> WithSimd for Evaluate<'_, WANTED, SHAPED> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { scores, block, knots, parameters, shapes } = self;
        let (pivot, zeros) = (knots.shaping.pivot_knots(), [Lanes::ZERO; MOST_KNOTS]);
        let (slopes, rates, by_slope, by_location) = (zeros, zeros, zeros, Lanes::ZERO);
        let mut group = Group::<SHAPED> {
            block,
            knots,
            parameters,
            at: 0,
            first: 0,
            last: 0,
            slopes,
            rates,
            by_slope,
            by_location,
            shape: Shape::BLANK,
            typical: zeros,
        };
        for at in (0..block.weights.len()).step_by(LANES) {
            if SHAPED {
                knots.shaping.load(&mut group.shape, &parameters.shares, shapes, at);
            }
            group.begin(at);
            let (mut location, weight) =
                (Lanes::load(&scores.by_location, at), Lanes::load(&block.weights, at));
            if SHAPED && pivot.0 < pivot.1 {
                location = location + group.about_pivot(pivot);
            }
            let (lower, upper) = (Lanes::load(&block.lower, at), Lanes::load(&block.upper, at));
            let (low, high) = (lower - location, upper - location);
            let value = if lower.0[0] == upper.0[0] {
                group.observed::<WANTED>(low, weight)
            } else {
                let ends = [lower.0[0].is_finite().then_some(low), upper.0[0].is_finite().then_some(high)];
                group.censored::<WANTED>(ends, weight)
            };
            (weight * value).store(&mut scores.values, at);
            group.by_location.store(&mut scores.by_location, at);
            if SHAPED && WANTED != VALUES {
                group.add_shape_scores::<WANTED>(scores);
            }
            if WANTED != BY_SHAPE {
                continue;
            }
            for k in group.first..group.last + 1 {
                scores.put(k, at, group.by_slope[k] * group.slopes[k]);
                let by_stretch = group.by_slope[k] * group.rates[k];
                for (j, &column) in block.spread(at).iter().enumerate().skip(1) {
                    scores.put(j * knots.count() + k, at, by_stretch * column);
                }
            }
        }
    }
}
