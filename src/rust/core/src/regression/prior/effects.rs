//! The prior on all of a factor's effects, which may begin with a skew and a log spread.
//!
//! Those two are a regression on the others, plus normal residuals. Its parameters are the regression's slopes, a pair
//! for each effect that enters, and then the three entries of the residuals' triangular root. Each has a normal prior.
//! A few rows say little of a group's shape, so the effects are nearly linear in these entries, as they would not be in
//! log standard deviations and correlations, which make a funnel. The parameters of the other effects come first.

use super::covariance::{Covariance, CovariancePrior};
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot};

pub struct EffectsPrior {
    pub own: CovariancePrior,
    /// The scale of each further parameter's prior. There are none if there are no shapes.
    pub scales: Vec<f64>,
    /// The root's diagonal is the hypotenuses of these and two parameters, which can then pass smoothly through zero.
    pub least: Vec<f64>,
    /// The prior is that of this matrix times the effects. It adds to the intercept what the shapes add to the median.
    pub shear: Matrix,
}

/// The effects' normal distribution at some parameters.
pub struct EffectsNormal {
    own: Covariance,
    /// The whitening of the sheared effects.
    inner: Matrix,
    /// This times a group's effects is standard normal.
    pub whitening: Matrix,
    pub precision: Matrix,
}

impl EffectsPrior {
    /// The slopes, and the root: the skew's own entry, its share of the spread's residual, and the spread's entry.
    fn split<'x>(&self, x: &'x [f64]) -> (&'x [f64], [f64; 3]) {
        let (slopes, root) = x.split_at(x.len() - 3);
        (slopes, [root[0].hypot(self.least[0]), root[1], root[2].hypot(self.least[1])])
    }

    /// How many of the other effects enter the regression, from the first; or `None` if there are no shapes.
    pub fn regressors(&self) -> Option<usize> {
        self.scales.len().checked_sub(3).map(|slopes| slopes / 2)
    }

    /// The number of effects on the shape.
    pub fn shapes(&self) -> usize {
        self.regressors().map_or(0, |_| 2)
    }

    pub fn dim(&self) -> usize {
        self.own.dim() + self.scales.len()
    }

    /// `None` where the prior has no mass to speak of, and the algebra would overflow.
    pub fn at(&self, x: &[f64]) -> Option<EffectsNormal> {
        let (own, x) = (self.own.at(&x[..self.own.dim()])?, &x[self.own.dim()..]);
        let mut whitening = Matrix::block_diagonal(&[&Matrix::identity(self.shapes()), &own.inverse]);
        if self.regressors().is_some() {
            let (slopes, [skew, shared, spread]) = self.split(x);
            for (j, slopes) in slopes.chunks_exact(2).enumerate() {
                add_scaled(&mut whitening.column_mut(2 + j)[..2], -1.0, slopes);
            }
            for j in 0..whitening.columns() {
                whitening[(1, j)] /= spread;
                whitening[(0, j)] = (whitening[(0, j)] - shared * whitening[(1, j)]) / skew;
            }
        }
        let (size, inner) = (whitening.columns(), whitening);
        let whitening =
            Matrix::new(size, size, (0..size).flat_map(|j| inner.times(self.shear.column(j))).collect());
        let precision = Matrix::from_fn(size, size, |a, b| dot(whitening.column(a), whitening.column(b)));
        x.iter().all(|x| x.abs() < 1e4).then_some(EffectsNormal { own, inner, whitening, precision })
    }

    /// As [`CovariancePrior::gradient`].
    pub fn gradient(
        &self,
        x: &[f64],
        at: &EffectsNormal,
        groups: f64,
        by_precision: &Matrix,
        gradient: &mut [f64],
    ) -> f64 {
        let ((own, x), (by_own, gradient)) =
            (x.split_at(self.own.dim()), gradient.split_at_mut(self.own.dim()));
        let size = at.precision.columns();
        let sheared = |matrix: &Matrix| {
            Matrix::new(size, size, (0..size).flat_map(|j| self.shear.times(matrix.column(j))).collect())
                .transpose()
        };
        let by_precision = &sheared(&sheared(by_precision));
        let mut value =
            self.own.gradient(own, &at.own, groups, &by_precision.square(self.shapes()..size), by_own);
        let Some(count) = self.regressors() else { return value };
        let [skew, shared, spread] = self.split(x).1;
        let mut by_root = [-groups / skew, 0.0, -groups / spread];
        for j in 0..size {
            let by = |i: usize| -> f64 {
                (0..size).map(|k| at.inner[(i, k)] * (by_precision[(k, j)] + by_precision[(j, k)])).sum()
            };
            let by_skew = by(0) / skew;
            let by_spread = (by(1) - shared * by_skew) / spread;
            let (first, second) = (at.inner[(0, j)], at.inner[(1, j)]);
            add_scaled(&mut by_root, -1.0, &[by_skew * first, by_skew * second, by_spread * second]);
            if (2..2 + count).contains(&j) {
                gradient[2 * (j - 2)..][..2].copy_from_slice(&[-by_skew, -by_spread]);
            }
        }
        let rates = [x[2 * count] / skew, 1.0, x[2 * count + 2] / spread];
        (0..3).for_each(|k| gradient[2 * count + k] = by_root[k] * rates[k]);
        for ((slope, x), scale) in gradient.iter_mut().zip(x).zip(&self.scales) {
            (value, *slope) = (value - 0.5 * (x / scale).powi(2), *slope - x / (scale * scale));
        }
        value - groups * (skew * spread).ln()
    }
}
