//! The likelihood of a series whose scale follows its past, in one or two regimes.

use super::Dynamics;
use crate::Result;
use crate::numeric::vector::{add_scaled, dot, mean, vectorised};
use crate::numeric::{LANES, Lanes};
use crate::series::autoregression::Series;
use crate::series::innovation::Innovation;
use crate::series::recursion::recur;

/// The quartiles of a standard normal are this far apart.
pub const NORMAL_RANGE: f64 = 1.348_979_500_392_163;

/// The parameters, or the slopes in them. A regime's variance is `b[0] + b[1] e² + b[2] s²`.
#[derive(Clone, Default)]
pub struct Values {
    pub a: Vec<Vec<f64>>,
    pub b: Vec<[f64; 3]>,
    pub shapes: Vec<f64>,
}

pub struct Likelihood<'a> {
    series: &'a Series<'a>,
    dynamics: &'a Dynamics<'a>,
    pub innovation: Box<dyn Innovation + 'a>,
    /// 1 for each row of the upper regime, and 0 for the others and for one past the end.
    upper: Vec<f64>,
    residuals: Vec<f64>,
    variances: Vec<f64>,
    /// One over each scale.
    sharpness: Vec<f64>,
    z: Vec<f64>,
    by_z: Vec<f64>,
    spare: Vec<f64>,
}

fn sum(values: &[f64]) -> f64 {
    mean(values) * values.len() as f64
}

/// Entry `k` of `b`, for a row that is `upper` or not.
#[inline(always)]
fn pick(b: &[[f64; 3]; 2], k: usize, upper: f64) -> f64 {
    if upper > 0.0 { b[1][k] } else { b[0][k] }
}

impl<'a> Likelihood<'a> {
    pub fn new(
        series: &'a Series<'a>,
        dynamics: &'a Dynamics<'a>,
        innovation: Box<dyn Innovation + 'a>,
    ) -> Self {
        let [residuals, variances, sharpness, z, by_z, spare] =
            std::array::from_fn(|_| vec![0.0; series.y.len()]);
        let upper = vec![0.0; series.y.len() + 1];
        Self { series, dynamics, innovation, upper, residuals, variances, sharpness, z, by_z, spare }
    }

    pub fn split_at(&mut self, threshold: f64) {
        self.upper
            .iter_mut()
            .zip(self.dynamics.switch)
            .for_each(|(upper, &at)| *upper = f64::from(at > threshold));
    }

    /// The innovation's median, and its quartiles' distance over that of a normal.
    pub fn middle(&mut self, shapes: &[f64]) -> Result<[f64; 2]> {
        let mut q = [0.0; 3];
        self.innovation.quantiles(shapes, &[0.25, 0.5, 0.75], &mut q)?;
        Ok([q[1], (q[2] - q[0]) / NORMAL_RANGE])
    }

    /// Finds each row's residual, variance, sharpness and `z`, and returns the sum of the log sharpness.
    #[inline(always)]
    fn filter(&mut self, a: &[Vec<f64>], b: &[[f64; 3]; 2], [centre, width]: [f64; 2]) -> f64 {
        let Self { series, dynamics, upper, residuals, variances, sharpness, z, spare, .. } = self;
        series.design.combine(0, &a[0], residuals);
        if let Some(high) = a.get(1) {
            series.design.combine(0, high, spare);
        }
        for (((out, y), &high), &upper) in residuals.iter_mut().zip(series.y).zip(&*spare).zip(&*upper) {
            *out = y - if upper > 0.0 { high } else { *out };
        }
        let mut log = Lanes::ZERO;
        if dynamics.memory == 0 {
            let (gammas, high) = ([b[0][0].sqrt().recip(), b[1][0].sqrt().recip()], sum(upper));
            for (out, &upper) in sharpness.iter_mut().zip(&*upper) {
                *out = if upper > 0.0 { gammas[1] } else { gammas[0] };
            }
            log.0[0] = (z.len() as f64 - high.round()) * gammas[0].ln() + high.round() * gammas[1].ln();
        } else {
            let (first, unit) = (dynamics.start, dynamics.start.sqrt());
            for ((out, e), &upper) in variances[1..].iter_mut().zip(&*residuals).zip(&upper[1..]) {
                *out = pick(b, 0, upper) + pick(b, 1, upper) * e * e;
            }
            variances[0] = first;
            recur::<false>(&mut variances[1..], |i| pick(b, 2, upper[i + 1]), first);
            for (variances, out) in variances.chunks(4 * LANES).zip(sharpness.chunks_mut(4 * LANES)) {
                let mut product = Lanes::splat(1.0);
                for (variances, out) in variances.chunks(LANES).zip(out.chunks_mut(LANES)) {
                    let sharp = 1.0 / Lanes::padded(variances, first).sqrt();
                    sharp.store_some(out);
                    product = product * (sharp * unit);
                }
                log = log + product.below(Lanes::splat(1e-300), Lanes::splat(f64::NAN), product).ln();
            }
        }
        for ((z, e), sharp) in z.iter_mut().zip(&*residuals).zip(&*sharpness) {
            *z = centre + width * e * sharp;
        }
        log.sum()
    }

    /// The sum of `terms` times `by` in each regime, for the rows from `offset`.
    fn by_regime(&self, terms: &[f64], by: &[f64], offset: usize, two: bool) -> [f64; 2] {
        let all = dot(terms, by);
        if !two {
            return [all, 0.0];
        }
        let rows = terms.iter().zip(by).zip(&self.upper[offset..]);
        let high: f64 = rows.map(|((term, by), upper)| term * by * upper).sum();
        [all - high, high]
    }

    /// Turns the slopes in `z` into those in `a` and `b`.
    #[inline(always)]
    fn pull_back(&mut self, b: &[[f64; 3]; 2], [centre, width]: [f64; 2], slopes: &mut Values) {
        let (two, varies) = (slopes.a.len() > 1, self.dynamics.memory > 0);
        let Self { upper, residuals, sharpness, z, by_z, spare, .. } = self;
        // From here on `spare` holds the slopes in the variances, and `by_z` those in the fitted values.
        for (((by_variance, by), z), sharp) in spare.iter_mut().zip(&mut *by_z).zip(&*z).zip(&*sharpness) {
            *by_variance = -0.5 * (1.0 + *by * (z - centre)) * sharp * sharp;
            *by *= -width * sharp;
        }
        if varies {
            recur::<true>(spare, |i| pick(b, 2, upper[i + 1]), 0.0);
            for (((by, e), next), &upper) in
                by_z.iter_mut().zip(&*residuals).zip(&spare[1..]).zip(&upper[1..])
            {
                *by -= 2.0 * pick(b, 1, upper) * e * next;
            }
            z.iter_mut().zip(&*residuals).for_each(|(square, e)| *square = e * e);
        }
        let (skipped, design) = (usize::from(varies), &self.series.design);
        // The design's first column is all ones.
        for (k, terms) in
            [design.column(0), &self.z, &self.variances].iter().enumerate().take(1 + 2 * skipped)
        {
            let found = self.by_regime(terms, &self.spare[skipped..], skipped, two);
            slopes.b.iter_mut().zip(found).for_each(|(b, slope)| b[k] = slope);
        }
        for j in 0..design.columns {
            let found = self.by_regime(design.column(j), &self.by_z, 0, two);
            slopes.a.iter_mut().zip(found).for_each(|(a, slope)| a[j] = slope);
        }
    }

    /// The log likelihood up to a constant. A smooth family can also give its `slopes`.
    pub fn evaluate(&mut self, values: &Values, mut slopes: Option<&mut Values>) -> Result<f64> {
        let (b, n, shapes) =
            ([values.b[0], values.b[values.b.len() - 1]], self.z.len() as f64, &values.shapes);
        let standard = if self.dynamics.standardised { self.middle(shapes)? } else { [0.0, 1.0] };
        let log = vectorised(
            #[inline(always)]
            || self.filter(&values.a, &b, standard),
        ) + n * standard[1].ln();
        if !log.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        let by_shape = slopes.as_mut().map_or(&mut [][..], |slopes| &mut slopes.shapes);
        let value = log + self.innovation.total(shapes, &self.z, &mut self.by_z, by_shape)?;
        let Some(slopes) = slopes.filter(|_| value.is_finite()) else { return Ok(value) };
        if self.dynamics.standardised && !shapes.is_empty() {
            let by_centre = sum(&self.by_z);
            let by_width = (n + dot(&self.by_z, &self.z) - standard[0] * by_centre) / standard[1];
            for (k, slope) in slopes.shapes.iter_mut().enumerate() {
                let mut moved = shapes.clone();
                // Near the root of the machine epsilon, which suits a forward difference. It only shapes proposals.
                moved[k] += 1e-7;
                let mut change = self.middle(&moved)?;
                add_scaled(&mut change, -1.0, &standard);
                *slope += dot(&change, &[by_centre, by_width]) / 1e-7;
            }
        }
        vectorised(
            #[inline(always)]
            || self.pull_back(&b, standard, slopes),
        );
        Ok(value)
    }
}
