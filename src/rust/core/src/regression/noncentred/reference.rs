//! The normal approximation from which the non-centred coordinates are made.

use super::shrunk::Margin;
use super::transport::Transport;
use crate::numeric::{Affine, Matrix};
use crate::regression::prior::{Prior, penalty_weight};
use crate::regression::setup::Penalised;
use crate::{Control, Result};

#[derive(Clone)]
pub struct Reference<'a> {
    /// `None` under a normal prior, when the coordinates are the inner density's own.
    pub transport: Option<Transport<'a>>,
    pub margin: Margin,
    /// For the kernel.
    pub preconditioner: Affine,
}

impl<'a> Reference<'a> {
    /// `fit` is under [`Prior::stand_in`]. `coefficients` turns the first of its parameters into the coefficients.
    pub fn new(prior: &'a Prior, coefficients: &Affine, fit: Penalised, control: &Control) -> Result<Self> {
        if prior.is_normal() {
            return Ok(Self { transport: None, margin: Margin::blank(0, 0), preconditioner: fit.normal });
        }
        let (theta, shrunk) = fit.theta.split_at(prior.smooths.dim());
        // A log sd from `edf` normal values has a variance near 1 / (2 edf). It is widened, as the data blur them. The
        // 1.5 in place of 2, and the 1 for the prior, are round choices.
        let spreads = fit.edf[..theta.len()].iter().map(|edf| (1.0 + 1.5 * edf).sqrt().recip());
        let scales: Vec<f64> = std::iter::repeat_n(1.0, fit.normal.dim()).chain(spreads).collect();
        let centre = [&vec![0.0; fit.normal.dim()][..], theta].concat();
        let transport = Transport::new(prior, coefficients, &fit, control)?;
        let ridge = prior
            .shrunk()
            .into_iter()
            .zip(shrunk)
            .map(|((_, unit), &theta)| penalty_weight(theta - unit.ln()));
        let (margin, preconditioner) =
            (transport.margin(ridge.collect()), Affine { centre, factor: Matrix::diagonal(&scales) });
        Ok(Self { transport: Some(transport), margin, preconditioner })
    }

    /// One to be restored, about a point `x` at which the inner density is finite.
    pub fn blank(prior: &'a Prior, x: Vec<f64>) -> Self {
        let transport = (!prior.is_normal()).then(|| Transport::blank(prior, x.len()));
        let margin = Margin::blank(x.len(), prior.shrunk().len());
        let centre = [x, prior.smooths.guess()].concat();
        Self { transport, margin, preconditioner: Affine { factor: Matrix::identity(centre.len()), centre } }
    }
}
