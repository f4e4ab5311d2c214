//! Innovations known only by their quantile function `Q`: the density at `z` is `1 / Q'(τ)` where
//! `Q(τ) = z`. That is solved for `s = logit(τ)`, for all rows at once, so a quantile function
//! written in R is called a few times per likelihood rather than a few times per row.

use super::innovation::{Innovation, logistic, logistic_log_density, logit};
use crate::Result;

/// The size of the table of first guesses. A round choice, which trades its cost for each shape against rounds of
/// Newton's method.
const KNOTS: usize = 81;
/// The error allowed in `s`, which is about the error left in each row's log density. A round choice, far below Monte
/// Carlo error.
const TOLERANCE: f64 = 1e-7;

/// A quantile function of `s`.
pub trait Curve {
    /// The largest `|s|` that it can resolve. The density is zero beyond.
    const REACH: f64;
    /// Appends `Q` and `dQ/ds` for each `s`.
    fn points(&mut self, shape: &[f64], s: &[f64], out: &mut Vec<(f64, f64)>) -> Result<()>;
    /// Writes the log density's slope in `z` at each `s`, and that of its sum in the shapes, if it knows them.
    fn slopes(&self, _shape: &[f64], _s: &[f64], _by_z: &mut [f64], _by_shape: &mut [f64]) {}
}

/// A quantile function `f(shape, tau, out)`, differentiated numerically.
pub struct Differenced<F>(pub F);

impl<F: FnMut(&[f64], &[f64], &mut [f64]) -> Result<()>> Curve for Differenced<F> {
    /// Further out, `1 - τ` has too few digits to difference.
    const REACH: f64 = 25.0;

    fn points(&mut self, shape: &[f64], s: &[f64], out: &mut Vec<(f64, f64)>) -> Result<()> {
        let around = |&s: &f64| {
            let tau = logistic(s);
            // A round choice, which trades the difference's own error, of the order of its square, against rounding in
            // the tails.
            let step = 5e-4 * tau * (1.0 - tau);
            [tau - step, tau, tau + step]
        };
        let tau: Vec<f64> = s.iter().flat_map(around).collect();
        let mut values = vec![0.0; tau.len()];
        (self.0)(shape, &tau, &mut values)?;
        let point =
            |(tau, q): (&[f64], &[f64])| (q[1], (q[2] - q[0]) / (tau[2] - tau[0]) * tau[1] * (1.0 - tau[1]));
        out.extend(tau.chunks_exact(3).zip(values.chunks_exact(3)).map(point));
        Ok(())
    }
}

/// A row whose `s` is still being sought.
struct Search {
    row: usize,
    s: f64,
    bracket: (f64, f64),
}

pub struct Inverse<C> {
    curve: C,
    knots: Vec<f64>,
    /// The curve at the knots, for the shape `tabulated`.
    table: Vec<(f64, f64)>,
    tabulated: Option<Vec<f64>>,
    /// Each row's `s`, from the last evaluation.
    found: Vec<f64>,
}

impl<C: Curve> Inverse<C> {
    pub fn new(curve: C) -> Self {
        let knot = |k: usize| (C::REACH.asinh() * (2.0 * k as f64 / (KNOTS - 1) as f64 - 1.0)).sinh();
        Self {
            curve,
            knots: (0..KNOTS).map(knot).collect(),
            table: Vec::new(),
            tabulated: None,
            found: Vec::new(),
        }
    }

    /// A bracket and a cubic first guess for `z`, which lies above knot `k - 1`.
    fn begin(&self, row: usize, z: f64, k: usize) -> Search {
        let ((a, slope_a), (b, slope_b)) = (self.table[k - 1], self.table[k]);
        let bracket = (self.knots[k - 1], self.knots[k]);
        let (t, width) = ((z - a) / (b - a), bracket.1 - bracket.0);
        let bend = (1.0 - t) * ((b - a) / slope_a - width) - t * ((b - a) / slope_b - width);
        Search { row, s: inside(bracket.0 + t * (width + (1.0 - t) * bend), bracket), bracket }
    }
}

/// `s` if it is in the bracket, else the bracket's middle.
fn inside(s: f64, (lower, upper): (f64, f64)) -> f64 {
    if s >= lower && s <= upper { s } else { 0.5 * (lower + upper) }
}

impl<C: Curve> Innovation for Inverse<C> {
    fn evaluate(&mut self, shape: &[f64], z: &[f64], log_density: &mut [f64], cdf: &mut [f64]) -> Result<()> {
        if self.tabulated.as_deref() != Some(shape) {
            self.table.clear();
            self.curve.points(shape, &self.knots, &mut self.table)?;
            self.tabulated = Some(shape.to_vec());
        }
        log_density.fill(f64::NEG_INFINITY);
        self.found.resize(z.len(), 0.0);
        let mut open = Vec::with_capacity(z.len());
        for (row, &z) in z.iter().enumerate() {
            let k = self.table.partition_point(|point| point.0 < z);
            if k > 0 && k < KNOTS {
                open.push(self.begin(row, z, k));
            } else if cdf.is_empty() {
                // One row outside the support settles the likelihood.
                return Ok(());
            } else {
                cdf[row] = f64::from(u8::from(k > 0));
            }
        }
        let mut points = Vec::with_capacity(open.len());
        for round in 0.. {
            if open.is_empty() {
                break;
            }
            points.clear();
            self.curve.points(
                shape,
                &open.iter().map(|search| search.s).collect::<Vec<f64>>(),
                &mut points,
            )?;
            let mut points = points.iter();
            open.retain_mut(|search| {
                let (value, slope) = points.next().copied().unwrap_or_default();
                let step = (z[search.row] - value) / slope;
                if step.abs() < TOLERANCE || search.bracket.1 - search.bracket.0 < TOLERANCE {
                    self.found[search.row] = search.s;
                    if slope > 0.0 {
                        log_density[search.row] = logistic_log_density(search.s) - slope.ln();
                    }
                    if let Some(cdf) = cdf.get_mut(search.row) {
                        *cdf = logistic(search.s);
                    }
                    return false;
                }
                *if value < z[search.row] { &mut search.bracket.0 } else { &mut search.bracket.1 } = search.s;
                // Newton's method gets a few rounds; after them bisection is sure to finish. Eight is a round choice.
                search.s = inside(if round < 8 { search.s + step } else { f64::NAN }, search.bracket);
                true
            });
        }
        Ok(())
    }

    fn total(&mut self, shape: &[f64], z: &[f64], by_z: &mut [f64], by_shape: &mut [f64]) -> Result<f64> {
        self.evaluate(shape, z, by_z, &mut [])?;
        let total: f64 = by_z.iter().sum();
        if total.is_finite() && !by_shape.is_empty() {
            self.curve.slopes(shape, &self.found, by_z, by_shape);
        }
        Ok(total)
    }

    fn quantiles(&mut self, shape: &[f64], tau: &[f64], out: &mut [f64]) -> Result<()> {
        let s: Vec<f64> = tau.iter().map(|&tau| logit(tau).clamp(-C::REACH, C::REACH)).collect();
        let mut points = Vec::new();
        self.curve.points(shape, &s, &mut points)?;
        out.iter_mut().zip(points).for_each(|(out, point)| *out = point.0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::innovation::ClosedForm;
    use crate::series::lambda::GeneralisedLambda;

    fn assert_same(a: &mut dyn Innovation, shape_a: &[f64], b: &mut dyn Innovation, shape_b: &[f64]) {
        let z: Vec<f64> = (0..90).map(|i| 0.1 * f64::from(i) - 3.95).collect();
        let [first, second] = [(a as &mut dyn Innovation, shape_a), (b, shape_b)].map(|(family, shape)| {
            let (mut log_density, mut cdf) = (z.clone(), z.clone());
            family.evaluate(shape, &z, &mut log_density, &mut cdf).unwrap();
            [log_density, cdf].concat()
        });
        assert!(first.iter().zip(second).all(|(a, b)| *a == b || (a - b).abs() < 1e-6));
    }

    #[test]
    fn inversion_agrees_with_closed_forms() {
        assert_same(&mut Inverse::new(GeneralisedLambda), &[0.0, 0.0], &mut ClosedForm::Logistic, &[]);
        let weibull =
            |shape: &[f64], tau: &[f64], out: &mut [f64]| ClosedForm::Weibull.quantiles(shape, tau, out);
        assert_same(&mut Inverse::new(Differenced(weibull)), &[1.5], &mut ClosedForm::Weibull, &[1.5]);
    }
}
