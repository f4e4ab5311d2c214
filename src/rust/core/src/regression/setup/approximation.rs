//! Finds a preconditioner for the posterior of a quantile regression. It decides speed, never the answer.

use super::newton::{Remainder, Smoother};
use crate::numeric::NormalPrior;
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Affine, Matrix, Triangle};
use crate::regression::likelihood::{Laplace, check_loss};
use crate::regression::prior::Scale;
use crate::regression::target::Approximation;
use crate::regression::terms::{Data, Rows};
use crate::{Control, Result, Rng};

struct Problem<'a> {
    data: &'a Data<'a>,
    tau: f64,
    prior: &'a NormalPrior,
    scale: Scale,
    control: &'a Control,
}

/// A guess at the scale, from a `spread` of the errors. The mean check loss of a normal at its median is 0.4 sd.
pub fn rough_scale(scale: Scale, spread: f64) -> f64 {
    scale.fixed().unwrap_or(0.4 * spread)
}

/// `root` is the triangular factor of the weighted `[X y]`, with any finite stand-in for a censored
/// `y`, and `spread` is a rough positive scale of the errors.
pub fn approximate(
    data: &Data,
    tau: f64,
    prior: &NormalPrior,
    scale: Scale,
    (root, spread): (&Matrix, f64),
    control: &Control,
) -> Result<Approximation> {
    let sigma = rough_scale(scale, spread);
    // The precision is `X'X f / σ`, where the density `f` is about `0.4 / spread` at the median of a normal.
    let sd = (sigma * spread / 0.4).sqrt().max(sigma);
    let start = Approximation {
        preconditioner: prior.update(Triangle(root.clone().scaled(sd.recip())), control)?,
        sigma,
    };
    let problem = Problem { data, tau, prior, scale, control };
    if let Some(limits) = data.limits {
        return problem.powell(limits, &start);
    }
    let (n, p) = (data.design.rows as f64, data.design.columns as f64);
    // The subsample grows as `n^(2/3)` (Portnoy and Koenker 1997). The rest are round choices: it has ten rows beyond
    // the quantile for each coefficient, and is used only where it saves most of a long pass.
    let sample = (n.powf(2.0 / 3.0) * p.sqrt()).max(10.0 * p / tau.min(1.0 - tau));
    if n > 4.0 * sample && n > 2000.0 {
        problem.in_stages(&start, (n / sample) as usize)
    } else {
        problem.all_rows(&start)
    }
}

impl Problem<'_> {
    fn smoother<'a>(&self, rows: &'a Rows, basis: &Affine) -> Result<Smoother<'a>> {
        Ok(Smoother {
            rows,
            remainder: Remainder::none(basis.dim()),
            prior: self.prior.in_basis(basis, self.control)?,
            scale: self.scale,
            laplace: Laplace::of(self.data, self.tau),
            least_widening: 1.0,
        })
    }

    fn refine(&self, smoother: &Smoother, start: &Approximation, widening: f64) -> Result<Approximation> {
        let (basis, sigma) = smoother.fit(start.sigma, widening, self.control)?;
        Ok(Approximation { preconditioner: start.preconditioner.compose(&basis, self.control)?, sigma })
    }

    fn all_rows(&self, start: &Approximation) -> Result<Approximation> {
        let rows = Rows::filter(self.data, &start.preconditioner, self.control, |_| true)?;
        self.refine(&self.smoother(&rows, &start.preconditioner)?, start, f64::INFINITY)
    }

    /// Fits one row in every `stride`, then only the rows near that fit (after Portnoy and
    /// Koenker 1997), widening the band if the fit leaves it.
    fn in_stages(&self, start: &Approximation, stride: usize) -> Result<Approximation> {
        let mut rng = Rng::stream(&[]);
        let sample: Vec<usize> =
            (0..self.data.design.rows / stride).map(|k| k * stride + rng.index(stride)).collect();
        let mut rows = Rows::select(self.data, &sample, &start.preconditioner, self.control)?;
        rows.weights.iter_mut().for_each(|weight| *weight *= stride as f64);
        let widening = (stride as f64).sqrt();
        let smoother = Smoother { least_widening: widening, ..self.smoother(&rows, &start.preconditioner)? };
        let mut fit = self.refine(&smoother, start, f64::INFINITY)?;
        // A censored row is never linear, so none can be left out.
        if self.data.has_censored_rows() {
            let rows = Rows::filter(self.data, &fit.preconditioner, self.control, |_| true)?;
            return self.refine(&self.smoother(&rows, &fit.preconditioner)?, &fit, widening);
        }

        // The widths, in the subsample's standard deviations, are round choices. They trade rows kept against refits.
        for band in [5.0, 12.0, 40.0].map(|width| width * widening) {
            let (rows, remainder) = self.near(&fit.preconditioner, band)?;
            let radius = remainder.radius;
            let next = self.refine(
                &Smoother { remainder, ..self.smoother(&rows, &fit.preconditioner)? },
                &fit,
                widening,
            )?;
            if norm_squared(&fit.preconditioner.coordinates(&next.preconditioner.centre)).sqrt() <= radius {
                return Ok(next);
            }
        }
        fit.preconditioner.factor = start.preconditioner.factor.clone();
        self.all_rows(&fit)
    }

    /// The rows within `band` standard deviations of their fitted value, and the rest summed. The radius is a round
    /// choice, at which a typical row has moved half way across the band.
    fn near(&self, basis: &Affine, band: f64) -> Result<(Rows, Remainder)> {
        let data = self.data;
        let mut remainder =
            Remainder { radius: 0.5 * band * (basis.dim() as f64).sqrt(), ..Remainder::none(basis.dim()) };
        let slabs =
            data.design.whiten(basis, self.control, |found: &mut (Vec<usize>, Remainder), chunk| {
                let ((indices, remainder), mut pull) = (found, Vec::with_capacity(chunk.fitted.len()));
                for (i, (fitted, norm)) in (chunk.start..).zip(chunk.fitted.iter().zip(&chunk.norms)) {
                    let (residual, mut weight) = (data.lower[i] - fitted, data.weights[i]);
                    if residual.abs() < band * norm {
                        indices.push(i);
                        weight = 0.0;
                    }
                    let score = weight * (self.tau - f64::from(u8::from(residual < 0.0)));
                    remainder.loss += score * residual;
                    remainder.weight += weight;
                    pull.push(-score);
                }
                remainder.slope.resize(basis.dim(), 0.0);
                add_scaled(&mut remainder.slope, 1.0, &chunk.z.transpose_times(&pull));
            })?;
        let mut indices = Vec::new();
        for (near, far) in slabs {
            indices.extend(near);
            remainder.loss += far.loss;
            remainder.weight += far.weight;
            add_scaled(&mut remainder.slope, 1.0, &far.slope);
        }
        Ok((Rows::select(data, &indices, basis, self.control)?, remainder))
    }

    /// Powell's loss is not convex. From each of two convex fits, the latent model's and one that ignores censoring,
    /// refit the rows whose fitted quantile is uncensored while the loss falls (Buchinsky 1994), and keep the best. The
    /// 12 refits, the least fall of 0.1 scales, the floor on the scale and the widening of 2 are round choices.
    fn powell(&self, (left, right): (&[f64], &[f64]), start: &Approximation) -> Result<Approximation> {
        let data = self.data;
        let open = |limits: &[f64], end: f64| -> Vec<f64> {
            data.lower.iter().zip(limits).map(|(&y, &limit)| if y == limit { end } else { y }).collect()
        };
        let (lower, upper) = (open(left, f64::NEG_INFINITY), open(right, f64::INFINITY));
        let latent = Data { lower: &lower, upper: &upper, ..*data };
        let loss = |fitted: &[f64]| -> f64 {
            (0..)
                .zip(fitted)
                .map(|(i, &fitted)| {
                    data.weights[i] * check_loss(data.lower[i] - data.clamp(i, fitted), self.tau)
                })
                .sum()
        };
        let mut best = (f64::INFINITY, start.clone());
        for convex in [&latent, data] {
            let (mut fit, mut previous) = (Problem { data: convex, ..*self }.all_rows(start)?, f64::INFINITY);
            for _ in 0..12 {
                let fitted = data.design.times(&fit.preconditioner.centre);
                let total = loss(&fitted);
                let sigma = match self.scale {
                    Scale::Fixed(sigma) => sigma,
                    Scale::Estimated { shape, rate } => {
                        ((total + rate) / (data.observed_weight() + shape)).max(1e-3 * fit.sigma)
                    }
                };
                // The first fit's covariance belongs to another likelihood, so a refit wins ties.
                let score =
                    total + if previous.is_finite() { 0.0 } else { sigma * fit.preconditioner.dim() as f64 };
                if score < best.0 {
                    best = (score, fit.clone());
                }
                let rows = Rows::filter(data, &fit.preconditioner, self.control, |i| {
                    fitted[i] > left[i] && fitted[i] < right[i]
                })?;
                if total > previous - 0.1 * sigma || rows.len() <= fit.preconditioner.dim() {
                    break;
                }
                (previous, fit.sigma) = (total, sigma);
                let smoother =
                    Smoother { scale: Scale::Fixed(sigma), ..self.smoother(&rows, &fit.preconditioner)? };
                fit = self.refine(&smoother, &fit, 2.0)?;
            }
        }
        Ok(best.1)
    }
}
