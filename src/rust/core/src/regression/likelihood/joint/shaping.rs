//! How a group's log spread `s` and skew `t` change its quantile function.
//!
//! They multiply the slope at knot `k` by `least + (1 - least) exp(s + t c[k]) / N(t)`. The loadings `c` rise from the
//! lower tail to the upper, and `N(t)` is the mean of `exp(t c)` over a central range of the response. So a skew moves
//! mass from one side to the other and keeps that range, as it must where a response has bounds. A skewed group is then
//! the typical one of another shape, which spares the sampler a curved ridge. The floor `least` keeps the likelihood
//! of a group of tied rows bounded.
//!
//! They leave one quantile, the *pivot*, where it is. If that is at a bound of the response, then groups that differ
//! by a factor, or on a logit scale, have effects that are normal.

use crate::numeric::Lanes;
use crate::numeric::vector::dot;

/// The capacity of the arrays that hold a value for each knot. R chooses the knots, and more are refused.
pub const MOST_KNOTS: usize = 17;

pub type AtKnots = [Lanes; MOST_KNOTS];

pub struct Shaping {
    /// Zero at the middle knot. They grow outwards by equal steps, and then stay.
    pub loadings: Vec<f64>,
    /// What a unit of each slope adds to the range.
    pub spans: Vec<f64>,
    pub least: f64,
    /// What a unit of each slope adds to the pivot's distance from the median.
    pub pivot: Vec<f64>,
}

/// The shapes of a few rows.
pub struct Shape {
    /// `exp(t c[k]) / N(t)`.
    pub tilts: AtKnots,
    /// `(1 - least) exp(s)`.
    pub spread: Lanes,
}

impl Shape {
    pub const BLANK: Self = Self { tilts: [Lanes::ZERO; MOST_KNOTS], spread: Lanes::ZERO };
}

impl Shaping {
    /// With no skew and no floor, for so many `knots`. Groups had no shapes before format 4.
    pub fn plain(knots: usize) -> Self {
        Self { loadings: vec![0.0; knots], spans: vec![1.0; knots], least: 0.0, pivot: vec![0.0; knots] }
    }

    /// The first and last of the knots from the middle one to the pivot.
    pub fn pivot_knots(&self) -> (usize, usize) {
        let (middle, used) = (self.pivot.len() / 2, |part: &f64| *part != 0.0);
        (
            self.pivot.iter().position(used).unwrap_or(middle),
            self.pivot.iter().rposition(used).unwrap_or(middle),
        )
    }

    /// Each knot's share of the range, for these `sizes` of the slopes.
    pub fn shares(&self, sizes: &[f64]) -> Vec<f64> {
        let range = dot(&self.spans, sizes);
        self.spans.iter().zip(sizes).map(|(span, size)| span * size / range).collect()
    }

    /// Sets `shape`. Past the bounds here the prior has no mass to speak of, and the likelihood would overflow.
    #[inline(always)]
    pub fn set(&self, shape: &mut Shape, shares: &[f64], log_spread: Lanes, skew: Lanes) {
        let (middle, tilts) = (shares.len() / 2, &mut shape.tilts);
        let up = (skew.max(-20.0).min(20.0) * self.loadings[middle + 1]).exp();
        let down = 1.0 / up;
        let (mut low, mut high, mut mean) =
            (Lanes::splat(1.0), Lanes::splat(1.0), Lanes::splat(shares[middle]));
        tilts[middle] = low;
        for j in 1..=middle {
            if self.loadings[middle + j] > self.loadings[middle + j - 1] {
                (low, high) = (low * down, high * up);
            }
            (tilts[middle - j], tilts[middle + j]) = (low, high);
            mean = mean + low * shares[middle - j] + high * shares[middle + j];
        }
        let inverse = 1.0 / mean;
        for tilt in &mut tilts[..shares.len()] {
            *tilt = *tilt * inverse;
        }
        shape.spread = log_spread.max(-100.0).min(100.0).exp() * (1.0 - self.least);
    }

    /// The same, for the few rows from `at`. Their `skews` may be empty.
    #[inline(always)]
    pub fn load(&self, shape: &mut Shape, shares: &[f64], [log_spreads, skews]: [&[f64]; 2], at: usize) {
        let skew = if skews.is_empty() { Lanes::ZERO } else { Lanes::load(skews, at) };
        self.set(shape, shares, Lanes::load(log_spreads, at), skew);
    }

    /// The factor at knot `k`, and its derivative in `s`.
    #[inline(always)]
    pub fn factor(&self, shape: &Shape, k: usize) -> (Lanes, Lanes) {
        let rate = shape.spread * shape.tilts[k];
        (rate + self.least, rate)
    }
}
