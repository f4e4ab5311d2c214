//! Non-centred coordinates for the parameters under a multivariate t prior.
//!
//! Where the data say little, such a prior is a funnel in disguise: the further out its parameters lie, the less it
//! pulls. So each mixture's weight is sampled too, and its parameters follow that as they would under a normal
//! likelihood. That is only a change of variables.

use crate::kernel::{Density, Gradient};
use crate::numeric::vector::dot;
use crate::numeric::{Affine, Matrix};
use crate::regression::prior::ScaleMixture;
use crate::{Control, Result, Tape};
use std::f64::consts::LN_2;

/// One mixture, along axes on which its steps are independent under both the prior and the approximation.
#[derive(Clone)]
pub struct MixtureTransport<'a> {
    mixture: ScaleMixture<'a>,
    /// From the parameters to the steps along those axes, and from a change in the steps back.
    to_steps: Matrix,
    back: Matrix,
    /// Each step's mean at the reference `weight`, and its precision from the data.
    means: Vec<f64>,
    information: Vec<f64>,
    weight: f64,
    /// From the last pass: the steps, and the factors by which their standard deviations changed.
    steps: Vec<f64>,
    ratios: Vec<f64>,
}

impl<'a> MixtureTransport<'a> {
    /// One of the right size, to be restored.
    pub fn blank(mixture: ScaleMixture<'a>) -> Self {
        let (to_steps, zeros) = (mixture.steps.clone(), vec![0.0; mixture.steps.rows()]);
        Self {
            back: Matrix::zeros(to_steps.columns(), to_steps.rows()),
            means: zeros.clone(),
            information: zeros.clone(),
            weight: 1.0,
            steps: zeros.clone(),
            ratios: zeros,
            to_steps,
            mixture,
        }
    }

    /// `normal` approximates the posterior of all parameters, given this `weight`.
    pub fn new(mixture: ScaleMixture<'a>, weight: f64, normal: &Affine, control: &Control) -> Result<Self> {
        let covariance = mixture.covariance(&normal.factor, control)?;
        let with_steps = covariance.product(&mixture.steps.transpose(), control)?;
        let axes = mixture.steps.product(&with_steps, control)?.eigenvectors();
        let axes = axes.unwrap_or_else(|| Matrix::identity(mixture.steps.rows()));
        let mut new = Self {
            to_steps: axes.cross_product(mixture.steps, control)?,
            back: with_steps.product(&axes, control)?,
            weight,
            ..Self::blank(mixture)
        };
        new.means = new.to_steps.times(&normal.centre[new.mixture.place.clone()]);
        for (i, information) in new.information.iter_mut().enumerate() {
            let variance = new.to_steps.times(new.back.column(i))[i];
            new.back.column_mut(i).iter_mut().for_each(|entry| *entry /= variance);
            *information = (variance.recip() - weight).max(0.0);
        }
        Ok(new)
    }

    /// About the standard deviation of the weight's coordinate, whose centre is zero.
    pub fn spread(&self) -> f64 {
        let edf: f64 = self.information.iter().map(|own| own / (own + self.weight)).sum();
        LN_2 * (2.0 / (self.mixture.df + edf)).sqrt()
    }

    /// The weight at its coordinate `u`, the slope of its log, and the slope of the log of that. The weight grows as
    /// `u²`, which gives a gamma's upper tail the shape of a normal's. On a log scale that tail is a wall.
    fn weight_at(&self, u: f64) -> (f64, f64, f64) {
        let (root, rate) = (u.exp().ln_1p(), (1.0 + (-u).exp()).recip());
        (self.weight * (root / LN_2).powi(2), 2.0 * rate / root, 1.0 - rate - rate / root)
    }

    /// Moves its parameters in `x`. Returns the log density of the weight's coordinate `u` given them, and the log Jacobian.
    fn forward(&mut self, u: f64, x: &mut [f64]) -> f64 {
        let (own, (weight, mut jacobian, _)) = (&mut x[self.mixture.place.clone()], self.weight_at(u));
        let mut change = self.to_steps.times(own);
        for (i, change) in change.iter_mut().enumerate() {
            let ratio = ((self.information[i] + self.weight) / (self.information[i] + weight)).sqrt();
            (self.steps[i], self.ratios[i]) = (ratio * (*change + (ratio - 1.0) * self.means[i]), ratio);
            (*change, jacobian) = (self.steps[i] - *change, jacobian * ratio);
        }
        self.back.add_product(&change, own);
        let (shape, rate) = self.mixture.gamma(&self.steps);
        jacobian.ln() + shape * (rate * weight).ln() - rate * weight
    }

    /// After [`Self::forward`]: adds its gradient to that in `x`, and turns both into one in the coordinates. Returns
    /// the slope in `u`.
    fn pull_back(&self, u: f64, gradient: &mut [f64]) -> f64 {
        let (own, (weight, slope, bend)) = (&mut gradient[self.mixture.place.clone()], self.weight_at(u));
        let (shape, rate) = self.mixture.gamma(&self.steps);
        let (mut by, mut by_weight) = (self.back.transpose_times(own), shape - rate * weight);
        for (i, by) in by.iter_mut().enumerate() {
            let (by_step, ratio) = (*by + self.steps[i] * (shape / rate - weight), self.ratios[i]);
            let by_log_ratio = 1.0 + by_step * (self.steps[i] + ratio * ratio * self.means[i]);
            by_weight -= 0.5 * by_log_ratio * weight / (self.information[i] + weight);
            *by = ratio * by_step - *by;
        }
        own.iter_mut().enumerate().for_each(|(j, slope)| *slope += dot(self.to_steps.column(j), &by));
        by_weight * slope + bend
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.to_steps.values);
        tape.slice(&mut self.back.values);
        tape.slice(&mut self.means);
        tape.slice(&mut self.information);
        tape.number(&mut self.weight);
    }
}

/// Its parameters are the transported ones of `inner`, and then a coordinate for the weight of each mixture.
pub struct Mixed<'a, D> {
    pub inner: D,
    pub transports: Vec<MixtureTransport<'a>>,
    x: Vec<f64>,
}

impl<'a, D: Gradient> Mixed<'a, D> {
    pub fn new(inner: D, transports: Vec<MixtureTransport<'a>>) -> Self {
        Self { x: vec![0.0; inner.dim()], inner, transports }
    }

    fn forward(&mut self, point: &[f64]) -> f64 {
        let (own, weights) = point.split_at(self.x.len());
        self.x.copy_from_slice(own);
        let each = self.transports.iter_mut().zip(weights);
        each.map(|(transport, &u)| transport.forward(u, &mut self.x)).sum()
    }

    /// The inner parameters at `point`.
    pub fn place(&mut self, point: &[f64]) -> &[f64] {
        self.forward(point);
        &self.x
    }
}

impl<D: Gradient> Density for Mixed<'_, D> {
    fn dim(&self) -> usize {
        self.x.len() + self.transports.len()
    }

    fn log_density(&mut self, point: &[f64], control: &Control) -> Result<f64> {
        let value = self.forward(point);
        Ok(if value.is_finite() {
            value + self.inner.log_density(&self.x, control)?
        } else {
            f64::NEG_INFINITY
        })
    }
}

impl<D: Gradient> Gradient for Mixed<'_, D> {
    fn gradient(&mut self, point: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let (value, (gradient, by_weights)) = (self.forward(point), gradient.split_at_mut(self.x.len()));
        if !value.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        let value = value + self.inner.gradient(&self.x, gradient, control)?;
        for ((transport, by_weight), &u) in self.transports.iter().zip(by_weights).zip(&point[self.x.len()..])
        {
            *by_weight = transport.pull_back(u, gradient);
        }
        Ok(value)
    }

    fn is_surrogate(&self) -> bool {
        self.inner.is_surrogate()
    }

    fn correction(&mut self, point: &[f64], control: &Control) -> Result<f64> {
        self.forward(point);
        self.inner.correction(&self.x, control)
    }
}
