//! The posterior of a quantile autoregression with any innovation.

use super::innovation::{Innovation, logistic, logit};
use crate::kernel::Density;
use crate::numeric::Affine;
use crate::numeric::{Design, NormalPrior};
use crate::{Control, Result};

/// A series as a regression on an intercept and its lags.
#[derive(Clone)]
pub struct Series<'a> {
    pub design: Design<'a>,
    pub y: &'a [f64],
    pub prior: NormalPrior,
    /// The rate of the exponential prior on `γ`, the reciprocal of the scale.
    pub rate: f64,
}

/// A shape parameter. It is sampled on an unbounded scale, where its prior is normal around `start`.
#[derive(Clone, Copy)]
pub struct Parameter {
    pub start: f64,
    pub lower: f64,
    pub upper: f64,
    pub sd: f64,
}

impl Parameter {
    /// The value at `offset` from the start on the unbounded scale.
    pub(super) fn at(&self, offset: f64) -> f64 {
        let (start, lower, upper) = (self.start, self.lower, self.upper);
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => start + offset,
            (true, false) => lower + (start - lower) * offset.exp(),
            (false, true) => upper - (upper - start) * offset.exp(),
            (true, true) => {
                lower + (upper - lower) * logistic(logit((start - lower) / (upper - lower)) + offset)
            }
        }
    }
}

/// The state is the coefficients in `basis`, then `log γ`, then each shape's offset.
pub struct Autoregression<'a> {
    pub series: &'a Series<'a>,
    parameters: &'a [Parameter],
    pub innovation: Box<dyn Innovation + 'a>,
    pub basis: Affine,
    values: Vec<f64>,
    residuals: Vec<f64>,
    terms: Vec<f64>,
}

/// Rows handled between chances to cancel. A round choice.
const BATCH: usize = 1 << 16;

impl<'a> Autoregression<'a> {
    pub fn new(
        series: &'a Series<'a>,
        parameters: &'a [Parameter],
        innovation: Box<dyn Innovation + 'a>,
    ) -> Self {
        let (p, rows) = (series.design.columns, vec![0.0; series.y.len().min(BATCH)]);
        let values = vec![0.0; p + 1 + parameters.len()];
        Self {
            series,
            parameters,
            innovation,
            basis: Affine::identity(p),
            values,
            residuals: rows.clone(),
            terms: rows,
        }
    }

    /// Writes the coefficients, `γ` and the shapes at state `x`.
    pub fn write(&self, x: &[f64], out: &mut [f64]) {
        let p = self.basis.dim();
        self.basis.place(x, out);
        out[p] = x[p].exp();
        for (k, parameter) in (p + 1..).zip(self.parameters) {
            out[k] = parameter.at(x[k]);
        }
    }
}

impl Density for Autoregression<'_> {
    fn dim(&self) -> usize {
        self.basis.dim() + 1 + self.parameters.len()
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        let (series, p) = (self.series, self.basis.dim());
        let mut values = std::mem::take(&mut self.values);
        self.write(x, &mut values);
        self.values = values;
        let (coefficients, gamma, shape) = (&self.values[..p], self.values[p], &self.values[p + 1..]);
        let mut total =
            (series.y.len() + 1) as f64 * x[p] - series.rate * gamma + series.prior.log_density(coefficients);
        total -= self
            .parameters
            .iter()
            .zip(&x[p + 1..])
            .map(|(parameter, offset)| 0.5 * (offset / parameter.sd).powi(2))
            .sum::<f64>();
        for (k, y) in series.y.chunks(BATCH).enumerate() {
            control.check()?;
            let (z, terms) = (&mut self.residuals[..y.len()], &mut self.terms[..y.len()]);
            series.design.combine(k * BATCH, coefficients, z);
            z.iter_mut().zip(y).for_each(|(z, y)| *z = gamma * (y - *z));
            total += self.innovation.total(shape, z, terms, &mut [])?;
        }
        Ok(if total.is_finite() { total } else { f64::NEG_INFINITY })
    }
}
