//! The posterior of a quantile regression, with no latent variables.
//!
//! Observed rows enter through the screened loss `S`, censored ones through the distribution
//! function. With no censored rows the scale integrates out, leaving a power of `S`.

use super::approximation::Approximation;
use super::quantile::QuantileTarget;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::numeric::{Affine, Matrix, NormalPrior};
use crate::regression::likelihood::{Censored, Reader, Screen, Workspace};
use crate::regression::prior::Scale;
use crate::{Control, Result, Rng};
use std::sync::Arc;

/// How the scale enters.
enum Treatment {
    Fixed(f64),
    /// Given `β`, the scale is inverse gamma with this shape, and rate `rate + ΔS`.
    Collapsed {
        shape: f64,
        rate: f64,
    },
    /// The last coordinate `t` gives `σ = centre * exp(spread * t)`.
    Sampled {
        shape: f64,
        rate: f64,
        centre: f64,
        spread: f64,
    },
}

/// What the chains of one quantile share.
pub struct ScreenedRows<'a> {
    screen: Screen<'a>,
    censored: Censored,
    prior: NormalPrior,
    treatment: Treatment,
    rough_sigma: f64,
}

impl<'a> ScreenedRows<'a> {
    pub fn new(target: &QuantileTarget<'a>, fit: Approximation, control: &Control) -> Result<Self> {
        let QuantileTarget { data, tau, scale, .. } = *target;
        let censored = Censored::new(&data, tau, &fit.preconditioner, control)?;
        let prior = target.prior.normal.in_basis(&fit.preconditioner, control)?;
        let screen = Screen::new(data, tau, fit.preconditioner, control)?;
        let treatment = match scale {
            Scale::Fixed(sigma) => Treatment::Fixed(sigma),
            Scale::Estimated { shape, rate } => {
                let (shape, rate) = (shape + data.observed_weight(), rate + screen.at_centre);
                if censored.count == 0 {
                    Treatment::Collapsed { shape, rate }
                } else {
                    Treatment::Sampled {
                        shape,
                        rate,
                        centre: fit.sigma,
                        spread: (shape + 1.0).sqrt().recip(),
                    }
                }
            }
        };
        Ok(Self { screen, censored, prior, treatment, rough_sigma: fit.sigma })
    }
}

pub struct ScreenedDensity<'a> {
    shared: Arc<ScreenedRows<'a>>,
    reader: Reader,
    workspace: Workspace,
    prior_residual: Vec<f64>,
    other_work: f64,
}

impl<'a> ScreenedDensity<'a> {
    pub fn new(shared: Arc<ScreenedRows<'a>>) -> Self {
        Self {
            reader: shared.screen.reader(),
            workspace: Workspace::default(),
            prior_residual: shared.prior.target.clone(),
            other_work: 0.0,
            shared,
        }
    }

    pub fn approximation(&self) -> Approximation {
        Approximation {
            preconditioner: self.shared.screen.preconditioner.clone(),
            sigma: self.shared.rough_sigma,
        }
    }

    /// Turns the first coordinates into the coefficients.
    pub fn preconditioner(&self) -> &Affine {
        &self.shared.screen.preconditioner
    }

    /// The scale at `x`, drawn from its conditional where it was integrated out.
    #[inline]
    pub fn scale(&self, x: &[f64], log_density: f64, rng: &mut Rng) -> f64 {
        match self.shared.treatment {
            Treatment::Fixed(sigma) => sigma,
            Treatment::Sampled { centre, spread, .. } => centre * (spread * x[x.len() - 1]).exp(),
            Treatment::Collapsed { shape, rate } => {
                let log_likelihood = log_density - self.shared.prior.log_density(x);
                rate * (-log_likelihood / shape).exp() / rng.gamma(shape)
            }
        }
    }

    #[inline]
    fn evaluate<const GRADIENT: bool>(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let shared = self.shared.as_ref();
        let p = shared.screen.preconditioner.dim();
        let (u, (gradient, by_scale)) = (&x[..p], gradient.split_at_mut(if GRADIENT { p } else { 0 }));
        let change = shared.screen.change::<GRADIENT>(u, gradient, &mut self.reader, control)?;
        let (mut value, sigma) = match shared.treatment {
            Treatment::Fixed(sigma) => (-change / sigma, sigma),
            Treatment::Collapsed { shape, rate } => {
                (-shape * (change / rate).ln_1p(), (rate + change) / shape)
            }
            Treatment::Sampled { shape, rate, centre, spread } => {
                let sigma = centre * (spread * x[p]).exp();
                (-shape * spread * x[p] - (rate + change) / sigma, sigma)
            }
        };
        let precision = sigma.recip();
        gradient.iter_mut().for_each(|slope| *slope *= -precision);

        let mut by_log_scale = 0.0;
        if shared.censored.count > 0 {
            let sums = shared.censored.evaluate::<GRADIENT>(u, precision, gradient, &mut self.workspace);
            (value, by_log_scale) = (value + sums[0], sums[1]);
        }
        if let (Treatment::Sampled { shape, rate, spread, .. }, [by_scale]) = (&shared.treatment, by_scale) {
            *by_scale = spread * (by_log_scale - shape + (rate + change) * precision);
        }

        if !self.prior_residual.is_empty() {
            self.prior_residual.copy_from_slice(&shared.prior.target);
            for (j, u) in u.iter().enumerate() {
                add_scaled(&mut self.prior_residual, -u, shared.prior.root.column(j));
            }
            value -= 0.5 * norm_squared(&self.prior_residual);
            add_transposed(gradient, &shared.prior.root, &self.prior_residual);
        }
        // Logarithms and random variates, priced in vectorised multiply-adds. The prices are round choices, which serve
        // only to choose between kernels.
        self.other_work += (600 + 60 * p + shared.censored.work(p)) as f64;
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }
}

/// `out += matrix' * x`.
#[inline]
fn add_transposed(out: &mut [f64], matrix: &Matrix, x: &[f64]) {
    out.iter_mut().enumerate().for_each(|(j, out)| *out += dot(matrix.column(j), x));
}

impl Density for ScreenedDensity<'_> {
    fn dim(&self) -> usize {
        self.shared.screen.preconditioner.dim()
            + usize::from(matches!(self.shared.treatment, Treatment::Sampled { .. }))
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.evaluate::<false>(x, &mut [], control)
    }
}

impl Gradient for ScreenedDensity<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        self.evaluate::<true>(x, gradient, control)
    }

    fn has_guide(&self) -> bool {
        // Censored rows would be read twice.
        self.shared.screen.is_wide() && self.shared.censored.count == 0
    }

    fn guide(&mut self, x: &[f64], step: f64, gradient: &mut [f64], control: &Control) -> Result<()> {
        let ScreenedRows { screen, treatment, prior, .. } = self.shared.as_ref();
        screen.guide(x, step, gradient, &mut self.reader, control)?;
        let precision = match *treatment {
            Treatment::Fixed(sigma) | Treatment::Sampled { centre: sigma, .. } => sigma.recip(),
            // Near the normal, the loss rises by half the squared distance times the scale. The floor is a round choice
            // that keeps the guide pointing inwards.
            Treatment::Collapsed { shape, rate } => (shape - 0.5 * norm_squared(x)).max(0.3 * shape) / rate,
        };
        gradient.iter_mut().for_each(|slope| *slope *= -precision);
        if !prior.target.is_empty() {
            prior.add_gradient(x, gradient);
        }
        Ok(())
    }

    fn work(&self) -> f64 {
        self.reader.read + self.other_work
    }
}
