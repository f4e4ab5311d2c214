//! The joint likelihood's prior on the shape of a distribution, and on how predictors stretch it.

use super::mixture::ScaleMixture;
use super::nuisance::NuisancePrior;
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Matrix, NormalPrior};
use crate::{Control, Result};
use std::ops::Range;

/// The standard deviation of the wall. A round choice that is part of the model: a steeper wall holds better, but needs
/// shorter steps.
const WALL: f64 = 0.2;

pub struct ShapePrior {
    /// On the log sizes at the knots.
    pub log_sizes: NormalPrior,
    /// The root of a normal precision for each spread term's values at the knots.
    pub level: Matrix,
    /// This times those values is multivariate t, so they stay close together unless the data part them.
    pub steps: Matrix,
    pub df: f64,
    /// Whether the sampler holds each t as a scale mixture. The states of older fits do not.
    pub mixed: bool,
    /// A log size that lies further than this below the middle one meets a half-normal wall.
    pub deepest: f64,
}

impl ShapePrior {
    fn terms(&self, place: Range<usize>) -> impl Iterator<Item = ScaleMixture<'_>> {
        let knots = self.level.columns();
        let term = move |first| ScaleMixture { place: first..first + knots, steps: &self.steps, df: self.df };
        place.step_by(knots).skip(1).map(term)
    }
}

/// The parameters are the log sizes, and then the stretches.
impl NuisancePrior for ShapePrior {
    fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let knots = self.level.columns();
        let mut value = self.log_sizes.add_gradient(&x[..knots], &mut gradient[..knots]);
        for k in 0..knots {
            let excess = (x[knots / 2] - x[k] - self.deepest).max(0.0) / WALL;
            value -= 0.5 * excess * excess;
            gradient[k] += excess / WALL;
            gradient[knots / 2] -= excess / WALL;
        }
        for term in self.terms(0..x.len()) {
            let level = self.level.times(&x[term.place.clone()]);
            add_scaled(&mut gradient[term.place.clone()], -1.0, &self.level.transpose_times(&level));
            value += term.add_gradient(x, None, 1.0, gradient) - 0.5 * norm_squared(&level);
        }
        value
    }

    fn precision(&self, dim: usize, control: &Control) -> Result<Matrix> {
        let own = Matrix::stack(&[&self.level, &self.steps]);
        let mut blocks = vec![&self.log_sizes.root];
        blocks.extend(std::iter::repeat_n(&own, dim / self.level.columns() - 1));
        Matrix::block_diagonal(&blocks).gram(control)
    }

    fn mixtures(&self, place: Range<usize>) -> Vec<ScaleMixture<'_>> {
        self.terms(place).filter(|_| self.mixed).collect()
    }
}
