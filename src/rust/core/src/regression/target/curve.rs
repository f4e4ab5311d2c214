//! The posterior of a nonlinear quantile, in the coordinates of a preconditioner.

use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{difference, dot, mean};
use crate::numeric::{Affine, NormalPrior};
use crate::program::{Curve, Values, Visitor};
use crate::regression::likelihood::{check_loss, loss_change};
use crate::{Control, Result, Rng};

/// One quantile's model, but for its curve.
pub struct CurveTarget<'a> {
    pub tau: f64,
    pub response: &'a [f64],
    pub weights: &'a [f64],
    /// Each row's weight over its scale, where that is fixed. Otherwise the scale has the prior `1 / σ`.
    pub precisions: Option<Vec<f64>>,
    pub prior: NormalPrior,
    /// The curve must be finite at its centre.
    pub preconditioner: Affine,
}

/// The change in the weighted check loss from that of the `reference` values, which no wild row can drown.
struct Loss<'a, const SLOPES: bool> {
    tau: f64,
    reference: &'a [f64],
    residuals: &'a [f64],
    weights: &'a [f64],
    change: f64,
    gradient: &'a mut [f64],
}

impl<const SLOPES: bool> Visitor for Loss<'_, SLOPES> {
    const SLOPES: bool = SLOPES;

    #[inline(always)]
    fn values(&mut self, first: usize, values: &mut [f64]) {
        // The size of the buffer is a round choice.
        let (mut all, count, tau) = ([0.0; 64], values.len(), self.tau);
        for (k, values) in values.chunks_mut(all.len()).enumerate() {
            let rows = first + k * all.len()..first + count;
            let (changes, weights) = (&mut all[..values.len()], &self.weights[rows.clone()]);
            let data = self.reference[rows.clone()].iter().zip(&self.residuals[rows]).zip(weights);
            for ((value, change), ((reference, &residual), weight)) in
                values.iter_mut().zip(&mut *changes).zip(data)
            {
                let moved = *value - reference;
                // The last term passes on an undefined value.
                *change = loss_change(residual, moved, tau) + 0.0 * moved;
                *value = weight * if residual < moved { 1.0 - tau } else { -tau };
            }
            self.change += dot(changes, weights);
        }
    }

    #[inline(always)]
    fn slopes(&mut self, j: usize, _: usize, a: &[f64], b: &[f64]) {
        self.gradient[j] += dot(a, b);
    }
}

pub struct CurveDensity<'a, C> {
    pub model: &'a CurveTarget<'a>,
    curve: C,
    reference: Vec<f64>,
    residuals: Vec<f64>,
    /// Given the parameters, the textbook scale is inverse gamma. Its rate is `rate` plus the change in the loss.
    shape: f64,
    rate: f64,
    theta: Vec<f64>,
    work: f64,
}

impl<'a, C: Curve> CurveDensity<'a, C> {
    pub fn new(model: &'a CurveTarget<'a>, mut curve: C, control: &Control) -> Result<Self> {
        let (mut reference, theta) = (vec![0.0; model.response.len()], model.preconditioner.centre.clone());
        curve.sweep(&theta, &mut Values { out: &mut reference, share: 1.0 }, control)?;
        let residuals = difference(model.response, &reference);
        let rate = residuals.iter().zip(model.weights).map(|(&r, w)| w * check_loss(r, model.tau)).sum();
        let shape = mean(model.weights) * reference.len() as f64;
        Ok(Self { model, curve, reference, residuals, shape, rate, theta, work: 0.0 })
    }

    /// At the parameters in `self.theta`, to which the `gradient` also refers.
    fn change<const SLOPES: bool>(
        &mut self,
        weights: &[f64],
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        gradient.fill(0.0);
        let (tau, reference, residuals) = (self.model.tau, &self.reference[..], &self.residuals[..]);
        let mut loss = Loss::<SLOPES> { tau, reference, residuals, weights, change: 0.0, gradient };
        self.work += self.curve.sweep(&self.theta, &mut loss, control)? as f64;
        Ok(loss.change)
    }

    /// A draw of the textbook scale at `u`.
    pub fn scale(&mut self, u: &[f64], log_density: f64, rng: &mut Rng, control: &Control) -> Result<f64> {
        self.model.preconditioner.place(u, &mut self.theta);
        let rate = if self.model.precisions.is_some() {
            self.rate + self.change::<false>(self.model.weights, &mut [], control)?
        } else {
            self.rate * ((self.model.prior.log_density(&self.theta) - log_density) / self.shape).exp()
        };
        Ok(rate / rng.gamma(self.shape))
    }

    fn evaluate<const SLOPES: bool>(
        &mut self,
        u: &[f64],
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let model = self.model;
        model.preconditioner.place(u, &mut self.theta);
        let change =
            self.change::<SLOPES>(model.precisions.as_deref().unwrap_or(model.weights), gradient, control)?;
        let (mut value, slope) = match model.precisions {
            Some(_) => (-change, -1.0),
            None => (-self.shape * (change / self.rate).ln_1p(), -self.shape / (self.rate + change)),
        };
        value += model.prior.log_density(&self.theta);
        if SLOPES {
            gradient.iter_mut().for_each(|entry| *entry *= slope);
            model.prior.add_gradient(&self.theta, gradient);
            for j in (0..gradient.len()).rev() {
                gradient[j] = dot(&model.preconditioner.factor.column(j)[..=j], gradient);
            }
        }
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }
}

impl<C: Curve> Density for CurveDensity<'_, C> {
    fn dim(&self) -> usize {
        self.theta.len()
    }

    fn log_density(&mut self, u: &[f64], control: &Control) -> Result<f64> {
        self.evaluate::<false>(u, &mut [], control)
    }
}

impl<C: Curve> Gradient for CurveDensity<'_, C> {
    fn gradient(&mut self, u: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        self.evaluate::<true>(u, gradient, control)
    }

    fn work(&self) -> f64 {
        self.work
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Design, Matrix};
    use crate::program::{Node, Operation, Program};
    use crate::testing::assert_gradient;

    #[test]
    fn the_gradient_is_right_over_several_stretches() -> Result<()> {
        let mut rng = Rng::stream(&[1]);
        let (x, y, weights) = (rng.normals(1200, 0.5), rng.normals(600, 3.0), vec![1.0; 600]);
        // exp(x'b) * c^2 + c
        let nodes = vec![
            Node::Linear(Design::new(&x, 600, 2), 0),
            Node::Apply(Operation::Exp, 0, 0),
            Node::Parameter(2),
            Node::Apply(Operation::Multiply, 2, 2),
            Node::Apply(Operation::Multiply, 1, 3),
            Node::Apply(Operation::Add, 4, 2),
        ];
        for precisions in [None, Some(vec![0.3; 600])] {
            let factor = Matrix::from_upper(3, &rng.normals(6, 0.1));
            let prior = NormalPrior { root: Matrix::identity(3), target: vec![0.5; 3] };
            let preconditioner = Affine { centre: vec![0.3, -0.2, 0.8], factor };
            let model =
                CurveTarget { tau: 0.3, response: &y, weights: &weights, precisions, prior, preconditioner };
            let mut density =
                CurveDensity::new(&model, Program::new(nodes.clone(), 600), &Control::default())?;
            assert_gradient(&mut density, &rng.normals(3, 1.0))?;
        }
        Ok(())
    }
}
