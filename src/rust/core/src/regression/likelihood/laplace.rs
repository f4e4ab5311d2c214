//! The standard asymmetric Laplace distribution, whose `tau` quantile is zero.

use super::count::averaged;
use super::mass::Mass;
use crate::Rng;
use crate::regression::terms::Data;

#[derive(Clone, Copy)]
pub struct Laplace {
    pub tau: f64,
    log_tau: f64,
    log_rest: f64,
    /// Whether an interval stands for a count, whose loss is averaged over it.
    counts: bool,
}

#[inline]
pub fn check_loss(residual: f64, tau: f64) -> f64 {
    (tau * residual).max((tau - 1.0) * residual)
}

/// The check loss of `response - fitted` less that of `response`. A response of any size cancels
/// exactly, so one wild row cannot drown the others in a sum.
#[inline]
pub fn loss_change(response: f64, fitted: f64, tau: f64) -> f64 {
    let near = response.max(-fitted.abs()).min(fitted.abs());
    check_loss(near - fitted, tau) - check_loss(near, tau)
}

impl Laplace {
    pub fn new(tau: f64) -> Self {
        Self { tau, log_tau: tau.ln(), log_rest: (-tau).ln_1p(), counts: false }
    }

    /// The likelihood of these rows.
    pub fn of(data: &Data, tau: f64) -> Self {
        Self { counts: data.counts, ..Self::new(tau) }
    }

    pub fn log_density(&self, x: f64) -> f64 {
        self.log_tau + self.log_rest - check_loss(x, self.tau)
    }

    /// The mass of `(a, b)`, either end of which may be infinite. Accurate far into both tails.
    #[inline]
    pub fn mass(&self, a: f64, b: f64) -> Mass {
        let (tau, rest) = (self.tau, 1.0 - self.tau);
        if self.counts {
            return averaged(tau, a, b);
        }
        // Within one exponential tail: the log of the share that the far end does not cut off.
        let share = |rate: f64| {
            if (b - a).is_infinite() {
                return (0.0, 0.0);
            }
            let kept = -(rate * (a - b)).exp_m1();
            (kept.ln(), rate * (1.0 - kept) / kept)
        };
        let (log, by_a, by_b) = if b <= 0.0 {
            let (log, slope) = share(rest);
            (self.log_tau + rest * b + log, -slope, rest + slope)
        } else if a >= 0.0 {
            let (log, slope) = share(tau);
            (self.log_rest - tau * a + log, -tau - slope, slope)
        } else {
            let below = if a.is_finite() { tau * (rest * a).exp() } else { 0.0 };
            let above = if b.is_finite() { rest * (-tau * b).exp() } else { 0.0 };
            let mass = 1.0 - below - above;
            (mass.ln(), -rest * below / mass, tau * above / mass)
        };
        let moment = |end: f64, slope: f64| if end.is_finite() { end * slope } else { 0.0 };
        Mass {
            log,
            by_location: -(by_a + by_b),
            by_log_scale: -(moment(a, by_a) + moment(b, by_b)),
            by_upper: by_b,
        }
    }

    /// The weighted log likelihood of row `i`, given `1 / σ` and its log.
    #[inline]
    pub fn log_likelihood(
        &self,
        data: &Data,
        i: usize,
        fitted: f64,
        (precision, log_precision): (f64, f64),
    ) -> f64 {
        let standard = |y: f64| (y - data.clamp(i, fitted)) * precision;
        data.weights[i]
            * if data.is_observed(i) {
                log_precision + self.log_density(standard(data.lower[i]))
            } else {
                self.mass(standard(data.lower[i]), standard(data.upper[i])).log
            }
    }

    /// A draw truncated to `(a, b)`.
    pub fn draw_between(&self, a: f64, b: f64, rng: &mut Rng) -> f64 {
        let (tau, rest) = (self.tau, 1.0 - self.tau);
        let negative = b <= 0.0
            || a < 0.0 && {
                let (below, above) = (-tau * (rest * a).exp_m1(), -rest * (-tau * b).exp_m1());
                rng.uniform() * (below + above) < below
            };
        if negative {
            b.min(0.0) - rng.truncated_exponential(rest, b.min(0.0) - a)
        } else {
            a.max(0.0) + rng.truncated_exponential(tau, b - a.max(0.0))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, quadrature_mean};

    const INF: f64 = f64::INFINITY;
    const INTERVALS: [(f64, f64); 7] =
        [(-INF, -2.0), (-INF, 1.0), (-1.0, INF), (3.0, INF), (-3.0, -1.0), (-1.0, 2.0), (1.0, 4.0)];

    #[test]
    fn mass_and_its_derivatives_match_numerical_ones() {
        let laplace = Laplace::new(0.3);
        for (a, b) in INTERVALS {
            let (from, width) = (a.max(-90.0), (b.min(90.0) - a.max(-90.0)) / 1e6);
            let heights =
                (0..1_000_000).map(|i| laplace.log_density(from + (f64::from(i) + 0.5) * width).exp());
            let (mass, h) = (laplace.mass(a, b), 1e-7);
            assert!((mass.log - (heights.sum::<f64>() * width).ln()).abs() < 1e-7);
            assert!(((laplace.mass(a - h, b - h).log - mass.log) / h - mass.by_location).abs() < 1e-5);
            assert!(
                ((laplace.mass(a / h.exp(), b / h.exp()).log - mass.log) / h - mass.by_log_scale).abs()
                    < 1e-5
            );
        }
    }

    #[test]
    fn truncated_draws_match_quadrature() {
        let (laplace, mut rng) = (Laplace::new(0.3), Rng::stream(&[1]));
        for (a, b) in INTERVALS {
            let draws: Vec<f64> = (0..40_000).map(|_| laplace.draw_between(a, b, &mut rng)).collect();
            assert_mean(&draws, quadrature_mean((a.max(-90.0), b.min(90.0)), |x| laplace.log_density(x)));
        }
    }
}
