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

use crate::numeric::vector::dot;
use crate::numeric::{LANES, Lanes};

/// The capacity of the arrays that hold a value for each knot. R chooses the knots, and more are refused.
pub const MOST_KNOTS: usize = 17;

pub struct Shaping {
    /// Zero at the middle knot, and opposite on its two sides. They grow outwards by equal steps, and then stay.
    pub loadings: Vec<f64>,
    /// What a unit of each slope adds to the range.
    pub spans: Vec<f64>,
    pub least: f64,
    /// What a unit of each slope adds to the pivot's distance from the median.
    pub pivot: Vec<f64>,
}

/// The shapes of `N` lines of rows.
pub struct Shape<const N: usize = 1> {
    /// `exp(t c[k])`, and `1 / N(t)`.
    powers: [[Lanes; N]; MOST_KNOTS],
    inverse: [Lanes; N],
    /// `(1 - least) exp(s) / N(t)`.
    spread: [Lanes; N],
    /// The derivative of `log N(t)`.
    pub mean_loading: [Lanes; N],
}

impl<const N: usize> Shape<N> {
    pub const BLANK: Self = {
        let zeros = [Lanes::ZERO; N];
        Self { powers: [zeros; MOST_KNOTS], inverse: zeros, spread: zeros, mean_loading: zeros }
    };

    /// `exp(t c[k]) / N(t)`.
    #[inline(always)]
    pub fn tilt(&self, line: usize, k: usize) -> Lanes {
        self.powers[k][line] * self.inverse[line]
    }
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

    /// Completes so many `lines` of a `shape`, whose `spread` holds their log spreads and whose `inverse` their skews.
    /// Past the bounds here the prior has no mass to speak of, and the likelihood would overflow.
    #[inline(always)]
    fn complete<const N: usize>(&self, shape: &mut Shape<N>, shares: &[f64], lines: usize) {
        let (middle, lines, loadings) = (shares.len() / 2, lines.min(N), &self.loadings[..shares.len()]);
        let Shape { powers, inverse, spread, mean_loading } = shape;
        let (mut up, mut down) = ([Lanes::ZERO; N], [Lanes::ZERO; N]);
        for line in 0..lines {
            up[line] = (inverse[line].max(-20.0).min(20.0) * loadings[middle + 1]).exp();
            spread[line] = spread[line].max(-100.0).min(100.0).exp();
        }
        for line in 0..lines {
            down[line] = 1.0 / up[line];
        }
        for line in 0..lines {
            let (mut low, mut high) = (Lanes::splat(1.0), Lanes::splat(1.0));
            let (mut mean, mut moment) = (Lanes::splat(shares[middle]), Lanes::ZERO);
            powers[middle][line] = low;
            for j in 1..middle + 1 {
                if loadings[middle + j] > loadings[middle + j - 1] {
                    (low, high) = (low * down[line], high * up[line]);
                }
                (powers[middle - j][line], powers[middle + j][line]) = (low, high);
                let (below, above) = (low * shares[middle - j], high * shares[middle + j]);
                (mean, moment) = (mean + (below + above), moment + (above - below) * loadings[middle + j]);
            }
            (inverse[line], mean_loading[line]) = (mean, moment);
        }
        for line in 0..lines {
            inverse[line] = 1.0 / inverse[line];
            spread[line] = spread[line] * (1.0 - self.least) * inverse[line];
            mean_loading[line] = mean_loading[line] * inverse[line];
        }
    }

    /// Sets the `shape` of one line.
    #[inline(always)]
    pub fn set(&self, shape: &mut Shape, shares: &[f64], log_spread: Lanes, skew: Lanes) {
        (shape.spread, shape.inverse) = ([log_spread], [skew]);
        self.complete(shape, shares, 1);
    }

    /// The same, for so many `lines` from row `at`. Their `skews` may be empty.
    #[inline(always)]
    pub fn load<const N: usize>(
        &self,
        shape: &mut Shape<N>,
        shares: &[f64],
        [log_spreads, skews]: [&[f64]; 2],
        (at, lines): (usize, usize),
    ) {
        for (line, at) in (at..).step_by(LANES).take(lines).enumerate() {
            shape.spread[line] = Lanes::load(log_spreads, at);
            shape.inverse[line] = if skews.is_empty() { Lanes::ZERO } else { Lanes::load(skews, at) };
        }
        self.complete(shape, shares, lines);
    }

    /// The factor at knot `k` of one `line`, and its derivative in `s`.
    #[inline(always)]
    pub fn factor_at<const N: usize>(&self, shape: &Shape<N>, line: usize, k: usize) -> (Lanes, Lanes) {
        let rate = shape.spread[line] * shape.powers[k][line];
        (rate + self.least, rate)
    }

    #[inline(always)]
    pub fn factor(&self, shape: &Shape, k: usize) -> (Lanes, Lanes) {
        self.factor_at(shape, 0, k)
    }
}
