//! A multivariate normal with a Wishart prior on its covariance, which is not conjugate.
//!
//! Two Metropolis blocks: the mean, and the factor `F` of `Σ = F F'`, upper triangular with a
//! logged diagonal, so that every proposal is positive definite.

use super::mvnorm::Sample;
use crate::kernel::{Point, RandomWalk, Step};
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::numeric::{Affine, Matrix};
use crate::run::{Chain, Context, Job, Model};
use crate::{Control, Result, Tape};

pub struct Covariance {
    pub sample: Sample,
    pub mean_prior: Affine,
    pub df: f64,
    pub inverse_scale: Matrix,
}

impl Covariance {
    fn factor(&self, packed: &[f64]) -> Matrix {
        let mut factor = Matrix::from_upper(self.sample.mean.len(), packed);
        (0..factor.rows()).for_each(|j| factor[(j, j)] = factor[(j, j)].exp());
        factor
    }

    fn log_density(&self, mu: &[f64], packed: &[f64], control: &Control) -> Result<f64> {
        let (factor, scatter) = (self.factor(packed), self.sample.scatter_about(mu));
        let inverse = factor.triangular_inverse(control)?.transpose();
        let mut total = -0.5 * norm_squared(&self.mean_prior.coordinates(mu));
        for j in 0..mu.len() {
            control.check()?;
            // Powers of a diagonal entry: the prior's, the likelihood's, and j + 2 from the Jacobian.
            total += (self.df - mu.len() as f64 - self.sample.count + j as f64 + 1.0) * factor[(j, j)].ln();
            total -= 0.5 * dot(inverse.column(j), &scatter.times(inverse.column(j)));
            total -= 0.5 * dot(factor.column(j), &self.inverse_scale.times(factor.column(j)));
        }
        Ok(total)
    }
}

struct CovarianceChain<'a> {
    model: &'a Covariance,
    mean: (Point, RandomWalk),
    factor: (Point, RandomWalk),
}

impl Model for Covariance {
    fn width(&self) -> usize {
        self.sample.width()
    }

    fn chain(&self, _: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (sample, d) = (&self.sample, self.sample.mean.len());
        let sd =
            |j: usize| ((sample.scatter[(j, j)] + self.inverse_scale[(j, j)].recip()) / sample.count).sqrt();
        let errors: Vec<f64> = (0..d).map(|j| sd(j) / sample.count.sqrt()).collect();
        // The start is dispersed, so that R-hat has something to see. Both spreads are round choices.
        let mut mu = sample.mean.clone();
        add_scaled(&mut mu, 2.0, &Matrix::diagonal(&errors).times(&context.rng.normals(d, 1.0)));
        let mut packed = vec![0.0; self.width() - d];
        let log_sd: Vec<f64> = (0..d).map(|j| sd(j).ln() + 0.5 * context.rng.normal()).collect();
        Matrix::diagonal(&log_sd).write_upper(&mut packed);
        let mean = Point::start(mu, |mu| self.log_density(mu, &packed, context.control))?;
        let factor = Point { x: packed, log_density: mean.log_density };
        let walk = |point: Point, block: usize| {
            let kernel = RandomWalk::new(Step::learned(point.x.len()), block);
            (point, kernel)
        };
        Ok(Box::new(CovarianceChain { model: self, mean: walk(mean, 0), factor: walk(factor, 1) }))
    }
}

impl Chain for CovarianceChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let (model, control) = (self.model, context.control);
        let ((mean, mean_walk), (factor, factor_walk)) = (&mut self.mean, &mut self.factor);
        mean.log_density = factor.log_density;
        mean_walk.step(mean, |mu| model.log_density(mu, &factor.x, control), context)?;
        factor.log_density = mean.log_density;
        factor_walk.step(factor, |packed| model.log_density(&mean.x, packed, control), context)
    }

    fn write(&self, row: &mut [f64]) {
        let (mu, packed) = row.split_at_mut(self.mean.0.x.len());
        mu.copy_from_slice(&self.mean.0.x);
        let (factor, mut sigma) = (self.model.factor(&self.factor.0.x), Matrix::zeros(mu.len(), mu.len()));
        (0..mu.len()).for_each(|j| sigma.add_outer(1.0, factor.column(j)));
        sigma.write_upper(packed);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        for (point, walk) in [&mut self.mean, &mut self.factor] {
            point.persist(tape);
            walk.persist(tape);
        }
        Ok(())
    }
}
