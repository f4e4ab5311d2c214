//! Normal linear regression with a flat prior on the coefficients and the variance.

use super::simple::Simple;
use crate::Result;
use crate::numeric::Affine;
use crate::numeric::vector::norm_squared;
use crate::run::Context;

pub struct Linear {
    /// The least-squares fit, with a factor of `(X'X)⁻¹`.
    fit: Affine,
    /// The variance's marginal posterior is inverse gamma with this shape and rate.
    shape: f64,
    rate: f64,
    /// For the independence sampler, the standard deviation of each coefficient's proposal.
    proposal_sd: Option<Vec<f64>>,
}

impl Linear {
    pub fn new(fit: Affine, residual_squares: f64, residual_df: f64, independence: bool) -> Self {
        let rows = fit.factor.transpose();
        let error = |j: usize| (norm_squared(rows.column(j)) * residual_squares / residual_df).sqrt();
        let proposal_sd = independence.then(|| (0..fit.dim()).map(error).collect());
        Self { fit, shape: 0.5 * residual_df - 1.0, rate: 0.5 * residual_squares, proposal_sd }
    }

    /// The log of posterior over proposal density. The variance is proposed from its marginal
    /// posterior, which cancels.
    fn log_weight(&self, state: &[f64], sd: &[f64]) -> f64 {
        let (beta, variance) = (&state[..sd.len()], state[sd.len()]);
        let proposal: f64 = beta
            .iter()
            .zip(&self.fit.centre)
            .zip(sd)
            .map(|((beta, centre), sd)| ((beta - centre) / sd).powi(2))
            .sum();
        0.5 * (proposal
            - sd.len() as f64 * variance.ln()
            - norm_squared(&self.fit.coordinates(beta)) / variance)
    }
}

impl Simple for Linear {
    fn guess(&self) -> Vec<f64> {
        [&self.fit.centre[..], &[self.rate / self.shape]].concat()
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        let (p, variance) = (self.fit.dim(), self.rate / context.rng.gamma(self.shape));
        let Some(sd) = &self.proposal_sd else {
            self.fit.place(&context.rng.normals(p, variance.sqrt()), state);
            state[p] = variance;
            return Ok(());
        };
        let coefficients =
            self.fit.centre.iter().zip(sd).map(|(centre, sd)| centre + sd * context.rng.normal());
        let proposal: Vec<f64> = coefficients.chain([variance]).collect();
        if context.decide(0, self.log_weight(&proposal, sd) - self.log_weight(state, sd), state, &proposal).0
        {
            state.copy_from_slice(&proposal);
        }
        Ok(())
    }
}
