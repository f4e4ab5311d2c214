//! One row's likelihood, averaged over the uncertainty in its fitted value.

use super::laplace::{Laplace, check_loss, loss_change};
use crate::regression::terms::{Data, Rows};

/// Minus a row's smoothed log likelihood up to a constant, and its first two derivatives in the fitted value.
pub struct SmoothedLoss {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
}

/// Row `i`'s term when its fitted value has standard deviation `sd`, and `precision` is `1 / σ`.
#[inline]
pub fn smoothed_term(
    rows: &Rows,
    laplace: &Laplace,
    i: usize,
    fitted: f64,
    sd: f64,
    precision: f64,
) -> SmoothedLoss {
    let (lower, upper, tau) = (rows.lower[i], rows.upper[i], laplace.tau);
    let weight = rows.weights[i];
    if lower != upper {
        // Three-point Gauss-Hermite quadrature. The least reach keeps the difference below clear of rounding error.
        let reach = (3f64.sqrt() * sd).max(1e-6 / precision);
        let [left, middle, right] = [-reach, 0.0, reach].map(|shift| {
            laplace.mass((lower - fitted - shift) * precision, (upper - fitted - shift) * precision)
        });
        return SmoothedLoss {
            value: -weight * (left.log + 4.0 * middle.log + right.log) / 6.0,
            slope: -weight * precision * (left.by_location + 4.0 * middle.by_location + right.by_location)
                / 6.0,
            curvature: (weight * precision * (left.by_location - right.by_location) / (2.0 * reach)).max(0.0),
        };
    }
    smoothed_check(lower, weight * precision, tau, fitted, sd)
}

/// The same for Powell's loss, less any negative curvature.
pub fn smoothed_powell(
    data: &Data,
    tau: f64,
    i: usize,
    fitted: f64,
    sd: f64,
    precision: f64,
) -> SmoothedLoss {
    let mut sum = SmoothedLoss { value: 0.0, slope: 0.0, curvature: 0.0 };
    data.kinks(i, tau, |knot, weight, tau| {
        let term = smoothed_check(knot, weight * precision, tau, fitted, sd);
        sum.value += term.value;
        sum.slope += term.slope;
        sum.curvature += term.curvature;
    });
    SmoothedLoss { curvature: sum.curvature.max(0.0), ..sum }
}

/// A check loss convolved with a biweight kernel, which needs no special functions.
#[inline]
fn smoothed_check(lower: f64, weight: f64, tau: f64, fitted: f64, sd: f64) -> SmoothedLoss {
    let (residual, reach) = (lower - fitted, 7f64.sqrt() * sd);
    if residual.abs() >= reach {
        let slope = weight * (f64::from(u8::from(residual < 0.0)) - tau);
        return SmoothedLoss { value: weight * loss_change(lower, fitted, tau), slope, curvature: 0.0 };
    }
    let t = residual / reach;
    let s = t * t;
    let smoothed = (tau - 0.5) * residual + reach / 32.0 * (5.0 + s * (15.0 + s * (s - 5.0)));
    SmoothedLoss {
        value: weight * (smoothed - check_loss(lower, tau)),
        slope: weight * (0.5 - tau - t * (15.0 + s * (3.0 * s - 10.0)) / 16.0),
        curvature: weight * 15.0 / 16.0 * (1.0 - s).powi(2) / reach,
    }
}
