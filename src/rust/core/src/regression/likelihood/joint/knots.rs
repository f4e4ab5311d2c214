//! The knots of a quantile function whose slope is linear between them, and their hat functions.

use super::shaping::{MOST_KNOTS, Shaping};
use crate::numeric::Lanes;

/// Increasing knots, of which the middle one is zero.
pub struct Knots {
    at: Vec<f64>,
    /// The distance to the next knot, and its inverse.
    gaps: Vec<(f64, f64)>,
    pub shaping: Shaping,
}

/// A point on a quantile function, with its slope and the slope's derivative.
#[derive(Clone, Copy)]
pub struct Place {
    pub z: Lanes,
    pub slope: Lanes,
    pub bend: Lanes,
}

impl Place {
    /// The place at which the quantile is higher by `rise`, with no knot in between.
    #[inline(always)]
    pub fn after(self, rise: Lanes) -> Self {
        let slope = (self.slope * self.slope + 2.0 * self.bend * rise).max(1e-300).sqrt();
        Self { z: self.z + 2.0 * rise / (self.slope + slope), slope, bend: self.bend }
    }
}

impl Knots {
    pub fn new(at: &[f64]) -> Option<Self> {
        let gaps: Vec<(f64, f64)> =
            at.windows(2).map(|pair| (pair[1] - pair[0], 1.0 / (pair[1] - pair[0]))).collect();
        let sound = (3..=MOST_KNOTS).contains(&at.len())
            && at.len() % 2 == 1
            && at.get(at.len() / 2) == Some(&0.0)
            && gaps.iter().all(|gap| gap.0 > 0.0);
        let shaping = Shaping::plain(at.len());
        sound.then(|| Self { at: at.to_vec(), gaps, shaping })
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.at.len()
    }

    #[inline(always)]
    pub fn at(&self, k: usize) -> f64 {
        self.at[k]
    }

    /// The knot after `k` in the direction of `sign`, with the gap to it and its inverse.
    #[inline(always)]
    pub fn outwards(&self, k: usize, sign: f64) -> Option<(usize, f64, f64)> {
        let next = if sign < 0.0 { k.checked_sub(1)? } else { k + 1 };
        let (gap, inverse) = *self.gaps.get(k.min(next))?;
        Some((next, gap, inverse))
    }

    /// Each hat function's integral from zero to `z`: the quantile's derivative in that knot's slope.
    pub fn integrals(&self, z: f64) -> Vec<f64> {
        let (mut out, sign, mut k) = (vec![0.0; self.count()], z.signum(), self.count() / 2);
        loop {
            let (next, gap, inverse) = self.outwards(k, sign).unwrap_or((k, f64::INFINITY, 0.0));
            let beyond = Lanes::splat(sign * (z - self.at[k]));
            let (own, passed) = hat_shares(beyond, (gap, inverse), Lanes::splat(sign), Lanes::ZERO);
            out[k] += own.0[0];
            out[next] += passed.0[0];
            if next == k {
                return out;
            }
            k = next;
        }
    }
}

/// For points so far `beyond` a knot, what the `gap` to the next one gives to the hat function of each: its integral
/// times `of_length`, and its change in height times `of_height`.
#[inline(always)]
pub fn hat_shares(
    beyond: Lanes,
    (gap, inverse): (f64, f64),
    of_length: Lanes,
    of_height: Lanes,
) -> (Lanes, Lanes) {
    let along = beyond.max(0.0).min(gap);
    let length = along * of_length;
    let passed = along * inverse * (0.5 * length + of_height);
    (length - passed, passed)
}
