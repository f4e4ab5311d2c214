//! The data of a quantile regression: continuous, binary and censored alike.

use crate::numeric::Design;

/// Each response is known to lie in `[lower, upper]`, and is observed where the two are equal.
/// A binary response is censored on one side of zero.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub design: Design<'a>,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub weights: &'a [f64],
    /// For Powell's loss: the limits to which each fitted value is clamped.
    pub limits: Option<(&'a [f64], &'a [f64])>,
    /// Whether the bounds are those of jittered counts.
    pub counts: bool,
}

impl Data<'_> {
    #[inline]
    pub fn is_observed(&self, i: usize) -> bool {
        self.lower[i] == self.upper[i]
    }

    pub fn has_censored_rows(&self) -> bool {
        !std::ptr::eq(self.lower, self.upper) && self.lower != self.upper
    }

    pub fn observed_weight(&self) -> f64 {
        (0..self.design.rows).filter(|&i| self.is_observed(i)).map(|i| self.weights[i]).sum()
    }

    /// Gives row `i`'s loss as a sum of check losses, by calling `emit(knot, weight, tau)` for each.
    /// Clamping to a limit subtracts a one-sided check loss there.
    #[inline]
    pub fn kinks(&self, i: usize, tau: f64, mut emit: impl FnMut(f64, f64, f64)) {
        let weight = self.weights[i];
        if weight == 0.0 || !self.is_observed(i) {
            return;
        }
        let Some((left, right)) = self.limits else {
            return emit(self.lower[i], weight, tau);
        };
        let (y, left, right) = (self.lower[i], left[i], right[i]);
        // A response on a limit shares its knot, and the two terms merge into one.
        if y == left {
            emit(y, weight * (1.0 - tau), 0.0);
        } else if y == right {
            emit(y, weight * tau, 1.0);
        } else {
            emit(y, weight, tau);
        }
        if left.is_finite() && y != left {
            emit(left, -weight * tau, 1.0);
        }
        if right.is_finite() && y != right {
            emit(right, -weight * (1.0 - tau), 0.0);
        }
    }

    /// The value that row `i`'s response is compared with.
    #[inline]
    pub fn clamp(&self, i: usize, fitted: f64) -> f64 {
        self.limits.map_or(fitted, |(left, right)| fitted.max(left[i]).min(right[i]))
    }
}
