//! The check loss of a count, averaged over the jitter of Machado and Santos Silva (2005).
//!
//! With `U` uniform, the `τ` quantile of `y + U` is `τ + exp(f)`. So `f` is that of `log(y + U - τ)`, which lies
//! between `log(y - τ)` and `log(y + 1 - τ)`. For a count of zero it is `-∞` with probability `τ`.

use super::mass::Mass;

/// Minus that loss up to a constant, for a row whose bounds lie `a` and `b` above `f`. The scale is always 1, as the
/// rows' weights carry it.
#[inline]
pub fn averaged(tau: f64, a: f64, b: f64) -> Mass {
    let (loss, slope) = if a == f64::NEG_INFINITY {
        let share = (1.0 - tau) * (-b).min(0.0).exp();
        (share + (1.0 - tau) * (-b).max(0.0), share)
    } else if a >= 0.0 {
        (tau * b, -tau)
    } else {
        let (inside, whole) = ((-a).min(b - a), (b - a).exp_m1());
        let part = if b > 0.0 { inside.exp_m1() } else { whole };
        ((part - inside) / whole + (-b).max(0.0) + tau * b, part / whole - tau)
    };
    Mass { log: -loss, by_location: -slope, by_log_scale: 0.0, by_upper: 0.0 }
}

#[cfg(test)]
mod tests {
    use super::super::laplace::check_loss;
    use super::*;

    #[test]
    fn the_loss_and_its_slope_match_an_average_over_the_jitter() {
        for (y, tau) in [(0.0, 0.3), (1.0, 0.9), (4.0, 0.5f64)] {
            let [lower, upper] = [y, y + 1.0].map(|end: f64| (end - tau).max(0.0).ln());
            let ours = |f: f64| averaged(tau, lower - f, upper - f);
            let jittered = |k: i32| (y + (f64::from(k) + 0.5) / 1e5 - tau).max(1e-20).ln();
            let plain = |f: f64| (0..100_000).map(|k| check_loss(jittered(k) - f, tau)).sum::<f64>() / 1e5;
            for f in [-3.0, -1.0, 0.0, 1.4, 3.0] {
                assert!((ours(0.5).log - ours(f).log - (plain(f) - plain(0.5))).abs() < 1e-6);
                assert!(((ours(f + 1e-7).log - ours(f).log) / 1e-7 - ours(f).by_location).abs() < 1e-5);
            }
        }
    }
}
