//! The knots of a quantile function whose slope is linear between them, and their hat functions.

use super::shaping::{AtKnots, MOST_KNOTS, Shaping};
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
        let mut out = [Lanes::ZERO; MOST_KNOTS];
        self.add_hats(Lanes::splat(z), Lanes::splat(1.0), Lanes::ZERO, (0, self.gaps.len()), &mut out);
        out[..self.count()].iter().map(|lanes| lanes.0[0]).collect()
    }

    /// Adds to `out` each hat function's integral to `z` times `of_integral`, and its height times
    /// `of_height`. Only the knots within `reach` may have any.
    #[inline(always)]
    pub fn add_hats(
        &self,
        z: Lanes,
        of_integral: Lanes,
        of_height: Lanes,
        reach: (usize, usize),
        out: &mut AtKnots,
    ) {
        let middle = self.count() / 2;
        out[middle] = out[middle] + of_height;
        for (sign, end) in [(-1.0, reach.0), (1.0, reach.1)] {
            let (mut k, of_length) = (middle, sign * of_integral);
            loop {
                let beyond = (sign * (z - self.at[k])).max(0.0);
                let Some((next, gap, inverse)) = self.outwards(k, sign) else {
                    out[k] = out[k] + of_length * beyond;
                    break;
                };
                if k == end {
                    break;
                }
                let along = beyond.min(gap);
                let passed = along * inverse * (0.5 * along * of_length + of_height);
                (out[k], out[next], k) = (out[k] + of_length * along - passed, out[next] + passed, next);
            }
        }
    }
}
