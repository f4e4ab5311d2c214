//! With a likelihood that says nothing, the draws are the prior's, however wrong the reference is.

use super::density::NonCentred;
use super::reference::Reference;
use crate::kernel::{Density, Gradient, NoUTurn};
use crate::numeric::{Affine, Matrix, NormalPrior};
use crate::regression::prior::{
    FixedLasso, Horseshoe, Lasso, Penalties, Penalty, Prior, Shrinkage, SpikeSlab,
};
use crate::regression::setup::Quadratic;
use crate::run::Context;
use crate::testing::{assert_gradient, assert_mean, quadrature_mean, student, z_score};
use crate::{Control, Result, Rng};
use std::sync::Arc;

/// A likelihood that says nothing, but of the first parameter.
struct Silent(usize);

impl Density for Silent {
    fn dim(&self) -> usize {
        self.0
    }

    fn log_density(&mut self, x: &[f64], _: &Control) -> Result<f64> {
        Ok(-0.5 * x[0] * x[0])
    }
}

impl Gradient for Silent {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        gradient.fill(0.0);
        gradient[0] = -x[0];
        self.log_density(x, control)
    }

    fn work(&self) -> f64 {
        0.0
    }
}

/// What a standardised coefficient is worth.
const UNIT: f64 = 0.5;
const INCLUSION: f64 = 0.3;

/// Of 11 coefficients the first is free, seven belong to smooths, and three may be shrunk.
fn prior(shrinkage: Option<Arc<dyn Shrinkage>>, rng: &mut Rng) -> Result<Prior> {
    let mut matrix = || Matrix::new(2, 3, rng.normals(6, 1.0)).gram(&Control::default());
    let blocks =
        [(vec![1, 2], Vec::new()), (vec![3, 4, 5], vec![matrix()?, matrix()?]), (vec![6, 7], Vec::new())];
    let blocks =
        blocks.map(|(columns, matrices)| Penalty { columns, matrices, unit: 1.0, floor: 0.2 }).into();
    let dim = if shrinkage.is_none() { 8 } else { 11 };
    let standard = Affine { centre: vec![0.0; dim], factor: Matrix::identity(dim).scaled(UNIT) };
    let normal = NormalPrior { root: Matrix::zeros(0, dim), target: Vec::new() };
    Ok(Prior { normal, shrinkage: shrinkage.map(|own| (own, standard)), smooths: Penalties { blocks } })
}

/// Each shrinkage prior, with the mean size of a standardised coefficient.
fn shrinkages() -> Vec<(Arc<dyn Shrinkage>, f64)> {
    let (columns, log_odds) = (vec![8, 9, 10], (INCLUSION / (1.0 - INCLUSION)).ln());
    let groups = vec![(vec![8], log_odds), (vec![9, 10], log_odds)];
    let precisions = (0..11).map(|j| f64::from(j >= 8)).collect();
    let lasso = |adaptive| Arc::new(Lasso { columns: columns.clone(), adaptive, shape: 8.0, rate: 6.0 });
    let rng = &mut Rng::stream(&[0]);
    let sd = |_| ((0.3 * student(1.0, rng) * student(1.0, rng)).powi(-2) + 1.0).powf(-0.5);
    let half_normal = (2.0 / std::f64::consts::PI).sqrt();
    let horseshoe = half_normal * (0..2_000_000).map(sd).sum::<f64>() / 2e6;
    vec![
        (Arc::new(SpikeSlab { groups, precisions }), INCLUSION * half_normal),
        (lasso(false), 6.0 / 7.0),
        (lasso(true), 6.0 / 7.0),
        (Arc::new(FixedLasso(columns.iter().map(|&j| (j, 2.0)).collect())), 0.5),
        (Arc::new(Horseshoe { columns, global: 0.3, slab: 1.0 }), horseshoe),
    ]
}

/// A density whose reference comes from a likelihood of this `strength`, its preconditioner, and the coefficients' map.
fn misled<'a>(
    prior: &'a Prior,
    strength: f64,
    rng: &mut Rng,
) -> Result<(NonCentred<'a, Silent>, Affine, Affine)> {
    let (control, dim, penalties) = (&Control::default(), prior.normal.root.columns(), prior.stand_in(1));
    let mut precision = Matrix::new(dim + 1, dim, rng.normals((dim + 1) * dim, strength)).gram(control)?;
    precision[(0, 0)] += 1.0;
    let quadratic = Quadratic { centre: rng.normals(dim, 0.2), slope: rng.normals(dim, strength), precision };
    let factor =
        Matrix::from_upper(dim, &rng.normals(dim * (dim + 1) / 2, 0.1)).plus(1.0, &Matrix::identity(dim));
    let coefficients = Affine { centre: rng.normals(dim, 0.2), factor };
    let fit = quadratic.settle(&penalties, &coefficients, penalties.guess(), control)?;
    let (density, preconditioner) =
        NonCentred::new(Silent(dim), prior, Reference::new(prior, &coefficients, fit, control)?, control)?;
    Ok((density, preconditioner, coefficients))
}

#[test]
fn the_gradient_is_right_and_the_coordinates_have_an_inverse() -> Result<()> {
    let (control, rng) = (&Control::default(), &mut Rng::stream(&[1]));
    let context = &mut Context::new(Rng::stream(&[2]), control);
    for shrinkage in shrinkages().into_iter().map(|own| Some(own.0)).chain([None]) {
        let prior = prior(shrinkage, rng)?;
        let mut density = misled(&prior, 1.0, rng)?.0;
        let mut point = rng.normals(density.dim(), 0.7);
        let [mut x, mut back] = [0, 1].map(|_| vec![0.0; density.inner.0]);
        let mut own = vec![0.0; prior.width()];
        for _ in 0..10 {
            density.shrink(&mut point, context)?;
            assert_gradient(&mut density, &point)?;
            density.place(&point, &mut x, &mut own, control)?;
            let found = density.point(&x, &own, control)?;
            density.place(&found, &mut back, &mut own, control)?;
            assert!(x.iter().zip(&back).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
    Ok(())
}

/// Draws of the four log sds, three squared standard scores of smooths, and the last three coefficients' sizes.
fn sample(prior: &Prior) -> Result<Vec<Vec<f64>>> {
    let (control, rng) = (&Control::default(), &mut Rng::stream(&[2]));
    let (density, preconditioner, coefficients) = misled(prior, 0.1, rng)?;
    let (mut point, mut x, mut own) =
        (vec![0.0; preconditioner.dim()], vec![0.0; coefficients.dim()], vec![0.0; prior.width()]);
    let mut kernel = NoUTurn::new(density, preconditioner, point.clone(), control)?;
    let (mut context, mut series) = (Context::new(Rng::stream(&[3]), control), vec![Vec::new(); 10]);
    for iteration in 0..21_000 {
        context.warmup = (iteration < 1000).then_some(f64::from(iteration) / 1000.0);
        kernel.read(&mut point);
        kernel.density().shrink(&mut point, &mut context)?;
        kernel.relocate(&point, control)?;
        kernel.step(&mut context)?;
        kernel.read(&mut point);
        kernel.density().place(&point, &mut x, &mut own, control)?;
        let beta = coefficients.point(&x);
        let standard = prior.smooths.root(&own, beta.len(), control)?.times(&beta);
        let sizes = beta[beta.len() - 3..].iter().map(|value| value.abs() / UNIT);
        let values = own[..4].iter().copied().chain([0, 3, 6].map(|j| standard[j].powi(2))).chain(sizes);
        series
            .iter_mut()
            .zip(values)
            .filter(|_| iteration >= 1000)
            .for_each(|(series, value)| series.push(value));
    }
    Ok(series)
}

#[test]
fn the_draws_are_the_priors() -> Result<()> {
    for (shrinkage, size) in
        shrinkages().into_iter().map(|(own, size)| (Some(own), Some(size))).chain([(None, None)])
    {
        let prior = prior(shrinkage, &mut Rng::stream(&[1]))?;
        let theta = quadrature_mean((-8.0, 12.0), |theta| prior.smooths.blocks[0].log_prior(theta).0);
        let expected =
            [theta; 4].into_iter().chain([1.0; 3]).chain(size.into_iter().flat_map(|size| [size; 3]));
        let series = sample(&prior)?;
        series.iter().zip(expected).for_each(|(series, expected)| assert_mean(series, expected));
        assert!(size.is_none_or(|size| z_score(&series[9], 1.25 * size) < -4.0));
    }
    Ok(())
}
