//! Loops over vectors, compiled for each instruction set and chosen at run time.

use pulp::{Arch, Simd, WithSimd};

/// Below this length the dispatch costs more than it saves. A round choice: two lines of eight.
const SHORT: usize = 16;

struct Vectorised<F>(F);

impl<T, F: FnMut() -> T> WithSimd for Vectorised<F> {
    type Output = T;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> T {
        self.0()
    }
}

/// Runs `work` with the processor's vector instructions. The closure must be marked `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnMut() -> T) -> T {
    Arch::new().dispatch(Vectorised(work))
}

/// [`dot`], for use within [`vectorised`].
#[inline(always)]
pub fn inline_dot(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    let ((a, a_tail), (b, b_tail)) = (pulp::as_arrays::<8, _>(&a[..n]), pulp::as_arrays::<8, _>(&b[..n]));
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + short_dot(a_tail, b_tail)
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let ((a, a_rest), (b, b_rest)) = (pulp::as_arrays::<4, _>(a), pulp::as_arrays::<4, _>(b));
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a.iter().zip(b) {
            for k in 0..4 {
                sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
            }
        }
        for (a, b) in a_rest.iter().zip(b_rest) {
            sums[0] = simd.mul_add_e_f64s(*a, *b, sums[0]);
        }
        let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        simd.reduce_sum_f64s(sum) + short_dot(a_tail, b_tail)
    }
}

#[inline(always)]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The inner product over the common length.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    if n < SHORT { short_dot(a, b) } else { Arch::new().dispatch(Dot(&a[..n], &b[..n])) }
}

#[inline]
pub fn norm_squared(a: &[f64]) -> f64 {
    dot(a, a)
}

struct AddScaled<'a>(&'a mut [f64], f64, &'a [f64]);

impl WithSimd for AddScaled<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        inline_add_scaled(self.0, self.1, self.2);
    }
}

/// [`add_scaled`], for short vectors or within [`vectorised`].
#[inline(always)]
pub fn inline_add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
}

/// `y += scale * x` over the common length.
#[inline]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    if x.len() < SHORT {
        inline_add_scaled(y, scale, x);
    } else {
        Arch::new().dispatch(AddScaled(y, scale, x));
    }
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The sum of `term` over `a`, in eight running sums so that the additions overlap.
#[inline]
fn sum_of(a: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (blocks, rest) = pulp::as_arrays::<8, _>(a);
    let mut sums = [0.0; 8];
    for block in blocks {
        (0..8).for_each(|k| sums[k] += term(block[k]));
    }
    sums.into_iter().chain(rest.iter().map(|&value| term(value))).sum()
}

pub fn mean(a: &[f64]) -> f64 {
    sum_of(a, |value| value) / a.len() as f64
}

/// The sample variance.
pub fn variance(a: &[f64]) -> f64 {
    let centre = mean(a);
    sum_of(a, |value| (value - centre).powi(2)) / (a.len() as f64 - 1.0)
}

/// R's default (type 7) quantile of sorted values.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = 1.0 + (sorted.len() - 1) as f64 * probability;
    let (below, above) = (sorted[position.floor() as usize - 1], sorted[position.ceil() as usize - 1]);
    if below == above { below } else { (1.0 - position.fract()) * below + position.fract() * above }
}
