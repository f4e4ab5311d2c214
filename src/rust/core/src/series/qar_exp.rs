//! Quantile autoregression with exponential innovations, by hit-and-run: exact draws along lines.
//!
//! Given `γ`, the coefficients are normal (the prior, tilted) on the polytope where every residual
//! is positive, so along any line they are a truncated normal. Only the constraints nearest the
//! centre are kept at hand: the others cannot bind within a known radius, and are checked when a
//! draw lands outside it.

use super::barrier::constrained_mode;
use crate::kernel::Windows;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};
use crate::numeric::{Affine, Matrix, NormalPrior};
use crate::run::Cache;
use crate::run::{Chain, Context, Job, Model};
use crate::series::autoregression::Series;
use crate::{Control, Result, Rng, Tape};

/// The edges of the adaptation windows, as fractions of burn-in: round choices, with each window longer than the last.
const WINDOWS: &[f64] = &[0.05, 0.15, 0.3, 0.55, 0.95];
/// How many are kept at hand. A round choice, which trades the cost of every draw against checks of all rows.
const CONSTRAINTS_PER_COEFFICIENT: usize = 48;

pub struct QarExp<'a> {
    series: Series<'a>,
    mode: Cache<Affine>,
}

impl<'a> QarExp<'a> {
    pub fn new(series: Series<'a>) -> Self {
        Self { series, mode: Cache::default() }
    }
}

/// `z u ≤ lower`.
struct Constraints {
    z: Matrix,
    lower: Vec<f64>,
}

/// The posterior in the coordinates of a basis whose centre is feasible.
struct Polytope {
    basis: Affine,
    near: Constraints,
    /// No other constraint binds within this squared distance of the centre.
    safe: f64,
    /// The sum of residuals is `total - pull'u`.
    total: f64,
    pull: Vec<f64>,
    prior: NormalPrior,
}

impl Polytope {
    fn new(series: &Series, basis: Affine, control: &Control) -> Result<Self> {
        let (fitted, norms) = series.design.moments(&basis, control)?;
        let residuals = difference(series.y, &fitted);
        let mut keys: Vec<(f64, usize)> =
            residuals.iter().zip(norms).map(|(r, norm)| r / norm).zip(0..).collect();
        let (total, mut pull) = (residuals.iter().sum(), vec![0.0; basis.dim()]);
        let sums = series.design.whiten(&basis, control, |sums: &mut Vec<f64>, chunk| {
            sums.resize(basis.dim(), 0.0);
            sums.iter_mut().enumerate().for_each(|(j, sum)| *sum += chunk.z.column(j).iter().sum::<f64>());
        })?;
        sums.iter().for_each(|sums| add_scaled(&mut pull, 1.0, sums));
        let (count, mut safe) = (CONSTRAINTS_PER_COEFFICIENT * basis.dim(), f64::INFINITY);
        if keys.len() > count {
            safe = keys.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0)).1.0.max(0.0).powi(2);
            keys.truncate(count);
        }
        let indices: Vec<usize> = keys.iter().map(|key| key.1).collect();
        let (z, fitted) = series.design.select(&indices, &basis, control)?;
        let near = Constraints {
            z,
            lower: indices.iter().zip(fitted).map(|(&i, fitted)| series.y[i] - fitted).collect(),
        };
        Ok(Self { near, safe, total, pull, prior: series.prior.in_basis(&basis, control)?, basis })
    }
}

/// The range of `t` over which every `slack - t * rate` stays positive.
fn chord(slack: &[f64], rates: &[f64]) -> (f64, f64) {
    let (mut least, mut most) = (0.0, 0.0);
    for (slack, rate) in slack.iter().zip(rates) {
        let closing = rate / slack.max(f64::MIN_POSITIVE);
        least = if closing < least { closing } else { least };
        most = if closing > most { closing } else { most };
    }
    (-least.abs().recip(), most.recip())
}

struct LineChain<'a> {
    series: &'a Series<'a>,
    polytope: Polytope,
    windows: Windows,
    u: Vec<f64>,
    gamma: f64,
    /// The near constraints' residuals.
    slack: Vec<f64>,
    /// The prior's residuals.
    strain: Vec<f64>,
}

impl Model for QarExp<'_> {
    fn width(&self) -> usize {
        self.series.design.columns + 1
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let (series, control) = (&self.series, context.control);
        let mode = self
            .mode
            .get(job, || constrained_mode(&series.design, series.y, &series.prior, series.rate, control))?;
        let polytope = Polytope::new(series, mode.as_ref().clone(), control)?;
        // Lowering the intercept is always feasible, and disperses the chains. The mean fall of 2 is a round choice.
        let mut u = vec![0.0; mode.dim()];
        u[0] = -2.0 * context.rng.exponential();
        let mut chain = LineChain {
            series,
            polytope,
            windows: Windows::new(WINDOWS),
            u,
            gamma: 0.0,
            slack: Vec::new(),
            strain: Vec::new(),
        };
        chain.draw_gamma(&mut context.rng);
        Ok(Box::new(chain))
    }
}

impl LineChain<'_> {
    fn draw_gamma(&mut self, rng: &mut Rng) {
        let residual_sum = self.polytope.total - dot(&self.polytope.pull, &self.u);
        self.gamma = rng.gamma(self.series.y.len() as f64 + 1.0) / (self.series.rate + residual_sum);
    }

    /// Draws from the conditional posterior along `direction`.
    fn slide(&mut self, direction: &[f64], rng: &mut Rng) {
        let polytope = &self.polytope;
        let (rates, bend) = (polytope.near.z.times(direction), polytope.prior.root.times(direction));
        let (slope, curvature) =
            (self.gamma * dot(&polytope.pull, direction) + dot(&bend, &self.strain), norm_squared(&bend));
        let (lower, upper) = chord(&self.slack, &rates);
        let mut t = rng.truncated_quadratic(slope, curvature, lower, upper);
        let distance =
            norm_squared(&self.u) + t * (2.0 * dot(&self.u, direction) + t * norm_squared(direction));
        if distance.is_nan() || distance > polytope.safe {
            // Keeping a draw that proves feasible, and redrawing one that does not, is exact.
            let (design, basis) = (&self.series.design, &polytope.basis);
            let slack = design.residuals(self.series.y, &basis.point(&self.u));
            let (lower, upper) = chord(&slack, &design.times(&basis.factor.times(direction)));
            if !(lower..=upper).contains(&t) {
                t = rng.truncated_quadratic(slope, curvature, lower, upper);
            }
        }
        add_scaled(&mut self.u, t, direction);
        add_scaled(&mut self.slack, -t, &rates);
        add_scaled(&mut self.strain, -t, &bend);
    }
}

impl Chain for LineChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        let (p, near) = (self.u.len(), &self.polytope.near);
        self.slack = difference(&near.lower, &near.z.times(&self.u));
        self.strain = self.polytope.prior.residuals(&self.u);
        // Axes mix best in the bulk; random directions get out of corners. Two sweeps of the first to one of the second
        // is a round choice.
        let mut direction = vec![0.0; p];
        for turn in 0..3 * p {
            context.control.check()?;
            if turn / p == 1 {
                context.rng.fill_normal(&mut direction);
            } else {
                direction.fill(0.0);
                direction[turn % p] = 1.0;
            }
            self.slide(&direction, &mut context.rng);
        }
        self.draw_gamma(&mut context.rng);

        let Some(moments) = context.warmup.and_then(|done| self.windows.observe(done, &self.u)) else {
            return Ok(());
        };
        let covariance = moments.covariance();
        let floor = Matrix::diagonal(&(0..p).map(|j| covariance[(j, j)]).collect::<Vec<f64>>());
        if let Ok(factor) = covariance.plus(1.0 / moments.count, &floor).upper_factor(context.control) {
            let learned = Affine { centre: moments.mean, factor };
            self.u = learned.coordinates(&self.u);
            self.polytope = Polytope::new(
                self.series,
                self.polytope.basis.compose(&learned, context.control)?,
                context.control,
            )?;
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        self.polytope.basis.place(&self.u, row);
        row[self.u.len()] = self.gamma;
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.slice(&mut self.u);
        tape.number(&mut self.gamma);
        self.polytope.basis.persist(tape);
        if tape.is_reading() {
            self.polytope = Polytope::new(self.series, self.polytope.basis.clone(), &Control::default())?;
        }
        Ok(())
    }
}
