//! Quantile autoregression by gradient moves, with a scale that may vary and a threshold between two regimes.
//! Innovations that have an edge, or that are written in R, get a random walk.

mod bins;
mod density;
mod dynamics;
mod likelihood;

pub use dynamics::Dynamics;

use super::autoregression::{Parameter, Series};
use super::innovation::Innovation;
use crate::kernel::{Density, NoUTurn, Point, RandomWalk, Step};
use crate::numeric::{Affine, Matrix};
use crate::run::{Chain, Context, Job, Model};
use crate::{Control, Error, Result, Tape};
use density::DynamicDensity;

/// The short moves of the threshold in an iteration. A round choice: each costs a pass over the series.
const NUDGES: usize = 3;

pub struct Dynamic<'a, F> {
    pub series: Series<'a>,
    pub dynamics: Dynamics<'a>,
    pub parameters: Vec<Parameter>,
    /// Makes each chain's innovation.
    pub innovation: F,
    /// Random-walk steps per iteration, or 0 for gradient moves.
    pub steps: usize,
}

enum Kernel<'a> {
    Gradient(Box<NoUTurn<DynamicDensity<'a>>>),
    Walk(Box<(DynamicDensity<'a>, RandomWalk)>, usize),
}

struct DynamicChain<'a> {
    kernel: Kernel<'a>,
    point: Point,
    edges: &'a [f64],
    rows: f64,
    threshold: f64,
}

impl<F> Dynamic<'_, F> {
    /// A point inside the support, and a rough spread for each coordinate. All its numbers are round choices, which
    /// burn-in refines. The spreads fall as `1 / √n`, and a GARCH starts at a typical `b1` of 0.09 and `b2` of 0.82.
    fn start(&self, density: &mut DynamicDensity, control: &Control) -> Result<(Point, Vec<f64>)> {
        let (p, each, memory) = (self.series.design.columns, density.each(), self.dynamics.memory);
        let shapes: Vec<f64> = self.parameters.iter().map(|parameter| parameter.start).collect();
        let standardised = self.dynamics.standardised;
        let [centre, width] = if standardised { [0.0, 1.0] } else { density.likelihood.middle(&shapes)? };
        let unit = (self.series.y.len() as f64).sqrt().recip();
        let mut spreads = vec![(2.0 * unit).min(0.3); density.dim()];
        let mut point = Point { x: vec![0.0; density.dim()], log_density: f64::NEG_INFINITY };
        // Widening the scale about the median brings every residual inside any edge.
        for widening in (0..200).map(|k| 0.2 * f64::from(k)) {
            for (r, fit) in density.bins.fits[density.bin].iter().enumerate() {
                let (own, spreads) = (&mut point.x[r * each..][..each], &mut spreads[r * each..][..each]);
                own[0] = -centre / width * (fit.log_sd + widening).exp() / fit.normal.factor[(0, 0)];
                let log_gamma = width.ln() - widening + 0.2 * memory as f64;
                own[p..].copy_from_slice(&[log_gamma, if memory == 1 { -1.0 } else { 0.0 }, 1.5][..=memory]);
                spreads[..p].fill(1.0);
                spreads[p + 1..].fill((12.0 * unit).min(1.0));
            }
            point.log_density = density.log_density(&point.x, control)?;
            if point.log_density.is_finite() {
                return Ok((point, spreads));
            }
        }
        Err(Error::invalid("No start has a finite likelihood: check the `family` and its `parameters`."))
    }
}

impl<'a, F: Fn() -> Box<dyn Innovation + 'a>> Model for Dynamic<'a, F> {
    fn width(&self) -> usize {
        let each = self.series.design.columns + 1 + self.dynamics.memory;
        self.parameters.len() + if self.dynamics.edges.is_empty() { each } else { 2 * each + 1 }
    }

    fn chain(&self, _: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (control, edges) = (context.control, self.dynamics.edges);
        let mut density = DynamicDensity::new(
            (&self.series, &self.dynamics),
            &self.parameters,
            (self.innovation)(),
            control,
        )?;
        let threshold = if edges.is_empty() { f64::INFINITY } else { density.bins.best() };
        place(&mut density, threshold);
        let (mut point, spreads) = self.start(&mut density, control)?;
        let preconditioner = Affine { centre: point.x.clone(), factor: Matrix::diagonal(&spreads) };
        let scores = context.rng.normals(spreads.len(), 1.0);
        let kernel = if self.steps == 0 {
            let kernel = NoUTurn::new(density, preconditioner, scores, control)?;
            kernel.read(&mut point.x);
            Kernel::Gradient(Box::new(kernel))
        } else {
            let x = preconditioner.point(&scores);
            let log_density = density.log_density(&x, control)?;
            if log_density.is_finite() {
                point = Point { x, log_density };
            }
            let walk =
                RandomWalk::new(Step { factor: preconditioner.factor, uniform: false, adapt: true }, 0);
            Kernel::Walk(Box::new((density, walk)), self.steps)
        };
        Ok(Box::new(DynamicChain { kernel, point, edges, rows: self.series.y.len() as f64, threshold }))
    }
}

fn place(density: &mut DynamicDensity, threshold: f64) {
    density.bin = density.bins.holding(threshold).unwrap_or(0);
    density.likelihood.split_at(threshold);
}

impl<'a> Kernel<'a> {
    fn density(&mut self) -> &mut DynamicDensity<'a> {
        match self {
            Self::Gradient(kernel) => kernel.density(),
            Self::Walk(walk, _) => &mut walk.0,
        }
    }
}

impl DynamicChain<'_> {
    /// Offers the threshold a jump with the standard scores held, and then nudges of every size with the parameters
    /// held.
    fn move_threshold(&mut self, context: &mut Context) -> Result<()> {
        let (density, rng) = (self.kernel.density(), &mut context.rng);
        let range = self.edges[self.edges.len() - 1] - self.edges[0];
        for jump in (0..=NUDGES).map(|k| k == 0) {
            let nudged = self.threshold + range * (0.5 * self.rows).powf(-rng.uniform()) * rng.normal();
            let (to, from) = (if jump { density.bins.propose(rng) } else { nudged }, density.bin);
            let Some(bin) = density.bins.holding(to) else { continue };
            let x = if jump { self.point.x.clone() } else { density.in_bin(&self.point.x, bin) };
            let log_weight = |bin: usize| density.bins.log_volume(bin) - density.bins.log_proposal(bin);
            let correction = if jump { log_weight(bin) - log_weight(from) } else { 0.0 };
            place(density, to);
            let log_density = density.log_density(&x, context.control)?;
            if log_density - self.point.log_density + correction > -rng.exponential() {
                (self.point, self.threshold) = (Point { x, log_density }, to);
            } else {
                place(density, self.threshold);
            }
        }
        Ok(())
    }
}

impl Chain for DynamicChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let control = context.control;
        match &mut self.kernel {
            Kernel::Gradient(kernel) => {
                if !self.edges.is_empty() {
                    kernel.relocate(&self.point.x, control)?;
                }
                kernel.step(context)?;
                kernel.read(&mut self.point.x);
                self.point.log_density = kernel.log_density();
            }
            Kernel::Walk(walk, steps) => {
                let (density, walk) = walk.as_mut();
                for _ in 0..*steps {
                    walk.step(&mut self.point, |x| density.log_density(x, control), context)?;
                }
            }
        }
        if self.edges.is_empty() { Ok(()) } else { self.move_threshold(context) }
    }

    fn write(&self, row: &mut [f64]) {
        let density = match &self.kernel {
            Kernel::Gradient(kernel) => kernel.inner(),
            Kernel::Walk(walk, _) => &walk.0,
        };
        row.copy_from_slice(&density.row(&self.point.x, (!self.edges.is_empty()).then_some(self.threshold)));
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.kernel.density().bins.persist(tape);
        tape.number(&mut self.threshold);
        place(self.kernel.density(), self.threshold);
        self.point.persist(tape);
        match &mut self.kernel {
            Kernel::Gradient(kernel) => kernel.persist(tape),
            Kernel::Walk(walk, _) => walk.1.persist(tape),
        }
        Ok(())
    }
}
