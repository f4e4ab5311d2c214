//! Quantile autoregression with any innovation, by an adaptive random walk.

use super::anchored::Anchored;
use super::barrier::{constrained_mode, unconstrained_mode};
use crate::kernel::Density;
use crate::kernel::{Point, RandomWalk, Step};
use crate::numeric::vector::quantile;
use crate::numeric::{Affine, Matrix};
use crate::run::{Chain, Context, Job, Model};
use crate::series::autoregression::{Autoregression, Parameter, Series};
use crate::series::innovation::Innovation;
use crate::{Control, Error, Result, Tape};

/// Below this, rounding error would swamp the differences that Metropolis decides by. Here it is about 1e-4.
const LEAST_LOG_DENSITY: f64 = -1e12;

pub struct Qar<'a, F> {
    pub series: Series<'a>,
    pub parameters: Vec<Parameter>,
    /// Makes each chain's innovation.
    pub innovation: F,
    /// Metropolis steps per iteration.
    pub steps: usize,
    /// Whether as many steps of the [`Anchored`] walk follow them.
    pub anchored: bool,
}

struct QarChain<'a> {
    density: Autoregression<'a>,
    kernel: RandomWalk,
    anchored: Option<Anchored>,
    point: Point,
    steps: usize,
}

impl<F> Qar<'_, F> {
    /// A feasible start near `basis`'s centre. The scale matches the residuals' quartiles, the intercept puts their
    /// `anchor` quantile (the median, or the edge) on the innovation's, and the scale is then widened until every
    /// residual is in the support. With no anchor the intercept stays, as it must where the prior holds it. The floors
    /// and the widening by `1 / 0.7` are round choices, which only set the start.
    fn start_from(
        &self,
        mut basis: Affine,
        anchor: Option<f64>,
        density: &mut Autoregression,
        control: &Control,
    ) -> Result<(Affine, Point)> {
        let mut residuals = self.series.design.residuals(self.series.y, &basis.centre);
        residuals.sort_unstable_by(f64::total_cmp);
        let shape: Vec<f64> = self.parameters.iter().map(|parameter| parameter.start).collect();
        let mut q = [0.0; 3];
        let probability = anchor.unwrap_or(0.5).max(0.1 / residuals.len() as f64);
        density.innovation.quantiles(&shape, &[probability, 0.25, 0.75], &mut q)?;
        let range = residuals[residuals.len() - 1] - residuals[0];
        let mut spread = (quantile(&residuals, 0.75) - quantile(&residuals, 0.25)).max(1e-3 * range);
        let (mut intercept, p) = (basis.centre[0], basis.dim());
        match anchor {
            Some(anchor) => intercept += quantile(&residuals, anchor),
            None => (q[0], spread) = (0.0, spread.max(quantile(&residuals, 0.5).abs())),
        }
        let mut gamma = (q[2] - q[1]) / (spread + self.series.rate / residuals.len() as f64);
        let mut point = Point { x: vec![0.0; density.dim()], log_density: f64::NEG_INFINITY };
        for _ in 0..100 {
            (basis.centre[0], point.x[p]) = (intercept - q[0] / gamma, gamma.ln());
            density.basis = basis.clone();
            point.log_density = density.log_density(&point.x, control)?;
            if point.log_density.is_finite() {
                break;
            }
            gamma *= 0.7;
        }
        Ok((basis, point))
    }
}

impl<'a, F: Fn() -> Box<dyn Innovation + 'a>> Model for Qar<'a, F> {
    fn width(&self) -> usize {
        self.series.design.columns + 1 + self.parameters.len()
    }

    fn chain(&self, _: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (Series { design, y, prior, rate }, control) = (&self.series, context.control);
        let mut density = Autoregression::new(&self.series, &self.parameters, (self.innovation)());
        // Least squares suits innovations with two tails, the constrained mode those with an edge.
        let central = unconstrained_mode(design, y, prior, *rate, control)?.0;
        let edge = constrained_mode(design, y, prior, *rate, control)?;
        let mut best = self.start_from(central.clone(), Some(0.5), &mut density, control)?;
        for (basis, anchor) in [(central, None), (edge.clone(), Some(0.0)), (edge, None)] {
            let other = self.start_from(basis, anchor, &mut density, control)?;
            if other.1.log_density > best.1.log_density {
                best = other;
            }
        }
        let mut point;
        (density.basis, point) = best;
        if !point.log_density.is_finite() {
            return Err(Error::invalid(
                "No start has a finite likelihood: check the `family` and its `parameters`.",
            ));
        }
        if point.log_density < LEAST_LOG_DENSITY {
            return Err(Error::invalid(
                "The series lies too far from what the prior allows: rescale `y`, or set `prior_sd = Inf`.",
            ));
        }
        let scales: Vec<f64> = (0..density.dim())
            .map(|j| if j < design.columns { 1.0 } else { (y.len() as f64).sqrt().recip() })
            .collect();
        // The start is dispersed, by less and less until its log density falls by under 5 for each parameter. That and
        // the 20 tries are round choices.
        for halvings in 0..20 {
            let jitter = point
                .x
                .iter()
                .zip(&scales)
                .map(|(x, scale)| x + scale * context.rng.normal() * 0.5f64.powi(halvings));
            let x: Vec<f64> = jitter.collect();
            let log_density = density.log_density(&x, control)?;
            if log_density > point.log_density - 5.0 * x.len() as f64 {
                point = Point { x, log_density };
                break;
            }
        }
        let kernel =
            RandomWalk::new(Step { factor: Matrix::diagonal(&scales), uniform: false, adapt: true }, 0);
        let anchored = self.anchored.then(|| Anchored::new(scales.len()));
        Ok(Box::new(QarChain { density, kernel, anchored, point, steps: self.steps }))
    }
}

impl Chain for QarChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let control = context.control;
        (0..self.steps).try_for_each(|_| {
            self.kernel.step(&mut self.point, |x| self.density.log_density(x, control), context)
        })?;
        let Some(anchored) = &mut self.anchored else { return Ok(()) };
        anchored.steps(self.steps, &mut self.point, &mut self.density, context)
    }

    fn write(&self, row: &mut [f64]) {
        self.density.write(&self.point.x, row);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.density.basis.persist(tape);
        self.point.persist(tape);
        self.kernel.persist(tape);
        self.anchored.iter_mut().for_each(|anchored| anchored.persist(tape));
        Ok(())
    }
}
