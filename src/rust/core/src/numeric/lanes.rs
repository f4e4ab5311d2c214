//! A few numbers treated as one, for row-wise formulas with no branches. Inside
//! [`pulp::Arch::dispatch`] the compiler turns each operation into vector instructions.

use std::ops::{Add, Div, Mul, Sub};

/// Eight doubles fill a cache line, and the widest vector register.
pub const LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

macro_rules! each {
    (|$i:ident| $value:expr) => {{
        let mut out = [0.0; LANES];
        let mut $i = 0;
        while $i < LANES {
            out[$i] = $value;
            $i += 1;
        }
        Lanes(out)
    }};
}

macro_rules! operator {
    ($name:ident, $method:ident, $symbol:tt) => {
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(|i| self.0[i] $symbol other.0[i])
            }
        }

        impl $name<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                each!(|i| self.0[i] $symbol other)
            }
        }

        impl $name<Lanes> for f64 {
            type Output = Lanes;
            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                each!(|i| self $symbol other.0[i])
            }
        }
    };
}

operator!(Add, add, +);
operator!(Sub, sub, -);
operator!(Mul, mul, *);
operator!(Div, div, /);

impl From<[f64; LANES]> for Lanes {
    #[inline(always)]
    fn from(values: [f64; LANES]) -> Self {
        Self(values)
    }
}

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn load(values: &[f64], at: usize) -> Self {
        let values = &values[at..at + LANES];
        each!(|i| values[i])
    }

    /// Up to a line of `values`, with `fill` in the lanes that are left.
    #[inline(always)]
    pub fn padded(values: &[f64], fill: f64) -> Self {
        if values.len() >= LANES { Self::load(values, 0) } else { each!(|i| *values.get(i).unwrap_or(&fill)) }
    }

    /// Writes as many lanes as `values` has room for.
    #[inline(always)]
    pub fn store_some(self, values: &mut [f64]) {
        if values.len() >= LANES {
            self.store(values, 0)
        } else {
            values.copy_from_slice(&self.0[..values.len()])
        }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        values[at..at + LANES].copy_from_slice(&self.0);
    }

    /// `yes` where this is below `bound`, and otherwise `no`.
    #[inline(always)]
    pub fn below(self, bound: Self, yes: Self, no: Self) -> Self {
        each!(|i| if self.0[i] < bound.0[i] { yes.0[i] } else { no.0[i] })
    }

    #[inline(always)]
    pub fn any_below(self, bound: Self) -> bool {
        let mut any = false;
        for i in 0..LANES {
            any |= self.0[i] < bound.0[i];
        }
        any
    }

    #[inline(always)]
    pub fn min(self, most: f64) -> Self {
        each!(|i| if self.0[i] < most { self.0[i] } else { most })
    }

    #[inline(always)]
    pub fn max(self, least: f64) -> Self {
        each!(|i| if self.0[i] > least { self.0[i] } else { least })
    }

    /// The smaller in each lane.
    #[inline(always)]
    pub fn least(self, other: Self) -> Self {
        other.below(self, other, self)
    }

    #[inline(always)]
    pub fn most(self, other: Self) -> Self {
        self.below(other, other, self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(|i| self.0[i].abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        each!(|i| self.0[i].sqrt())
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.iter().sum()
    }

    /// The exponential of numbers within 700 of zero, to rounding error.
    #[inline(always)]
    pub fn exp(self) -> Self {
        const MAGIC: f64 = 1.5 * (1u64 << 52) as f64;
        // The number is `k log 2 + r`. Adding MAGIC rounds `k`, and leaves it in the low bits.
        let shifted = self * std::f64::consts::LOG2_E + MAGIC;
        let k = shifted - MAGIC;
        let r = self - k * 0.693_147_180_369_123_8 - k * 1.908_214_929_270_587_7e-10;
        let s = r * r;
        let even = 1.0 / 40_320.0 + s * (1.0 / 3_628_800.0 + s * (1.0 / 479_001_600.0));
        let odd = 1.0 / 362_880.0 + s * (1.0 / 39_916_800.0 + s * (1.0 / 6_227_020_800.0));
        let even = 0.5 + s * (1.0 / 24.0 + s * (1.0 / 720.0 + s * even));
        let odd = 1.0 / 6.0 + s * (1.0 / 120.0 + s * (1.0 / 5040.0 + s * odd));
        (1.0 + (r + s * (even + r * odd)))
            * each!(|i| f64::from_bits(shifted.0[i].to_bits().wrapping_add(1023) << 52))
    }

    /// The log of positive normal numbers, to rounding error. Infinity and NaN give NaN.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const MAGIC: f64 = (1u64 << 52) as f64;
        let half_root = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        // The number is `2^exponent * m`, with `m` within a factor of root 2 of 1.
        let shifted = |i: usize| self.0[i].to_bits().wrapping_add(1f64.to_bits() - half_root);
        let exponent = each!(|i| f64::from_bits(shifted(i) >> 52 | MAGIC.to_bits())) - (MAGIC + 1023.0);
        let m = each!(|i| f64::from_bits((shifted(i) & ((1 << 52) - 1)) + half_root));
        let s = (m - 1.0) / (m + 1.0);
        let (a, b) = (s * s, (s * s) * (s * s));
        let even = 1.0 + b * (1.0 / 5.0 + b * (1.0 / 9.0 + b * (1.0 / 13.0 + b * (1.0 / 17.0))));
        let odd = 1.0 / 3.0 + b * (1.0 / 7.0 + b * (1.0 / 11.0 + b * (1.0 / 15.0 + b * (1.0 / 19.0))));
        exponent * std::f64::consts::LN_2 + 2.0 * s * (even + a * odd) + self * 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_matches_the_library() {
        for x in (-69_999..70_000).map(|k| 0.01 * f64::from(k)) {
            assert!((Lanes::splat(x).exp().0[5] / x.exp() - 1.0).abs() <= 5e-16, "{x}");
        }
    }

    #[test]
    fn the_log_matches_the_library() {
        let mut rng = crate::Rng::stream(&[1]);
        for spread in [1e-9, 0.3, 5.0, 100.0].repeat(2000) {
            let x = (spread * rng.normal()).exp();
            assert!((Lanes::splat(x).ln().0[3] - x.ln()).abs() <= 1e-15 * x.ln().abs(), "{x}");
        }
        assert!(Lanes::splat(f64::INFINITY).ln().sum().is_nan());
    }
}
