//! The joint likelihood's prior on the shape of a distribution, and on how predictors stretch it.

use super::nuisance::NuisancePrior;
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Matrix, NormalPrior};
use crate::{Control, Result};

/// The standard deviation of the wall. A round choice that is part of the model: a steeper wall holds better, but needs
/// shorter steps.
const WALL: f64 = 0.2;

pub struct ShapePrior {
    /// On the log sizes at the knots.
    pub log_sizes: NormalPrior,
    /// The root of a normal precision for each spread term's values at the knots.
    pub level: Matrix,
    /// This times those values is multivariate t. Its one scale is integrated out, so there is no funnel:
    /// the values stay close together unless the data part them.
    pub steps: Matrix,
    pub df: f64,
    /// A log size that lies further than this below the middle one meets a half-normal wall.
    pub deepest: f64,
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
        for (x, gradient) in x.chunks_exact(knots).zip(gradient.chunks_exact_mut(knots)).skip(1) {
            let (level, steps) = (self.level.times(x), self.steps.times(x));
            let (power, size) = (self.df + steps.len() as f64, self.df + norm_squared(&steps));
            value -= 0.5 * (norm_squared(&level) + power * size.ln());
            add_scaled(gradient, -1.0, &self.level.transpose_times(&level));
            add_scaled(gradient, -power / size, &self.steps.transpose_times(&steps));
        }
        value
    }

    fn precision(&self, dim: usize, control: &Control) -> Result<Matrix> {
        let own = Matrix::stack(&[&self.level, &self.steps]);
        let mut blocks = vec![&self.log_sizes.root];
        blocks.extend(std::iter::repeat_n(&own, dim / self.level.columns() - 1));
        Matrix::block_diagonal(&blocks).gram(control)
    }
}
