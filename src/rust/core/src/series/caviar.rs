//! A quantile that follows its own past (Engle and Manganelli 2004), under the check loss at a fixed scale.
//!
//! With `h` the quantile or its square, `h = b0 + b1 h' + Σ b d'`, where `d'` are sizes of the last value. The sampler
//! holds the long-run level and slopes, which hardly change with `b1`, and the logit of `b1`. For a square, these are
//! the log of the level and the logit of the share of it that `d` supplies.

use super::innovation::{logistic, logistic_log_density};
use super::recursion::recur;
use crate::kernel::{Auto, Density, Gradient, Point, Whitened};
use crate::numeric::vector::{dot, mean, vectorised};
use crate::numeric::{Affine, Design, Matrix};
use crate::run::{Chain, Context, Job, Model};
use crate::{Control, Result, Tape};

/// The prior standard deviations of the long-run slopes, of the level in units of the series, and of its log. They are
/// round choices and part of the model, meant to be wide beside any plausible value.
const WEAK: f64 = 5.0;
const WEAK_LOG: f64 = 2.0;
/// The share of iterations that offer a long jump, which can reach another mode. A round choice, as are the sizes of
/// the jump: each costs one more pass over the series.
const JUMPS: f64 = 0.25;

pub struct Caviar<'a> {
    /// The values but the first, and the sizes `d` of those before them less their `means`.
    pub y: &'a [f64],
    pub drivers: Design<'a>,
    pub means: &'a [f64],
    /// The sign of the quantile if `h` is its square, or else 0.
    pub sign: f64,
    /// The first `h`, and that of the whole series.
    pub start: f64,
    pub level: f64,
    /// The series' spread, and the likelihood's scale.
    pub unit: f64,
    pub scale: f64,
    pub tau: f64,
}

struct CaviarDensity<'a> {
    model: &'a Caviar<'a>,
    inputs: Vec<f64>,
    h: Vec<f64>,
    losses: Vec<f64>,
    scores: Vec<f64>,
    work: f64,
}

struct CaviarChain<'a> {
    model: &'a Caviar<'a>,
    kernel: Auto<Whitened<CaviarDensity<'a>>>,
    preconditioner: Affine,
    point: Point,
}

impl Caviar<'_> {
    /// The long-run level, the long-run slopes and `b1` at `x`.
    fn long_run(&self, x: &[f64]) -> (f64, Vec<f64>, f64) {
        let b1 = logistic(x[x.len() - 1]);
        if self.sign == 0.0 {
            return (self.level + self.unit * x[0], x[1..x.len() - 1].to_vec(), b1);
        }
        let level = self.level * x[0].exp();
        (level, vec![level * logistic(x[1]) / self.means[0]], b1)
    }
}

impl CaviarDensity<'_> {
    /// Fills `losses`, and `scores` with the slopes of the negative losses in each `h`.
    #[inline(always)]
    fn filter(&mut self, level: f64, slopes: &[f64], b1: f64) {
        let (Caviar { y, drivers, sign, start, tau, .. }, Self { inputs, h, losses, scores, .. }) =
            (self.model, self);
        drivers.combine(0, slopes, inputs);
        h.iter_mut().zip(&*inputs).for_each(|(h, input)| *h = (1.0 - b1) * (level + input));
        recur::<false>(h, |_| b1, *start);
        let (rows, tau) = (losses.iter_mut().zip(scores).zip(h.iter().zip(*y)), *tau);
        // The loss is taken less that of the value itself, which a wild value cannot then drown.
        let row = |y: f64, q: f64| {
            let (score, own) = (if y < q { tau - 1.0 } else { tau }, if y < 0.0 { tau - 1.0 } else { tau });
            ((score - own) * y - score * q, score)
        };
        if *sign == 0.0 {
            for ((loss, score), (&h, &y)) in rows {
                (*loss, *score) = row(y, h);
            }
        } else {
            for ((loss, score), (&h, &y)) in rows {
                let q = sign * h.sqrt();
                (*loss, *score) = row(y, q);
                *score *= 0.5 / q;
            }
        }
    }
}

impl Density for CaviarDensity<'_> {
    fn dim(&self) -> usize {
        self.model.drivers.columns + 2
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut [], control)
    }
}

impl Gradient for CaviarDensity<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        control.check()?;
        let (model, last, n) = (self.model, x.len() - 1, self.h.len() as f64);
        let (level, slopes, b1) = model.long_run(x);
        vectorised(
            #[inline(always)]
            || self.filter(level, &slopes, b1),
        );
        // The price of a gradient is a round choice, which serves only to choose between kernels.
        self.work += if gradient.is_empty() { 1.0 } else { 1.8 };
        let prior = |j: usize| match (j == last || model.sign != 0.0 && j == 1, model.sign == 0.0) {
            (true, _) => (logistic_log_density(x[j]), 1.0 - 2.0 * logistic(x[j])),
            (_, true) => (-0.5 * (x[j] / WEAK).powi(2), -x[j] / (WEAK * WEAK)),
            _ => (-0.5 * (x[j] / WEAK_LOG).powi(2), -x[j] / (WEAK_LOG * WEAK_LOG)),
        };
        let value = (0..=last).map(|j| prior(j).0).sum::<f64>() - n * mean(&self.losses) / model.scale;
        if !gradient.is_empty() {
            recur::<true>(&mut self.scores, |_| b1, 0.0);
            let (scores, gain) = (&self.scores, (1.0 - b1) / model.scale);
            let by_level = gain * n * mean(scores);
            (1..last).for_each(|j| gradient[j] = gain * dot(scores, model.drivers.column(j - 1)));
            let held = scores[0] * model.start + dot(&scores[1..], &self.h) - dot(scores, &self.inputs);
            gradient[last] = b1 * (gain * held - level * by_level);
            gradient[0] = model.unit * by_level;
            if model.sign != 0.0 {
                gradient[0] = level * by_level + slopes[0] * gradient[1];
                gradient[1] *= slopes[0] * logistic(-x[1]);
            }
            gradient.iter_mut().enumerate().for_each(|(j, slope)| *slope += prior(j).1);
        }
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn work(&self) -> f64 {
        self.work
    }
}

impl Caviar<'_> {
    fn density(&self) -> CaviarDensity<'_> {
        let [inputs, h, losses, scores] = std::array::from_fn(|_| vec![0.0; self.y.len()]);
        CaviarDensity { model: self, inputs, h, losses, scores, work: 0.0 }
    }

    /// A preconditioner about the best point of a coarse grid, which finds the mode that matters. The grid takes `b1`
    /// from 0.12 to 0.98. It and the multiples of the rough standard error are round choices, which burn-in refines.
    fn search(&self, control: &Control) -> Result<Affine> {
        let (mut density, mut best) = (self.density(), (f64::NEG_INFINITY, Vec::new()));
        let k = self.drivers.columns;
        for logit in [-2.0, -0.5, 0.7, 1.5, 2.2, 3.0, 4.0] {
            for size in [-2.2, -1.5, -0.8, -0.3, 0.0, 0.3, 0.8, 1.5, 2.2] {
                let x = [&[0.0][..], &vec![size; k], &[logit]].concat();
                let value = density.log_density(&x, control)?;
                if value > best.0 || best.1.is_empty() {
                    best = (value, x);
                }
            }
        }
        let unit = if self.sign == 0.0 { self.unit } else { 0.7 * self.level.sqrt() };
        let spread = self.scale / unit / (self.tau * (1.0 - self.tau) * self.y.len() as f64).sqrt();
        let spreads =
            [&[spread.min(1.0)][..], &vec![(4.0 * spread).min(1.0); k], &[(6.0 * spread).min(1.0)]].concat();
        Ok(Affine { centre: best.1, factor: Matrix::diagonal(&spreads) })
    }
}

impl Model for Caviar<'_> {
    fn width(&self) -> usize {
        self.drivers.columns + 2
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut preconditioner = self.search(context.control)?;
        job.saved().iter_mut().for_each(|tape| preconditioner.persist(tape));
        let mut density = Whitened::within(self.density(), preconditioner.clone());
        let start = context.rng.normals(preconditioner.dim(), 1.0);
        let point = Point::start(start, |x| density.log_density(x, context.control))?;
        Ok(Box::new(CaviarChain {
            model: self,
            kernel: Auto::new(density, point.clone(), 0.0),
            preconditioner,
            point,
        }))
    }
}

impl Chain for CaviarChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.step(context)?;
        self.kernel.read(&mut self.point);
        if context.rng.uniform() < JUMPS {
            let (mut x, rng) = (self.preconditioner.point(&self.point.x), &mut context.rng);
            let (last, reach) = (x.len() - 1, rng.uniform());
            x[last] += 2.0 * rng.normal();
            x[1..last].iter_mut().for_each(|slope| *slope += reach * rng.normal());
            self.kernel.offer(&self.preconditioner.coordinates(&x), context)?;
            self.kernel.read(&mut self.point);
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        let (level, slopes, b1) = self.model.long_run(&self.preconditioner.point(&self.point.x));
        (row[0], row[1]) = ((1.0 - b1) * (level - dot(&slopes, self.model.means)), b1);
        row[2..].iter_mut().zip(slopes).for_each(|(out, slope)| *out = (1.0 - b1) * slope);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.preconditioner.persist(tape);
        self.kernel.persist(tape);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::testing::assert_gradient;

    #[test]
    fn the_gradient_is_right() -> Result<()> {
        let rng = &mut Rng::stream(&[1]);
        let (y, sizes) = (rng.normals(51, 1.0), (0..102).map(|_| rng.uniform() - 0.5).collect::<Vec<f64>>());
        for (columns, sign, level) in [(1, 0.0, -1.0), (2, 0.0, -1.0), (1, -1.0, 1.5)] {
            let (drivers, means) = (Design::new(&sizes[..51 * columns], 51, columns), &[0.5; 2][..]);
            let model =
                Caviar { y: &y, drivers, means, sign, start: level, level, unit: 0.8, scale: 0.4, tau: 0.2 };
            assert_gradient(&mut model.density(), &rng.normals(columns + 2, 0.5))?;
        }
        Ok(())
    }
}
