//! Special functions, over all the range that R's have.

use statrs::consts::LN_SQRT_2PI;
use statrs::function::gamma::{digamma, ln_gamma};
use std::f64::consts::PI;

/// The log of the gamma function's size.
pub fn log_gamma(x: f64) -> f64 {
    if x.is_infinite() || x <= 0.0 && x == x.floor() {
        f64::INFINITY
    } else if x == 1.0 || x == 2.0 {
        0.0
    } else if x < 0.5 {
        (PI / (PI * (x % 2.0)).sin().abs()).ln() - ln_gamma(1.0 - x)
    } else {
        ln_gamma(x)
    }
}

/// From here on, three terms of Stirling's series err by under 1e-15.
const STIRLING: f64 = 50.0;

/// `lgamma(a + b) - lgamma(a) - b log(a)`, for a positive `a`.
pub fn log_rising(a: f64, b: f64) -> f64 {
    if a.min(a + b) < STIRLING {
        return log_gamma(a + b) - log_gamma(a) - b * a.ln();
    }
    let rest = |x: f64| (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / 1260.0 / (x * x)) / (x * x)) / x;
    (a + b - 0.5) * (b / a).ln_1p() - b + rest(a + b) - rest(a)
}

/// Its slope in `a`.
pub fn rising_slope(a: f64, b: f64) -> f64 {
    if a.min(a + b) < STIRLING {
        return digamma(a + b) - digamma(a) - b / a;
    }
    let rest = |x: f64| (1.0 / 12.0 - 1.0 / 120.0 / (x * x)) / (x * x);
    (b / a).ln_1p() - b / a + 0.5 * b / (a * (a + b)) + rest(a) - rest(a + b)
}

/// The log of the standard normal distribution function, to about 1e-14 of its size. It takes the Taylor series about
/// zero within 2.5, and beyond that Laplace's continued fraction for Mills' ratio.
pub fn log_normal_cdf(z: f64) -> f64 {
    let (size, log_density) = (z.abs(), -0.5 * z * z - LN_SQRT_2PI);
    if size < 2.5 {
        let (mut term, mut sum, mut odd) = (z, z, 1.0);
        while term.abs() > 1e-17 * sum.abs() {
            odd += 2.0;
            term *= z * z / odd;
            sum += term;
        }
        return (0.5 + sum * log_density.exp()).ln();
    }
    let terms = 8 + (420.0 / (size * size)) as usize;
    let log_tail = log_density - (1..=terms).rev().fold(size, |rest, k| size + k as f64 / rest).ln();
    if z < 0.0 { log_tail } else { (-log_tail.exp()).ln_1p() }
}

/// The slope of that, given its `value`.
pub fn normal_hazard(z: f64, value: f64) -> f64 {
    (-0.5 * z * z - LN_SQRT_2PI - value).exp()
}
