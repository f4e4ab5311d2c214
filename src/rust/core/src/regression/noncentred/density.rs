//! Any regression's posterior, with penalties on some of its coefficients.

use super::transport::Transport;
use crate::kernel::{Density, Gradient};
use crate::numeric::{Frame, Matrix};
use crate::regression::prior::Penalties;
use crate::regression::setup::Penalised;
use crate::{Control, Result, Tape};

/// The coordinates in which a kernel moves a [`NonCentred`] density, and a frame for them.
#[derive(Clone)]
pub struct Reference<'a> {
    /// `None` without penalties, when the coordinates are the inner density's own.
    pub transport: Option<Transport<'a>>,
    pub frame: Frame,
}

impl<'a> Reference<'a> {
    /// `coefficients` turns the first of the inner density's parameters into those that are penalised.
    pub fn new(
        penalties: &'a Penalties,
        coefficients: &Frame,
        fit: Penalised,
        control: &Control,
    ) -> Result<Self> {
        if penalties.blocks.is_empty() {
            return Ok(Self { transport: None, frame: fit.frame });
        }
        let spreads = fit.edf.iter().map(|edf| (1.0 + 1.5 * edf).sqrt().recip());
        let scales: Vec<f64> = std::iter::repeat_n(1.0, fit.frame.dim()).chain(spreads).collect();
        let centre = [&vec![0.0; fit.frame.dim()][..], &fit.theta].concat();
        let transport = Some(Transport::new(penalties, coefficients, &fit, control)?);
        Ok(Self { transport, frame: Frame { centre, factor: Matrix::diagonal(&scales) } })
    }

    /// One to be restored, about a point `x` at which the inner density is finite.
    pub fn blank(penalties: &'a Penalties, x: Vec<f64>) -> Self {
        let transport = (!penalties.blocks.is_empty()).then(|| Transport::blank(penalties, x.len()));
        let centre = [x, penalties.guess()].concat();
        Self { transport, frame: Frame { factor: Matrix::identity(centre.len()), centre } }
    }
}

/// Its parameters are the transported ones of `inner`, and then the penalties'.
pub struct NonCentred<'a, D> {
    pub inner: D,
    penalties: &'a Penalties,
    pub transport: Option<Transport<'a>>,
    x: Vec<f64>,
}

impl<'a, D: Gradient> NonCentred<'a, D> {
    pub fn new(inner: D, penalties: &'a Penalties, transport: Option<Transport<'a>>) -> Self {
        Self { x: vec![0.0; inner.dim()], inner, penalties, transport }
    }

    /// Writes the inner parameters at `point`, and the `smoothness`: that of the penalties, then each block's
    /// effective degrees of freedom.
    pub fn place(
        &mut self,
        point: &[f64],
        x: &mut [f64],
        smoothness: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let Some(transport) = &mut self.transport else {
            x.copy_from_slice(point);
            return Ok(());
        };
        let (z, theta) = point.split_at(x.len());
        transport.forward(z, theta, x, control)?;
        let values = theta.iter().copied().chain(transport.edf(theta));
        smoothness.iter_mut().zip(values).for_each(|(out, value)| *out = value);
        Ok(())
    }

    /// The inverse of [`Self::place`].
    pub fn point(&mut self, x: &[f64], smoothness: &[f64], control: &Control) -> Result<Vec<f64>> {
        let Some(transport) = &mut self.transport else { return Ok(x.to_vec()) };
        let theta = &smoothness[..self.penalties.dim()];
        Ok([&transport.inverse(x, theta, control)?, theta].concat())
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.transport.iter_mut().for_each(|transport| transport.persist(tape));
    }
}

impl<D: Gradient> Density for NonCentred<'_, D> {
    fn dim(&self) -> usize {
        self.x.len() + self.penalties.dim()
    }

    fn log_density(&mut self, point: &[f64], control: &Control) -> Result<f64> {
        self.gradient(point, &mut vec![0.0; point.len()], control)
    }
}

impl<D: Gradient> Gradient for NonCentred<'_, D> {
    fn gradient(&mut self, point: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let Some(transport) = &mut self.transport else {
            return self.inner.gradient(point, gradient, control);
        };
        let ((z, theta), (gradient, by_theta)) =
            (point.split_at(self.x.len()), gradient.split_at_mut(self.x.len()));
        // Penalties too far apart to be factored lie where the prior has no mass to speak of.
        let mut value = transport.forward(z, theta, &mut self.x, control).unwrap_or(f64::NAN);
        let (log_prior, slopes) = self.penalties.log_priors(theta);
        by_theta.iter_mut().zip(slopes).for_each(|(by_theta, (rise, fall))| *by_theta = rise - fall);
        value += log_prior;
        if !value.is_finite() {
            return control.check().map(|()| f64::NEG_INFINITY);
        }
        value += self.inner.gradient(&self.x, gradient, control)?;
        transport.pull_back(theta, gradient, by_theta);
        Ok(value)
    }

    fn work(&self) -> f64 {
        self.inner.work()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::kernel::NoUTurn;
    use crate::regression::prior::Penalty;
    use crate::regression::setup::Quadratic;
    use crate::run::Context;
    use crate::testing::{assert_gradient, assert_mean, quadrature_mean};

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

    fn penalties(rng: &mut Rng) -> Result<Penalties> {
        let mut matrix = || Matrix::new(2, 3, rng.normals(6, 1.0)).gram(&Control::default());
        let blocks = vec![
            Penalty { columns: vec![1, 2], matrices: Vec::new(), least: 0.0 },
            Penalty { columns: vec![3, 4, 5], matrices: vec![matrix()?, matrix()?], least: 0.0 },
            Penalty { columns: vec![6, 7], matrices: Vec::new(), least: 0.0 },
        ];
        Ok(Penalties { blocks, unit: 1.0, floor: 0.2, globals: Vec::new() })
    }

    /// A reference from a likelihood that is nothing like the real one, whose size is `strength`.
    fn misled<'a>(penalties: &'a Penalties, strength: f64, rng: &mut Rng) -> Result<(Reference<'a>, Frame)> {
        let control = &Control::default();
        let mut precision = Matrix::new(9, 8, rng.normals(72, strength)).gram(control)?;
        precision[(0, 0)] += 1.0;
        let quadratic = Quadratic { centre: rng.normals(8, 0.2), slope: rng.normals(8, strength), precision };
        let factor = Matrix::from_upper(8, &rng.normals(36, 0.1)).plus(1.0, &Matrix::identity(8));
        let coefficients = Frame { centre: rng.normals(8, 0.2), factor };
        let fit = quadratic.settle(penalties, &coefficients, penalties.guess(), control)?;
        Ok((Reference::new(penalties, &coefficients, fit, control)?, coefficients))
    }

    #[test]
    fn the_gradient_is_right_and_the_transport_has_an_inverse() -> Result<()> {
        let (control, rng) = (&Control::default(), &mut Rng::stream(&[1]));
        let penalties = penalties(rng)?;
        let mut density = NonCentred::new(Silent(8), &penalties, misled(&penalties, 1.0, rng)?.0.transport);
        let (point, mut x, mut smoothness) = (rng.normals(12, 0.7), [0.0; 8], [0.0; 7]);
        assert_gradient(&mut density, &point)?;
        density.place(&point, &mut x, &mut smoothness, control)?;
        let back = density.point(&x, &smoothness, control)?;
        assert!(point.iter().zip(back).all(|(a, b)| (a - b).abs() < 1e-9));
        Ok(())
    }

    #[test]
    fn the_gradient_is_right_with_a_horseshoe() -> Result<()> {
        let rng = &mut Rng::stream(&[1]);
        let mut penalties = Penalties { globals: vec![-1.0, 0.5], ..penalties(rng)? };
        penalties
            .blocks
            .splice(2.., [6, 7].map(|j| Penalty { columns: vec![j], matrices: Vec::new(), least: 0.7 }));
        let mut density = NonCentred::new(Silent(8), &penalties, misled(&penalties, 1.0, rng)?.0.transport);
        assert_gradient(&mut density, &rng.normals(13, 0.7))
    }

    #[test]
    fn without_data_the_draws_are_the_priors_whatever_the_reference() -> Result<()> {
        let (control, rng) = (&Control::default(), &mut Rng::stream(&[2]));
        let penalties = penalties(rng)?;
        let (reference, coefficients) = misled(&penalties, 0.1, rng)?;
        let density = NonCentred::new(Silent(8), &penalties, reference.transport);
        let mut kernel = NoUTurn::new(density, reference.frame, vec![0.0; 12], control)?;
        let mut context = Context::new(Rng::stream(&[3]), control);
        let (mut point, mut x, mut smoothness) = ([0.0; 12], [0.0; 8], [0.0; 7]);
        let mut series = vec![Vec::new(); 7];
        for iteration in 0..21_000 {
            context.warmup = (iteration < 1000).then_some(f64::from(iteration) / 1000.0);
            kernel.step(&mut context)?;
            kernel.read(&mut point);
            kernel.density().place(&point, &mut x, &mut smoothness, control)?;
            let standard = penalties.root(&smoothness, 8, control)?.times(&coefficients.point(&x));
            let values = smoothness[..4].iter().copied().chain([0, 3, 6].map(|j| standard[j].powi(2)));
            series.iter_mut().zip(values).for_each(|(series, value)| series.push(value));
        }
        let theta = quadrature_mean((-8.0, 12.0), |theta| penalties.log_prior(theta).0);
        for (k, series) in series.iter().enumerate() {
            assert_mean(&series[1000..], if k < 4 { theta } else { 1.0 });
        }
        Ok(())
    }
}
