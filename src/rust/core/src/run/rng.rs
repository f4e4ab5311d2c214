//! Random streams, and the variates that the samplers draw from them.

use crate::Tape;
use rand::{Rng as _, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

#[derive(Clone)]
pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    /// The stream named by `key`, such as (seed, chain, quantile).
    pub fn stream(key: &[u64]) -> Self {
        let mix = |hash: u64, word: &u64| SplitMix64::seed_from_u64(hash ^ word).next_u64();
        Self(Xoshiro256PlusPlus::seed_from_u64(key.iter().fold(0, mix)))
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        let mut bytes = self.0.state().map(f64::from);
        tape.slice(&mut bytes);
        self.0 = Xoshiro256PlusPlus::from_seed(bytes.map(|byte| byte as u8));
    }

    /// Uniform on the open interval (0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Uniform on `0..n`.
    #[inline]
    pub fn index(&mut self, n: usize) -> usize {
        self.0.random_range(0..n)
    }

    /// An index drawn by inverting cumulative weights.
    pub fn categorical(&mut self, cumulative: &[f64]) -> usize {
        let level = self.uniform() * cumulative[cumulative.len() - 1];
        cumulative.partition_point(|&sum| sum < level)
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }

    #[inline]
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        out.iter_mut().for_each(|value| *value = self.normal());
    }

    pub fn normals(&mut self, n: usize, sd: f64) -> Vec<f64> {
        (0..n).map(|_| sd * self.normal()).collect()
    }

    #[inline]
    pub fn exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    /// Gamma with rate 1; NaN unless `shape` is positive.
    #[inline]
    pub fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| gamma.sample(&mut self.0))
    }

    /// A draw of `v` with density proportional to `exp(-psi (centre² / v + v) / 2) / √v`, whose
    /// reciprocal is inverse Gaussian. Drawing `v` itself keeps `centre = 0` finite.
    #[inline]
    pub fn reciprocal_inverse_gaussian(&mut self, centre: f64, psi: f64) -> f64 {
        let a = self.normal().powi(2) / (2.0 * psi);
        let root = centre + a + (a * (a + 2.0 * centre)).sqrt();
        let roots = [centre * centre / root, root];
        roots[usize::from(self.uniform() * (root + centre) <= root)].max(f64::MIN_POSITIVE)
    }

    /// Exponential with the given rate, truncated to `[0, width]`.
    pub fn truncated_exponential(&mut self, rate: f64, width: f64) -> f64 {
        if width == f64::INFINITY {
            self.exponential() / rate
        } else if rate * width < f64::EPSILON {
            self.uniform() * width
        } else {
            (-(self.uniform() * (-rate * width).exp_m1()).ln_1p() / rate).min(width)
        }
    }

    /// A draw from `exp(slope t - curvature t² / 2)` on `[lower, upper]`: a truncated normal, or
    /// exponential at zero curvature. Tails are measured from the nearer bound, so accuracy does
    /// not depend on how far away the mode is. NaN in gives NaN out, never an endless loop.
    pub fn truncated_quadratic(&mut self, slope: f64, curvature: f64, lower: f64, upper: f64) -> f64 {
        let (at_lower, at_upper) = (slope - curvature * lower, slope - curvature * upper);
        if lower.is_finite() && at_lower <= 0.0 {
            return lower + self.falling(-at_lower, curvature, upper - lower);
        }
        if upper.is_finite() && at_upper >= 0.0 {
            return upper - self.falling(at_upper, curvature, upper - lower);
        }
        let (mode, sd) = (slope / curvature, curvature.sqrt().recip());
        if !(mode.is_finite() && sd.is_finite() && lower <= upper) {
            return f64::NAN;
        }
        loop {
            // Normal and uniform proposals are accepted equally often at a width of `√(2π)`, or about 2.5, sd.
            if upper - lower > 2.5 * sd {
                let t = mode + sd * self.normal();
                if (lower..=upper).contains(&t) {
                    return t;
                }
            } else {
                let t = lower + self.uniform() * (upper - lower);
                if 2.0 * self.exponential() >= curvature * (t - mode).powi(2) {
                    return t;
                }
            }
        }
    }

    /// A draw from `exp(-rate t - curvature t² / 2)` on `[0, width]`, by Robert's (1995) envelope.
    fn falling(&mut self, rate: f64, curvature: f64, width: f64) -> f64 {
        let envelope = 0.5 * (rate + (rate * rate + 4.0 * curvature).sqrt());
        loop {
            let t = self.truncated_exponential(envelope, width);
            let gap = curvature * (t - envelope.recip()).powi(2);
            if curvature == 0.0 || !gap.is_finite() || 2.0 * self.exponential() >= gap {
                return t;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, quadrature_mean};

    #[test]
    fn truncated_draws_match_quadrature_even_far_into_a_tail() {
        let inf = f64::INFINITY;
        let cases = [
            (0.0, 1.0, -0.5, 1.0, (-0.5, 1.0)),
            (0.0, 1.0, -1.0, inf, (-1.0, 9.0)),
            (0.0, 1.0, 40.0, inf, (40.0, 41.0)),
            (-1e6, 1.0, 0.0, inf, (0.0, 3e-5)),
            (3.0, 2.0, -inf, 0.0, (-8.0, 0.0)),
            (2.0, 0.0, -1.0, 0.5, (-1.0, 0.5)),
            (0.0, 0.0, 1.0, 2.0, (1.0, 2.0)),
        ];
        let mut rng = Rng::stream(&[1]);
        for (slope, curvature, lower, upper, range) in cases {
            let draws: Vec<f64> =
                (0..50_000).map(|_| rng.truncated_quadratic(slope, curvature, lower, upper)).collect();
            assert!(draws.iter().all(|t| (lower..=upper).contains(t)));
            assert_mean(&draws, quadrature_mean(range, |t| slope * t - 0.5 * curvature * t * t));
        }
        assert!(rng.truncated_quadratic(f64::NAN, 1.0, 0.0, inf).is_nan());
    }

    #[test]
    fn reciprocal_inverse_gaussian_has_the_known_mean() {
        let mut rng = Rng::stream(&[2]);
        for (centre, psi) in [(0.0, 2.0), (1e-200, 1.0), (0.7, 3.0), (1e6, 1e-3)] {
            let draws: Vec<f64> = (0..50_000).map(|_| rng.reciprocal_inverse_gaussian(centre, psi)).collect();
            assert_mean(&draws, centre + 1.0 / psi);
        }
    }
}
