//! The joint likelihood: a whole distribution for each row, given by its quantile function.
//!
//! With `z` the quantile of Student's t₄, a row's quantile is `location + ∫₀ᶻ g`. Its slope `g` is
//! linear between knots and constant past the ends. At knot `k` it is `size[k] * floor(stretch[k])`,
//! which is positive, so quantiles never cross. A response's `z` solves a quadratic, and its density
//! is `t₄(z) / g(z)`.
//!
//! A response needs only the knots between it and its median. Rows come sorted by their residual, so
//! the few that are taken together need about three knots, however many there are.

use super::knots::{AtKnots, Knots, MOST_KNOTS, Place};
use crate::numeric::vector::add_scaled;
use crate::numeric::{LANES, Lanes, Matrix};
use crate::regression::terms::{BLOCK_ROWS, Block};
use pulp::{Arch, Simd, WithSimd};

/// A stretch never falls below this, and is left as it is above twice this.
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
}

impl<'a> Parameters<'a> {
    pub fn of(draw: &'a [f64], columns: usize, knots: &Knots) -> Self {
        let (location, shape) = draw.split_at(columns);
        let (log_sizes, stretches) = shape.split_at(knots.count());
        Self { location, sizes: log_sizes.iter().map(|log| log.exp()).collect(), stretches }
    }
}

/// How much is found beside the log likelihoods: nothing, their derivatives in each row's location and log spread,
/// or those in the shape too.
pub const VALUES: u8 = 0;
pub const BY_ROW: u8 = 1;
pub const BY_SHAPE: u8 = 2;

/// A block's weighted log likelihoods, and their derivatives.
pub struct Scores {
    pub values: Vec<f64>,
    pub by_location: Vec<f64>,
    /// By the log spread, where rows have shifts in that.
    pub by_spread: Vec<f64>,
    /// By the log sizes and then the stretches, added up over every block since they were cleared.
    pub by_shape: Vec<Lanes>,
    /// If present, it gets each row's own instead.
    pub by_row: Option<Matrix>,
}

impl Scores {
    pub fn new(shape: usize) -> Self {
        let zeros = vec![0.0; BLOCK_ROWS];
        Self {
            values: zeros.clone(),
            by_spread: zeros.clone(),
            by_location: zeros,
            by_shape: vec![Lanes::ZERO; shape],
            by_row: None,
        }
    }

    /// `shifts` are added to each row's location and log spread, unless they are empty. Finite responses must be
    /// within 1e30.
    pub fn evaluate<const WANTED: u8>(
        &mut self,
        block: &Block,
        knots: &Knots,
        parameters: &Parameters,
        shifts: [&[f64]; 2],
    ) {
        let [moves, log_spreads] = shifts;
        block.locate(parameters.location, &mut self.by_location);
        add_scaled(&mut self.by_location[..moves.len()], 1.0, moves);
        self.by_spread.iter_mut().zip(log_spreads).for_each(|(sharpness, log)| *sharpness = (-log).exp());
        Arch::new().dispatch(Evaluate::<WANTED> { scores: self, block, knots, parameters, log_spreads });
    }

    #[inline(always)]
    fn put(&mut self, parameter: usize, at: usize, score: Lanes) {
        match &mut self.by_row {
            None => self.by_shape[parameter] = self.by_shape[parameter] + score,
            Some(rows) => score.store(rows.column_mut(parameter), at),
        }
    }
}

struct Evaluate<'a, const WANTED: u8> {
    log_spreads: &'a [f64],
    scores: &'a mut Scores,
    block: &'a Block,
    knots: &'a Knots,
    parameters: &'a Parameters<'a>,
}

/// A few rows, at the knots from `first` to `last` that their responses have needed so far.
struct Group<'a> {
    block: &'a Block,
    knots: &'a Knots,
    parameters: &'a Parameters<'a>,
    at: usize,
    first: usize,
    last: usize,
    slopes: AtKnots,
    /// Each slope's derivative in its stretch.
    rates: AtKnots,
    by_slope: AtKnots,
    by_location: Lanes,
    by_spread: Lanes,
}

impl Group<'_> {
    #[inline(always)]
    fn fill(&mut self, k: usize) {
        let Parameters { sizes, stretches, .. } = self.parameters;
        let (factor, rate) = floor(self.block.stretch(self.at, stretches, k, sizes.len()));
        (self.slopes[k], self.rates[k], self.by_slope[k]) = (sizes[k] * factor, sizes[k] * rate, Lanes::ZERO);
    }

    #[inline(always)]
    fn begin(&mut self, at: usize) {
        let middle = self.knots.count() / 2;
        (self.at, self.first, self.last, self.by_location) = (at, middle, middle, Lanes::ZERO);
        self.by_spread = Lanes::ZERO;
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

    /// Adds the derivatives through the place of a `residual`, given those in its `z` and its `slope`.
    #[inline(always)]
    fn add_scores<const WANTED: u8>(&mut self, place: Place, residual: Lanes, by_z: Lanes, by_slope: Lanes) {
        let by_quantile = 0.0 - (by_z + by_slope * place.bend) / place.slope;
        self.by_location = self.by_location + by_quantile;
        self.by_spread = self.by_spread + by_quantile * residual;
        if WANTED == BY_SHAPE {
            self.knots.add_hats(place.z, by_quantile, by_slope, (self.first, self.last), &mut self.by_slope);
        }
    }

    #[inline(always)]
    fn observed<const WANTED: u8>(&mut self, residual: Lanes, weight: Lanes) -> Lanes {
        let place = self.place(residual);
        let spread = 4.0 + place.z * place.z;
        if WANTED != VALUES {
            let shared = weight / (spread * place.slope);
            self.add_scores::<WANTED>(
                place,
                residual,
                -5.0 * place.z * place.slope * shared,
                -1.0 * spread * shared,
            );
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
            if let (true, Some(place), Some(residual)) = (WANTED != VALUES, places[side], ends[side]) {
                self.add_scores::<WANTED>(place, residual, sign * found[side].2 * weight / mass, Lanes::ZERO);
            }
        }
        mass.ln()
    }
}

impl<const WANTED: u8> WithSimd for Evaluate<'_, WANTED> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { scores, block, knots, parameters, log_spreads } = self;
        let spread = !log_spreads.is_empty();
        let zeros = [Lanes::ZERO; MOST_KNOTS];
        let (slopes, rates, by_slope, by_location) = (zeros, zeros, zeros, Lanes::ZERO);
        let mut group = Group {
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
            by_spread: by_location,
        };
        for at in (0..block.weights.len()).step_by(LANES) {
            group.begin(at);
            let (location, weight) = (Lanes::load(&scores.by_location, at), Lanes::load(&block.weights, at));
            let (lower, upper) = (Lanes::load(&block.lower, at), Lanes::load(&block.upper, at));
            let sharpness = if spread { Lanes::load(&scores.by_spread, at) } else { Lanes::splat(1.0) };
            let (low, high) = ((lower - location) * sharpness, (upper - location) * sharpness);
            let value = if lower.0[0] == upper.0[0] {
                group.by_spread = 0.0 - weight;
                let value = group.observed::<WANTED>(low, weight);
                if spread { value - Lanes::load(log_spreads, at) } else { value }
            } else {
                let ends = [lower.0[0].is_finite().then_some(low), upper.0[0].is_finite().then_some(high)];
                group.censored::<WANTED>(ends, weight)
            };
            (weight * value).store(&mut scores.values, at);
            (group.by_location * sharpness).store(&mut scores.by_location, at);
            if spread {
                group.by_spread.store(&mut scores.by_spread, at);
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
