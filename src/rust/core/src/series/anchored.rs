//! A random walk for innovations with an edge.
//!
//! An edge must lie just beyond the furthest residual, which confines the intercept, the scale and the shapes to a
//! thin curved sheet. This walk replaces the first two by the logits of the probabilities of the lowest and highest
//! residuals. Then every proposal is inside the support, and the shapes move freely.

use super::autoregression::Autoregression;
use super::innovation::{logistic, logistic_log_density, logit};
use crate::kernel::{Density, Point, RandomWalk, Step};
use crate::numeric::Matrix;
use crate::run::Context;
use crate::{Result, Tape};

pub struct Anchored(RandomWalk);

/// The lowest and highest residuals at state `x`, and the coefficients, `γ` and shapes there.
fn extremes(density: &Autoregression, x: &[f64]) -> ([f64; 2], Vec<f64>) {
    let mut values = x.to_vec();
    density.write(x, &mut values);
    let residuals = density.series.design.residuals(density.series.y, &values[..density.basis.dim()]);
    let ends = [f64::INFINITY, f64::NEG_INFINITY];
    (residuals.into_iter().fold(ends, |[low, high], r| [low.min(r), high.max(r)]), values)
}

/// The state that belongs to the walk's `w`, and the log Jacobian.
fn unanchor(density: &mut Autoregression, w: &[f64]) -> Result<(Vec<f64>, f64)> {
    let (p, mut x, mut q, mut heights) = (density.basis.dim(), w.to_vec(), [0.0; 2], [0.0; 2]);
    x[0] = 0.0;
    let (([low, high], values), logits) = (extremes(density, &x), [w[0], w[p]]);
    density.innovation.quantiles(&values[p + 1..], &logits.map(logistic), &mut q)?;
    density.innovation.evaluate(&values[p + 1..], &q, &mut heights, &mut [])?;
    let gamma = (q[1] - q[0]) / (high - low);
    (x[0], x[p]) = ((low - q[0] / gamma) / density.basis.factor[(0, 0)], gamma.ln());
    let stretch =
        logits.into_iter().zip(heights).map(|(s, height)| logistic_log_density(s) - height).sum::<f64>();
    Ok((x, stretch - gamma.ln() - (q[1] - q[0]).ln()))
}

impl Anchored {
    /// The first step is a round choice, which burn-in adapts.
    pub fn new(dim: usize) -> Self {
        Self(RandomWalk::new(
            Step { factor: Matrix::identity(dim).scaled(0.3), uniform: false, adapt: true },
            0,
        ))
    }

    pub fn steps(
        &mut self,
        count: usize,
        point: &mut Point,
        density: &mut Autoregression,
        context: &mut Context,
    ) -> Result<()> {
        let (p, control, mut chances) = (density.basis.dim(), context.control, [0.0; 2]);
        let (ends, values) = extremes(density, &point.x);
        density.innovation.evaluate(
            &values[p + 1..],
            &ends.map(|end| values[p] * end),
            &mut [0.0; 2],
            &mut chances,
        )?;
        let mut w = point.x.clone();
        [w[0], w[p]] = chances.map(logit);
        let mut walk = Point { log_density: point.log_density + unanchor(density, &w)?.1, x: w };
        if !walk.log_density.is_finite() {
            return Ok(());
        }
        for _ in 0..count {
            let (mut proposed, before) = (None, walk.x.clone());
            let log_density = |w: &[f64]| {
                let (x, jacobian) = unanchor(density, w)?;
                if !jacobian.is_finite() {
                    return Ok(f64::NEG_INFINITY);
                }
                let log_density = density.log_density(&x, control)?;
                proposed = Some(Point { x, log_density });
                Ok(log_density + jacobian)
            };
            self.0.step(&mut walk, log_density, context)?;
            if let Some(proposed) = proposed.filter(|_| walk.x != before) {
                *point = proposed;
            }
        }
        Ok(())
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.0.persist(tape);
    }
}
