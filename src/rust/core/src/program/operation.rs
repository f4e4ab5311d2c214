//! The arithmetic of compiled R code, on one number or on a stretch of them.

use super::special::{log_gamma, log_normal_cdf, log_rising, normal_hazard, rising_slope};
use crate::numeric::{LANES, Lanes};
use statrs::consts::LN_SQRT_2PI;
use statrs::function::gamma::digamma;

/// Rows evaluated together. A round choice, which spreads the cost of reading a node while all nodes' values stay in
/// the cache.
pub const STRETCH: usize = 256;

/// A slope that is not finite counts as 0. It belongs to a branch not taken, or to a single point.
#[inline(always)]
pub fn finite_or_zero(slope: f64) -> f64 {
    if slope.abs() < f64::INFINITY { slope } else { 0.0 }
}

/// Defines each operation once: its name in R's compilers, its value `v` from `a` and `b`, and the slopes of that in
/// `a` and in `b`. A loop over a stretch has the choice of operation outside it, so that it is vectorised.
macro_rules! operations {
    (
        |$a:ident, $b:ident, $v:ident|
        $($(#[$doc:meta])* $own:ident $name:literal: $value:expr, $first:expr, $second:expr;)*
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Operation {
            $($(#[$doc])* $own,)*
        }

        const NAMES: &[(&str, Operation)] = &[$(($name, $own),)*];

        #[allow(unused_variables)]
        impl Operation {
            #[inline(always)]
            pub fn value(self, $a: f64, $b: f64) -> f64 {
                match self {
                    $($own => $value,)*
                }
            }

            /// The slopes of a value in its two arguments.
            #[inline(always)]
            pub fn slopes(self, $v: f64, $a: f64, $b: f64) -> (f64, f64) {
                match self {
                    $($own => ($first, $second),)*
                }
            }

            #[inline(always)]
            fn apply_plainly(self, out: &mut [f64], a: &[f64], b: &[f64]) {
                match self {
                    $($own => each(out, a, b, |$a, $b| $value),)*
                }
            }

            /// Writes the slope of `value` in `a`.
            #[inline(always)]
            pub fn slope_in_first(self, out: &mut [f64], value: &[f64], a: &[f64], b: &[f64]) {
                let rows = out.iter_mut().zip(value).zip(a).zip(b);
                match self {
                    $($own => rows.for_each(|(((out, &$v), &$a), &$b)| *out = $first),)*
                }
            }

            /// Writes the slope of `value` in `b`.
            #[inline(always)]
            pub fn slope_in_second(self, out: &mut [f64], value: &[f64], a: &[f64], b: &[f64]) {
                if self == BoxCox {
                    box_cox_logs(out, a, b);
                    let rows = out.iter_mut().zip(value).zip(a).zip(b);
                    return rows.for_each(|(((out, &v), &a), &b)| *out = box_cox_slope(v, *out, a, b));
                }
                let rows = out.iter_mut().zip(value).zip(a).zip(b);
                match self {
                    $($own => rows.for_each(|(((out, &$v), &$a), &$b)| *out = $second),)*
                }
            }
        }
    };
}

use Operation::*;

operations! {
    |a, b, v|
    Add "+": a + b, 1.0, 1.0;
    Subtract "-": a - b, 1.0, -1.0;
    Multiply "*": a * b, b, a;
    Divide "/": a / b, 1.0 / b, -v / b;
    Power "^": a.powf(b), b * a.powf(b - 1.0), v * a.ln();
    /// As in R, an undefined side makes the result undefined.
    Larger "pmax": if a > b || a.is_nan() { a } else { b }, f64::from(v == a), f64::from(v != a);
    Smaller "pmin": if a < b || a.is_nan() { a } else { b }, f64::from(v == a), f64::from(v != a);
    Less "<": truth(a < b, a, b), 0.0, 0.0;
    Equal "==": truth(a == b, a, b), 0.0, 0.0;
    And "&": if a == 0.0 || b == 0.0 { 0.0 } else { truth(true, a, b) }, 0.0, 0.0;
    /// `b` where `a` is not 0, and otherwise 0, even if `b` is undefined.
    Gate "gate": if a == 0.0 { 0.0 } else if a.is_nan() { a } else { b }, 0.0, f64::from(a != 0.0);
    /// A product in which a zero `a` cancels an infinite `b`.
    Weigh "weigh": if a == 0.0 && !b.is_nan() { 0.0 } else { a * b }, b, a;
    /// `b`, which is undefined where `a` is negative.
    Valid "valid": if a >= 0.0 { b } else { f64::NAN }, 0.0, 1.0;
    /// The log density `b`, whose support leaves out a negative `a`.
    Support "support": if a >= 0.0 { b } else { a + f64::NEG_INFINITY }, 0.0, f64::from(a >= 0.0);
    /// The normal log density at the standard score `a`, where `b` is the log of the standard deviation.
    Normal "normal": -0.5 * a * a - (if b < f64::MIN { f64::MIN } else { b }) - LN_SQRT_2PI, -a, -1.0;
    /// `lgamma(a + b) - lgamma(a) - b log(a)`, which stays accurate as `a` grows.
    Rising "rising": log_rising(a, b), rising_slope(a, b), digamma(a + b) - a.ln();
    /// The inverse Box-Cox transform, `(1 + b a)^(1 / b)`. Past its range it is 0 or infinite.
    BoxCox "boxcox": box_cox_log(a, b).exp(), v / (1.0 + b * a), box_cox_slope(v, box_cox_log(a, b), a, b);
    // The rest ignore `b`.
    Exp "exp": a.exp(), v, 0.0;
    Log "log": a.ln(), 1.0 / a, 0.0;
    Log1p "log1p": a.ln_1p(), 1.0 / (1.0 + a), 0.0;
    Expm1 "expm1": a.exp_m1(), v + 1.0, 0.0;
    Logistic "logistic": 1.0 / (1.0 + (-a).exp()), v * (1.0 - v), 0.0;
    Sqrt "sqrt": a.sqrt(), 0.5 / v, 0.0;
    Sin "sin": a.sin(), a.cos(), 0.0;
    Cos "cos": a.cos(), -a.sin(), 0.0;
    Atan "atan": a.atan(), 1.0 / (1.0 + a * a), 0.0;
    Asin "asin": a.asin(), 1.0 / (1.0 - a * a).sqrt(), 0.0;
    Tanh "tanh": a.tanh(), 1.0 - v * v, 0.0;
    Abs "abs": a.abs(), a.signum(), 0.0;
    Floor "floor": a.floor(), 0.0, 0.0;
    IsNan "is.na": f64::from(a.is_nan()), 0.0, 0.0;
    LogGamma "lgamma": log_gamma(a), digamma(a), 0.0;
    LogNormalCdf "log_pnorm": log_normal_cdf(a), normal_hazard(a, v), 0.0;
}

/// 1 or 0, or undefined if either side is.
#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}

/// `log(1 + b a) / b`.
fn box_cox_log(a: f64, b: f64) -> f64 {
    let mut out = [0.0];
    box_cox_logs(&mut out, &[a], &[b]);
    out[0]
}

/// Below 1e-5 the series errs by about 1e-10, and above it cancellation costs the exact form no more.
#[inline(always)]
fn box_cox_slope(value: f64, log: f64, a: f64, b: f64) -> f64 {
    let (t, far) = (b * a, (a / (1.0 + b * a) - log) / b);
    value * if t.abs() < 1e-5 { a * a * (t * 2.0 / 3.0 - 0.5) } else { far }
}

#[inline(always)]
fn each(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = f(a, b);
    }
}

/// Applies `fast` to whole lanes that are `within` its range, and `slow` to all else.
#[inline(always)]
fn in_lanes(values: &mut [f64], within: (f64, f64), fast: impl Fn(Lanes) -> Lanes, slow: fn(f64) -> f64) {
    for few in values.chunks_mut(LANES) {
        if few.len() == LANES && few.iter().fold(true, |all, &x| all & (x > within.0) & (x < within.1)) {
            fast(Lanes::load(few, 0)).store(few, 0);
        } else {
            few.iter_mut().for_each(|x| *x = slow(*x));
        }
    }
}

#[inline(always)]
fn exponentiate(values: &mut [f64]) {
    in_lanes(
        values,
        (-700.0, 700.0),
        #[inline(always)]
        |x| x.exp(),
        f64::exp,
    );
}

#[inline(always)]
fn take_logs(values: &mut [f64]) {
    in_lanes(
        values,
        (f64::MIN_POSITIVE, f64::INFINITY),
        #[inline(always)]
        |x| x.ln(),
        f64::ln,
    );
}

/// Writes `log(1 + b a) / b`. Dividing by what was really added to 1 keeps it accurate as `b` nears 0.
#[inline(always)]
fn box_cox_logs(out: &mut [f64], a: &[f64], b: &[f64]) {
    each(out, a, b, |a, b| (1.0 + b * a).max(0.0));
    take_logs(out);
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        let added = (1.0 + b * a) - 1.0;
        *out = if added == 0.0 { a } else { *out * a / added };
    }
}

impl Operation {
    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|(own, _)| *own == name).map(|&(_, operation)| operation)
    }

    pub fn is_unary(self) -> bool {
        self as u8 >= Exp as u8
    }

    #[inline(always)]
    pub fn apply(self, out: &mut [f64], a: &[f64], b: &[f64]) {
        match self {
            BoxCox => box_cox_logs(out, a, b),
            Exp | Log => each(out, a, b, |a, _| a),
            Logistic => each(out, a, b, |a, _| -a),
            Log1p => each(out, a, b, |a, _| 1.0 + a),
            _ => return self.apply_plainly(out, a, b),
        }
        if let Log | Log1p = self {
            take_logs(out)
        } else {
            exponentiate(out)
        }
        match self {
            Logistic => out.iter_mut().for_each(|out| *out = 1.0 / (1.0 + *out)),
            // What was lost in adding 1 goes back in, to first order.
            Log1p => out.iter_mut().zip(a).for_each(|(out, a)| {
                let lost = (a - ((1.0 + a) - 1.0)) / (1.0 + a);
                *out += if lost.is_nan() { 0.0 } else { lost };
            }),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_slope_matches_a_difference() {
        let mut rng = crate::Rng::stream(&[1]);
        let a: Vec<f64> = (0..19).map(|_| 0.2 + 0.7 * rng.uniform()).collect();
        let b: Vec<f64> = (0..19).map(|_| 0.2 + rng.uniform()).collect();
        let cases = NAMES.iter().map(|&(_, operation)| (operation, b.clone()));
        for (operation, b) in cases.chain([0.0, 1e-9, -0.3].map(|lambda| (BoxCox, vec![lambda; 19]))) {
            let at = |by_a: f64, by_b: f64| {
                let moved = |x: &[f64], by: f64| x.iter().map(|x| x + by).collect::<Vec<f64>>();
                let mut out = vec![0.0; 19];
                operation.apply(&mut out, &moved(&a, by_a), &moved(&b, by_b));
                out
            };
            let (mut first, mut second) = (vec![0.0; 19], vec![0.0; 19]);
            operation.slope_in_first(&mut first, &at(0.0, 0.0), &a, &b);
            operation.slope_in_second(&mut second, &at(0.0, 0.0), &a, &b);
            for (i, value) in at(0.0, 0.0).into_iter().enumerate() {
                let slopes = operation.slopes(value, a[i], b[i]);
                let gaps = [operation.value(a[i], b[i]) - value, slopes.0 - first[i], slopes.1 - second[i]];
                assert!(gaps.iter().all(|gap| gap.abs() < 1e-9), "{operation:?}");
            }
            for (slopes, (h, k)) in [(first, (1e-6, 0.0)), (second, (0.0, 1e-6))] {
                for ((slope, up), down) in slopes.iter().zip(at(h, k)).zip(at(-h, -k)) {
                    assert!((slope - (up - down) / 2e-6).abs() < 1e-7, "{operation:?}");
                }
            }
        }
    }
}
