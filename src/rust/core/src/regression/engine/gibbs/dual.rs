//! The coefficients given the mixing variables, when they outnumber the rows (Bhattacharya, Chakraborty and Mallick
//! 2016). The work is in a matrix of rows by rows, which also gives the evidence for the prior's shared scale.

use super::setup::GibbsSetup;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::regression::prior::Ridge;
use crate::run::Context;
use crate::{Control, Result};

/// The spread of a proposal for the log of the shared scale, times the root of the number of rows. A round choice near
/// the 2.38 that suits a walk in one dimension.
const STRIDE: f64 = 2.5;
/// A variance this much smaller than another is lost in rounding when they are added. It is about fifty times the
/// machine epsilon.
const ROUNDING: f64 = 1e-14;

#[derive(Default)]
pub struct Dual {
    /// The design transposed, so that a row is contiguous.
    rows: Matrix,
    scaled: Matrix,
}

/// The rows' covariance with the shrunk coefficients integrated out, and what it leaves for the others.
struct Integrated {
    /// The Cholesky factor `U` of that covariance.
    root: Matrix,
    /// `U⁻ᵀ` times the responses, and times the free columns.
    responses: Vec<f64>,
    columns: Matrix,
    /// The factor of the free coefficients' precision, and their shift divided by it.
    free_root: Matrix,
    free_shift: Vec<f64>,
    log_evidence: f64,
}

/// A normal regression with unit errors: row `i` is multiplied by `scales[i]`.
struct Problem<'a> {
    setup: &'a GibbsSetup,
    scales: Vec<f64>,
    responses: Vec<f64>,
    free: Vec<usize>,
}

fn deviations(ridge: &Ridge) -> Vec<f64> {
    let deviation = |&precision: &f64| if precision > 0.0 { precision.sqrt().recip() } else { 0.0 };
    ridge.precisions.iter().map(deviation).collect()
}

impl Problem<'_> {
    fn column(&self, j: usize) -> Vec<f64> {
        self.setup.rows.z.column(j).iter().zip(&self.scales).map(|(z, scale)| z * scale).collect()
    }

    /// `covariance` is that of the shrunk part of the fitted values.
    fn integrate(&self, mut covariance: Matrix, control: &Control) -> Result<Integrated> {
        let (n, free, setup) = (self.scales.len(), &self.free, self.setup);
        (0..n).for_each(|i| covariance[(i, i)] += (ROUNDING * covariance[(i, i)]).max(1.0));
        let (root, mut responses) = (covariance.cholesky(control)?, self.responses.clone());
        root.solve_transposed(&mut responses);
        let mut columns = Matrix::new(n, free.len(), free.iter().flat_map(|&j| self.column(j)).collect());
        (0..free.len()).for_each(|k| root.solve_transposed(columns.column_mut(k)));
        let prior = Matrix::from_fn(free.len(), free.len(), |a, b| setup.prior_precision[(free[a], free[b])]);
        let free_root = columns.gram(control)?.plus(1.0, &prior).cholesky(control)?;
        let mut free_shift = columns.transpose_times(&responses);
        free_shift.iter_mut().zip(free).for_each(|(shift, &j)| *shift += setup.prior_shift[j]);
        free_root.solve_transposed(&mut free_shift);
        let log_evidence = 0.5 * (norm_squared(&free_shift) - norm_squared(&responses))
            - root.log_diagonal()
            - free_root.log_diagonal();
        Ok(Integrated { root, responses, columns, free_root, free_shift, log_evidence })
    }
}

impl Dual {
    fn covariance(&mut self, scales: &[f64], ridge: &Ridge, control: &Control) -> Result<Matrix> {
        let deviations = deviations(ridge);
        for (i, scale) in scales.iter().enumerate() {
            let terms = self.rows.column(i).iter().zip(&deviations);
            self.scaled.column_mut(i).iter_mut().zip(terms).for_each(|(out, (z, sd))| *out = scale * z * sd);
        }
        self.scaled.gram(control)
    }

    /// Updates the shared scale of `ridge`, and then `beta`. Each row has a precision, and its working response
    /// times that. The `chance` with which this is called may depend on the ridge, which the update allows for.
    pub fn draw(
        &mut self,
        setup: &GibbsSetup,
        (precisions, shifts): (&[f64], &[f64]),
        chance: impl Fn(&Ridge) -> f64,
        ridge: &mut Ridge,
        beta: &mut [f64],
        context: &mut Context,
    ) -> Result<()> {
        let (rng, control, z) = (&mut context.rng, context.control, &setup.rows.z);
        if self.rows.values.is_empty() {
            (self.rows, self.scaled) = (z.transpose(), Matrix::zeros(z.columns(), z.rows()));
        }
        let scales: Vec<f64> = precisions.iter().map(|precision| precision.sqrt()).collect();
        let responses = shifts.iter().zip(&scales).map(|(shift, scale)| shift / scale).collect();
        let free = (0..beta.len()).filter(|&j| ridge.precisions[j] == 0.0).collect();
        let problem = Problem { setup, scales, responses, free };
        let covariance = self.covariance(&problem.scales, ridge, control)?;
        let mut found = problem.integrate(covariance.clone(), control)?;

        let shift = STRIDE * rng.normal() / (z.rows() as f64).sqrt();
        if let Some((stretched, log_prior)) = setup.shrinkage.stretched(ridge, shift) {
            // A slab keeps the largest variances from growing in proportion.
            let covariance = if ridge.locals.is_empty() {
                covariance.scaled((2.0 * shift).exp())
            } else {
                self.covariance(&problem.scales, &stretched, control)?
            };
            let other = problem.integrate(covariance, control)?;
            let log_chances = (chance(&stretched) / chance(ridge)).ln();
            if log_prior + log_chances + other.log_evidence - found.log_evidence > -rng.exponential() {
                (*ridge, found) = (stretched, other);
            }
        }

        let Integrated { root, mut responses, columns, free_root, free_shift: mut free, .. } = found;
        free.iter_mut().for_each(|value| *value += rng.normal());
        free_root.solve(&mut free);
        add_scaled(&mut responses, -1.0, &columns.times(&free));
        // A draw from the prior, corrected by the gap between its own responses and the real ones.
        let deviations = deviations(ridge);
        beta.iter_mut().zip(&deviations).for_each(|(beta, sd)| *beta = sd * rng.normal());
        let mut made = z.times(beta);
        made.iter_mut().zip(&problem.scales).for_each(|(made, scale)| *made = *made * scale + rng.normal());
        root.solve_transposed(&mut made);
        add_scaled(&mut responses, -1.0, &made);
        root.solve(&mut responses);
        responses.iter_mut().zip(&problem.scales).for_each(|(gap, scale)| *gap *= scale);
        for (j, (beta, sd)) in beta.iter_mut().zip(&deviations).enumerate() {
            *beta += sd * sd * dot(z.column(j), &responses);
        }
        problem.free.iter().zip(free).for_each(|(&j, value)| beta[j] = value);
        Ok(())
    }
}
