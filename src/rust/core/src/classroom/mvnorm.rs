//! Gibbs sampling of a multivariate normal mean and precision with independent priors.

use super::simple::Simple;
use crate::Result;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, difference};
use crate::run::Context;

/// The sufficient statistics of multivariate normal rows.
pub struct Sample {
    pub count: f64,
    pub mean: Vec<f64>,
    /// Sums of squares and products about `mean`.
    pub scatter: Matrix,
}

impl Sample {
    pub fn scatter_about(&self, centre: &[f64]) -> Matrix {
        let mut scatter = self.scatter.clone();
        scatter.add_outer(self.count, &difference(&self.mean, centre));
        scatter
    }

    /// The width of a row holding a mean, then the upper triangle of a matrix.
    pub fn width(&self) -> usize {
        self.mean.len() * (self.mean.len() + 3) / 2
    }
}

pub struct MultivariateNormal {
    pub sample: Sample,
    pub prior_mean: Vec<f64>,
    pub prior_precision: Matrix,
    pub df: f64,
    pub inverse_scale: Matrix,
}

impl Simple for MultivariateNormal {
    fn guess(&self) -> Vec<f64> {
        let mut state = self.sample.mean.clone();
        state.resize(self.sample.width(), 0.0);
        state
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        let (sample, control, rng) = (&self.sample, context.control, &mut context.rng);
        let d = sample.mean.len();
        let (mu, packed) = state.split_at_mut(d);

        // Wishart by Bartlett's decomposition: Λ = U⁻¹ A A' U⁻ᵀ, where U'U is the inverse scale.
        let root = sample.scatter_about(mu).plus(1.0, &self.inverse_scale).cholesky(control)?;
        let mut lambda = Matrix::zeros(d, d);
        for j in 0..d {
            control.check()?;
            let mut column = vec![0.0; d];
            column[j] = (2.0 * rng.gamma(0.5 * (self.df + sample.count - j as f64))).sqrt();
            rng.fill_normal(&mut column[j + 1..]);
            root.solve(&mut column);
            lambda.add_outer(1.0, &column);
        }
        lambda.write_upper(packed);

        let root = lambda.scaled(sample.count).plus(1.0, &self.prior_precision).cholesky(control)?;
        let mut shift = self.prior_precision.times(&difference(&self.prior_mean, &sample.mean));
        root.solve_transposed(&mut shift);
        add_scaled(&mut shift, 1.0, &rng.normals(d, 1.0));
        root.solve(&mut shift);
        mu.copy_from_slice(&sample.mean);
        add_scaled(mu, 1.0, &shift);
        Ok(())
    }
}
