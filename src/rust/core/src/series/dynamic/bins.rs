//! Least-squares fits of the regimes, for a few dozen stretches of the threshold. A chain holds its parameters as
//! standard scores under these, so that they follow when the threshold jumps. A poor fit costs time, never exactness.

use super::Dynamics;
use crate::numeric::{Affine, Matrix, Triangle};
use crate::series::autoregression::Series;
use crate::{Control, Result, Rng, Tape};

/// One regime's coefficients, and the log of its errors' standard deviation.
#[derive(Clone)]
pub struct Fit {
    pub normal: Affine,
    pub log_sd: f64,
}

#[derive(Clone)]
pub struct Bins<'a> {
    edges: &'a [f64],
    /// For each bin, each regime's fit.
    pub fits: Vec<Vec<Fit>>,
    /// The chance of proposing each bin or an earlier one.
    cumulative: Vec<f64>,
}

impl<'a> Bins<'a> {
    /// Without a threshold there is one bin, of one regime.
    pub fn new(series: &Series, dynamics: &'a Dynamics, control: &Control) -> Result<Self> {
        let (design, edges, p) = (&series.design, dynamics.edges, series.design.columns);
        let fit = |triangle: &Triangle, rows: usize| -> Result<Fit> {
            // The floor, a round choice, keeps an exact fit from having no spread.
            let sd = (triangle.0[(p, p)].abs() / (rows as f64).sqrt()).max(1e-3 * dynamics.start.sqrt());
            let normal = series.prior.update(Triangle(triangle.0.clone().scaled(sd.recip())), control)?;
            Ok(Fit { normal, log_sd: sd.ln() })
        };
        if edges.is_empty() {
            let whole = fit(&design.triangle(dynamics.winsorised, |_| 1.0, control)?, design.rows)?;
            return Ok(Self { edges, fits: vec![vec![whole]], cumulative: vec![1.0] });
        }
        let count = edges.len() - 1;
        let mut stretches = vec![Vec::new(); count + 1];
        for (i, at) in dynamics.switch.iter().enumerate() {
            stretches[edges[..count].partition_point(|edge| edge < at)].push(i);
        }
        let (mut fits, mut logs) = (vec![Vec::new(); count], vec![0.0; count]);
        for upper in [false, true] {
            let (mut triangle, mut rows) = (Triangle::new(p + 1), 0);
            for bin in (0..count).map(|k| if upper { count - 1 - k } else { k }) {
                let own = &stretches[bin + usize::from(upper)];
                let entry =
                    |i: usize, j: usize| if j < p { design.column(j) } else { dynamics.winsorised }[own[i]];
                triangle.absorb(&mut Matrix::from_fn(own.len(), p + 1, entry), control)?;
                rows += own.len();
                let found = fit(&triangle, rows)?;
                logs[bin] += found.normal.factor.log_diagonal() - rows as f64 * found.log_sd;
                fits[bin].push(found);
            }
        }
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        // The proposal is tempered and mixed with equal chances, as the normal fits may be too sure. The power of 0.6
        // and the share of 0.15 are round choices.
        let weights: Vec<f64> =
            (0..count).map(|k| (edges[k + 1] - edges[k]) * (0.6 * (logs[k] - top)).exp()).collect();
        let total: f64 = weights.iter().sum();
        let chances = weights.iter().map(|weight| 0.85 * weight / total + 0.15 / count as f64);
        let cumulative = chances
            .scan(0.0, |sum, chance| {
                *sum += chance;
                Some(*sum)
            })
            .collect();
        Ok(Self { edges, fits, cumulative })
    }

    /// The bin of a threshold, if the prior allows it.
    pub fn holding(&self, threshold: f64) -> Option<usize> {
        self.edges
            .partition_point(|&edge| edge <= threshold)
            .checked_sub(1)
            .filter(|&bin| bin < self.fits.len())
    }

    /// The log of the volume that a bin's standard scores stand for.
    pub fn log_volume(&self, bin: usize) -> f64 {
        self.fits[bin].iter().map(|fit| fit.normal.factor.log_diagonal()).sum()
    }

    pub fn propose(&self, rng: &mut Rng) -> f64 {
        let bin = rng.categorical(&self.cumulative);
        self.edges[bin] + rng.uniform() * (self.edges[bin + 1] - self.edges[bin])
    }

    /// The log density of that proposal in a bin.
    pub fn log_proposal(&self, bin: usize) -> f64 {
        let chance = self.cumulative[bin] - if bin > 0 { self.cumulative[bin - 1] } else { 0.0 };
        (chance / (self.edges[bin + 1] - self.edges[bin])).ln()
    }

    /// The start of the likeliest bin.
    pub fn best(&self) -> f64 {
        let best =
            (0..self.fits.len()).max_by(|&a, &b| self.log_proposal(a).total_cmp(&self.log_proposal(b)));
        self.edges[best.unwrap_or(0)]
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.cumulative);
        for fit in self.fits.iter_mut().flatten() {
            fit.normal.persist(tape);
            tape.number(&mut fit.log_sd);
        }
    }
}
