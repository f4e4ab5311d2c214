//! The posterior of such a series given its threshold.
//!
//! Each regime has its coefficients' standard scores, then the log of `γ` times the fit's standard deviation, then the
//! logits of `b1 / (1 - b2)` and of `b2` if it has them. Here `1 / γ²` is `b0 / (1 - b2)`, the variance after a long
//! calm, which stays well defined however persistent the scale is. The shapes' offsets come last.

use super::Dynamics;
use super::bins::Bins;
use super::likelihood::{Likelihood, Values};
use crate::kernel::{Density, Gradient};
use crate::series::autoregression::{Parameter, Series};
use crate::series::innovation::{Innovation, logistic, logistic_log_density};
use crate::{Control, Result};

pub struct DynamicDensity<'a> {
    series: &'a Series<'a>,
    parameters: &'a [Parameter],
    memory: usize,
    pub likelihood: Likelihood<'a>,
    pub bins: Bins<'a>,
    pub bin: usize,
    values: Values,
    slopes: Values,
}

impl<'a> DynamicDensity<'a> {
    pub fn new(
        (series, dynamics): (&'a Series<'a>, &'a Dynamics<'a>),
        parameters: &'a [Parameter],
        innovation: Box<dyn Innovation + 'a>,
        control: &Control,
    ) -> Result<Self> {
        let bins = Bins::new(series, dynamics, control)?;
        let (regimes, shapes) = (bins.fits[0].len(), vec![0.0; parameters.len()]);
        let values =
            Values { a: vec![vec![0.0; series.design.columns]; regimes], b: vec![[0.0; 3]; regimes], shapes };
        let likelihood = Likelihood::new(series, dynamics, innovation);
        let memory = dynamics.memory;
        Ok(Self { series, parameters, memory, likelihood, bins, bin: 0, slopes: values.clone(), values })
    }

    /// The coordinates of one regime.
    pub fn each(&self) -> usize {
        self.series.design.columns + 1 + self.memory
    }

    /// `γ`, `b1 / (1 - b2)` and `b2`, from a regime's coordinates.
    fn scale(&self, regime: usize, own: &[f64]) -> [f64; 3] {
        let own = &own[self.series.design.columns..];
        let share = |k: usize| own.get(k).map_or(0.0, |&logit| logistic(logit));
        [(own[0] - self.bins.fits[self.bin][regime].log_sd).exp(), share(1), share(2)]
    }

    fn fill(&self, x: &[f64], values: &mut Values) {
        let (regimes, shapes) = x.split_at(x.len() - self.parameters.len());
        for (r, own) in regimes.chunks(self.each()).enumerate() {
            self.bins.fits[self.bin][r].normal.place(own, &mut values.a[r]);
            let [gamma, share, b2] = self.scale(r, own);
            values.b[r] = [(1.0 - b2) / (gamma * gamma), (1.0 - b2) * share, b2];
        }
        for ((out, parameter), &offset) in values.shapes.iter_mut().zip(self.parameters).zip(shapes) {
            *out = parameter.at(offset);
        }
    }

    /// Each regime's coefficients and its `γ` or its `b`, then any `threshold`, then the shapes.
    pub fn row(&self, x: &[f64], threshold: Option<f64>) -> Vec<f64> {
        let (mut values, mut row) = (self.values.clone(), Vec::new());
        self.fill(x, &mut values);
        for (a, b) in values.a.iter().zip(&values.b) {
            row.extend(a);
            if self.memory == 0 { row.push(b[0].sqrt().recip()) } else { row.extend(&b[..=self.memory]) }
        }
        row.into_iter().chain(threshold).chain(values.shapes).collect()
    }

    /// The coordinates in another `bin` of the parameters at `x`.
    pub fn in_bin(&self, x: &[f64], bin: usize) -> Vec<f64> {
        let (mut x, p) = (x.to_vec(), self.series.design.columns);
        let fits = self.bins.fits[self.bin].iter().zip(&self.bins.fits[bin]).filter(|_| bin != self.bin);
        for (own, (from, to)) in x.chunks_mut(self.each()).zip(fits) {
            let scores = to.normal.coordinates(&from.normal.point(own));
            own[..p].copy_from_slice(&scores);
            own[p] += to.log_sd - from.log_sd;
        }
        x
    }
}

impl Density for DynamicDensity<'_> {
    fn dim(&self) -> usize {
        self.values.a.len() * self.each() + self.parameters.len()
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut [], control)
    }
}

impl Gradient for DynamicDensity<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        control.check()?;
        let mut values = std::mem::take(&mut self.values);
        self.fill(x, &mut values);
        self.values = values;
        let (wanted, p, each, rate) =
            (!gradient.is_empty(), self.series.design.columns, self.each(), self.series.rate);
        let mut value = self.likelihood.evaluate(&self.values, wanted.then_some(&mut self.slopes))?;
        for (r, a) in self.values.a.iter().enumerate() {
            let own = &x[r * each..][..each];
            let [gamma, share, b2] = self.scale(r, own);
            // `γ` is exponential, and `b1` and `b2` are uniform where their sum is under 1.
            value += gamma.ln() - rate * gamma + (-b2).ln_1p();
            value += own[p + 1..].iter().map(|&logit| logistic_log_density(logit)).sum::<f64>();
            value += self.series.prior.add_gradient(a, &mut self.slopes.a[r]);
            if !wanted {
                continue;
            }
            let (b, by, out) = (self.values.b[r], self.slopes.b[r], &mut gradient[r * each..][..each]);
            out[..p].copy_from_slice(&self.slopes.a[r]);
            self.bins.fits[self.bin][r].normal.pull_back(out);
            let by_scale = [
                1.0 - rate * gamma - 2.0 * b[0] * by[0],
                1.0 - 2.0 * share + b[1] * (1.0 - share) * by[1],
                1.0 - 3.0 * b2 + b2 * ((1.0 - b2) * by[2] - b[0] * by[0] - b[1] * by[1]),
            ];
            out[p..].copy_from_slice(&by_scale[..=self.memory]);
        }
        for ((j, parameter), by) in
            (x.len() - self.parameters.len()..).zip(self.parameters).zip(&self.slopes.shapes)
        {
            value -= 0.5 * (x[j] / parameter.sd).powi(2);
            // The smooth families' shapes have no bounds.
            if wanted {
                gradient[j] = by - x[j] / (parameter.sd * parameter.sd);
            }
        }
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn work(&self) -> f64 {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::numeric::{Design, Matrix, NormalPrior};
    use crate::series::innovation::ClosedForm;
    use crate::series::inversion::Inverse;
    use crate::series::lambda::GeneralisedLambda;

    #[test]
    fn the_gradient_is_right_for_every_scale_with_or_without_a_threshold() -> Result<()> {
        let (control, rng, n) = (&Control::default(), &mut Rng::stream(&[1]), 43);
        let (y, lags) = (rng.normals(n, 2.0), rng.normals(n, 1.0));
        let x = [vec![1.0; n], lags.clone()].concat();
        let prior = NormalPrior { root: Matrix::identity(2), target: vec![0.0; 2] };
        let series = Series { design: Design::new(&x, n, 2), y: &y, prior, rate: 0.5 };
        let lambda = Parameter { start: -0.2, lower: f64::NEG_INFINITY, upper: f64::INFINITY, sd: 1.0 };
        for case in 0..12 {
            let (memory, edges, shapes) = (case % 3, &[-0.5, 0.0, 0.5][..3 * (case / 3 % 2)], 2 * (case / 6));
            let dynamics = Dynamics {
                memory,
                start: 3.0,
                standardised: memory > 0,
                winsorised: &y,
                switch: &lags,
                edges,
            };
            let innovation: Box<dyn Innovation> = if shapes == 0 {
                Box::new(ClosedForm::Logistic)
            } else {
                Box::new(Inverse::new(GeneralisedLambda))
            };
            let parameters = vec![lambda; shapes];
            let mut density = DynamicDensity::new((&series, &dynamics), &parameters, innovation, control)?;
            density.likelihood.split_at(if edges.is_empty() { f64::INFINITY } else { -0.2 });
            let x = rng.normals(density.dim(), 0.1);
            let mut gradient = x.clone();
            density.gradient(&x, &mut gradient, control)?;
            // The inversion is too coarse for shorter differences.
            for (j, slope) in gradient.iter().enumerate() {
                let mut at = |shift: f64| {
                    let mut moved = x.clone();
                    moved[j] += shift;
                    density.log_density(&moved, control)
                };
                let numerical = (at(1e-3)? - at(-1e-3)?) / 2e-3;
                assert!(
                    (numerical - slope).abs() < 1e-3 * (1.0 + slope.abs()),
                    "{case} {j}: {numerical} {slope}"
                );
            }
        }
        Ok(())
    }
}
