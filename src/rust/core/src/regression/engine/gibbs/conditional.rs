//! The normal regression that the mixing variables leave, held as residuals for moves that read a column at a time.

use crate::numeric::Matrix;
use crate::numeric::vector::add_scaled;
use pulp::{Arch, Simd, WithSimd};

pub struct Conditional<'a> {
    pub z: &'a Matrix,
    /// Each row's precision.
    pub precisions: &'a [f64],
    /// Each row's working response less its fitted value. Whatever moves a coefficient keeps these current.
    pub residuals: Vec<f64>,
}

impl<'a> Conditional<'a> {
    /// Each row has a precision, and its working response times that.
    pub fn new(z: &'a Matrix, (precisions, shifts): (&'a [f64], &[f64]), fitted: &[f64]) -> Self {
        let rows = shifts.iter().zip(precisions).zip(fitted);
        Self { z, precisions, residuals: rows.map(|((shift, own), fitted)| shift / own - fitted).collect() }
    }

    /// The fitted values that the residuals now imply, given the `shifts` that `new` had.
    pub fn write_fitted(&self, shifts: &[f64], fitted: &mut [f64]) {
        for (i, fitted) in fitted.iter_mut().enumerate() {
            *fitted = shifts[i] / self.precisions[i] - self.residuals[i];
        }
    }

    /// The information about coefficient `j`, and the slope of the log likelihood in it.
    pub fn information_and_score(&self, j: usize) -> (f64, f64) {
        Arch::new().dispatch(Column(self.z.column(j), self))
    }

    /// Gives coefficient `j` this `value`.
    pub fn set(&mut self, beta: &mut [f64], j: usize, value: f64) {
        add_scaled(&mut self.residuals, beta[j] - value, self.z.column(j));
        beta[j] = value;
    }
}

/// One pass over a column for its information and its score.
struct Column<'a>(&'a [f64], &'a Conditional<'a>);

impl WithSimd for Column<'_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let (z, z_tail) = S::as_simd_f64s(self.0);
        let (precisions, precisions_tail) = S::as_simd_f64s(&self.1.precisions[..self.0.len()]);
        let (residuals, residuals_tail) = S::as_simd_f64s(&self.1.residuals[..self.0.len()]);
        let (mut information, mut score) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for i in 0..z.len() {
            let weighted = simd.mul_f64s(z[i], precisions[i]);
            information = simd.mul_add_e_f64s(weighted, z[i], information);
            score = simd.mul_add_e_f64s(weighted, residuals[i], score);
        }
        let (mut information, mut score) = (simd.reduce_sum_f64s(information), simd.reduce_sum_f64s(score));
        for ((z, own), residual) in z_tail.iter().zip(precisions_tail).zip(residuals_tail) {
            information += z * own * z;
            score += z * own * residual;
        }
        (information, score)
    }
}
