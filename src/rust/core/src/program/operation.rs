//! The arithmetic of a compiled formula, a stretch of rows at a time.

use crate::numeric::{LANES, Lanes};

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Larger,
    Smaller,
    /// 1 where `a < b`, and otherwise 0.
    Less,
    /// `b` where `a` is not 0, and otherwise 0, even if `b` is undefined.
    Gate,
    /// The inverse Box-Cox transform, `(1 + b a)^(1 / b)`. Past its range it is 0 or infinite.
    BoxCox,
    Exp,
    Log,
    Log1p,
    Expm1,
    Sqrt,
    Sin,
    Cos,
    Atan,
    Tanh,
    Abs,
}

use Operation::*;

/// Their names in R's compiler. Those from `exp` on ignore `b`.
const NAMES: [(&str, Operation); 20] = [
    ("+", Add),
    ("-", Subtract),
    ("*", Multiply),
    ("/", Divide),
    ("^", Power),
    ("pmax", Larger),
    ("pmin", Smaller),
    ("<", Less),
    ("gate", Gate),
    ("boxcox", BoxCox),
    ("exp", Exp),
    ("log", Log),
    ("log1p", Log1p),
    ("expm1", Expm1),
    ("sqrt", Sqrt),
    ("sin", Sin),
    ("cos", Cos),
    ("atan", Atan),
    ("tanh", Tanh),
    ("abs", Abs),
];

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

    #[inline(always)]
    pub fn apply(self, out: &mut [f64], a: &[f64], b: &[f64]) {
        match self {
            Add => each(out, a, b, |a, b| a + b),
            Subtract => each(out, a, b, |a, b| a - b),
            Multiply => each(out, a, b, |a, b| a * b),
            Divide => each(out, a, b, |a, b| a / b),
            Power => each(out, a, b, f64::powf),
            // As in R, an undefined side makes the result undefined.
            Larger => each(out, a, b, |a, b| if a > b || a.is_nan() { a } else { b }),
            Smaller => each(out, a, b, |a, b| if a < b || a.is_nan() { a } else { b }),
            Less => each(out, a, b, |a, b| {
                if a < b {
                    1.0
                } else if a >= b {
                    0.0
                } else {
                    f64::NAN
                }
            }),
            Gate => each(out, a, b, |a, b| {
                if a == 0.0 {
                    0.0
                } else if a.is_nan() {
                    a
                } else {
                    b
                }
            }),
            BoxCox => box_cox_logs(out, a, b),
            Exp | Log => each(out, a, b, |a, _| a),
            Log1p => each(out, a, b, |a, _| a.ln_1p()),
            Expm1 => each(out, a, b, |a, _| a.exp_m1()),
            Sqrt => each(out, a, b, |a, _| a.sqrt()),
            Sin => each(out, a, b, |a, _| a.sin()),
            Cos => each(out, a, b, |a, _| a.cos()),
            Atan => each(out, a, b, |a, _| a.atan()),
            Tanh => each(out, a, b, |a, _| a.tanh()),
            Abs => each(out, a, b, |a, _| a.abs()),
        }
        match self {
            Exp | BoxCox => exponentiate(out),
            Log => take_logs(out),
            _ => {}
        }
    }

    /// Writes the slope of `value` in `a`.
    #[inline(always)]
    pub fn slope_in_first(self, out: &mut [f64], value: &[f64], a: &[f64], b: &[f64]) {
        match self {
            Add | Subtract => out.fill(1.0),
            Less | Gate => out.fill(0.0),
            Multiply => each(out, a, b, |_, b| b),
            Divide => each(out, a, b, |_, b| 1.0 / b),
            Power => each(out, a, b, |a, b| b * a.powf(b - 1.0)),
            Larger | Smaller => each(out, value, a, |value, a| f64::from(value == a)),
            BoxCox => {
                each(out, a, b, |a, b| 1.0 + b * a);
                out.iter_mut().zip(value).for_each(|(out, value)| *out = value / *out);
            }
            Exp => each(out, value, a, |value, _| value),
            Log => each(out, a, b, |a, _| 1.0 / a),
            Log1p => each(out, a, b, |a, _| 1.0 / (1.0 + a)),
            Expm1 => each(out, value, a, |value, _| value + 1.0),
            Sqrt => each(out, value, a, |value, _| 0.5 / value),
            Sin => each(out, a, b, |a, _| a.cos()),
            Cos => each(out, a, b, |a, _| -a.sin()),
            Atan => each(out, a, b, |a, _| 1.0 / (1.0 + a * a)),
            Tanh => each(out, value, a, |value, _| 1.0 - value * value),
            Abs => each(out, a, b, |a, _| a.signum()),
        }
    }

    /// Writes the slope of `value` in `b`.
    #[inline(always)]
    pub fn slope_in_second(self, out: &mut [f64], value: &[f64], a: &[f64], b: &[f64]) {
        match self {
            Add => out.fill(1.0),
            Subtract => out.fill(-1.0),
            Multiply => each(out, a, b, |a, _| a),
            Divide => each(out, value, b, |value, b| -value / b),
            Power => each(out, value, a, |value, a| value * a.ln()),
            Larger | Smaller => each(out, value, a, |value, a| f64::from(value != a)),
            Gate => each(out, a, b, |a, _| f64::from(a != 0.0)),
            BoxCox => {
                box_cox_logs(out, a, b);
                for (((out, value), a), b) in out.iter_mut().zip(value).zip(a).zip(b) {
                    // Below 1e-5 the series errs by about 1e-10, and above it cancellation costs the exact form no
                    // more.
                    let (t, far) = (b * a, (a / (1.0 + b * a) - *out) / b);
                    *out = value * if t.abs() < 1e-5 { a * a * (t * 2.0 / 3.0 - 0.5) } else { far };
                }
            }
            _ => out.fill(0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_slope_matches_a_difference() {
        let mut rng = crate::Rng::stream(&[1]);
        let a: Vec<f64> = (0..19).map(|_| 0.2 + rng.uniform()).collect();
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
            for (slopes, (h, k)) in [(first, (1e-6, 0.0)), (second, (0.0, 1e-6))] {
                for ((slope, up), down) in slopes.iter().zip(at(h, k)).zip(at(-h, -k)) {
                    assert!((slope - (up - down) / 2e-6).abs() < 1e-7, "{operation:?}");
                }
            }
        }
    }
}
