//! The coefficients given the mixing variables: a normal regression, with selection or shrinkage.

use super::setup::GibbsSetup;
use crate::kernel::Subset;
use crate::numeric::Matrix;
use crate::numeric::vector::dot;
use crate::run::Context;
use crate::{Control, Result};

/// The correlation between a coefficient's successive normal variates when over-relaxed (Adler 1981). A round choice:
/// nearer -1 the means mix faster, and the squares more slowly.
pub const RELAXATION: f64 = -0.7;

/// The conditional precision matrix. A column is filled only when a model needs it, so a sparse
/// model over many predictors never pays for the whole.
struct Gram {
    values: Matrix,
    filled: Vec<bool>,
    weighted: Vec<f64>,
}

impl Gram {
    /// Computes entry `(j, j)` and, if `full`, the rest of column `j`.
    fn fill(
        &mut self,
        j: usize,
        full: bool,
        setup: &GibbsSetup,
        precisions: &[f64],
        control: &Control,
    ) -> Result<()> {
        if self.filled[j] {
            return Ok(());
        }
        control.check()?;
        let z = &setup.rows.z;
        self.weighted
            .iter_mut()
            .zip(z.column(j))
            .zip(precisions)
            .for_each(|((out, z), precision)| *out = z * precision);
        for i in if full { 0..z.columns() } else { j..j + 1 } {
            if !self.filled[i] {
                let value = dot(&self.weighted, z.column(i)) + setup.prior_precision[(i, j)];
                (self.values[(i, j)], self.values[(j, i)]) = (value, value);
            }
        }
        self.filled[j] = full;
        Ok(())
    }
}

pub struct Coefficients {
    gram: Gram,
    subset: Subset,
    shift: Vec<f64>,
    noise: Vec<f64>,
}

impl Coefficients {
    pub fn new(columns: usize, rows: usize) -> Self {
        let gram = Gram {
            values: Matrix::zeros(columns, columns),
            filled: vec![false; columns],
            weighted: vec![0.0; rows],
        };
        let zeros = vec![0.0; columns];
        Self { gram, subset: Subset::new(columns), shift: zeros.clone(), noise: zeros }
    }

    fn push(&mut self, j: usize, ridge: &[f64]) -> f64 {
        let precision = |i: usize| self.gram.values[(i, j)] + if i == j { ridge[j] } else { 0.0 };
        self.subset.push(j, precision, self.shift[j])
    }

    /// Updates `beta`, in which a zero marks a column that is left out.
    pub fn draw(
        &mut self,
        setup: &GibbsSetup,
        (precisions, shifts): (&[f64], &[f64]),
        ridge: &[f64],
        beta: &mut [f64],
        context: &mut Context,
    ) -> Result<()> {
        let (rng, control) = (&mut context.rng, context.control);
        let groups = setup.shrinkage.groups();
        for (j, shift) in self.shift.iter_mut().enumerate() {
            *shift = dot(setup.rows.z.column(j), shifts) + setup.prior_shift[j];
        }

        let mut selectable = vec![false; beta.len()];
        groups.iter().flat_map(|group| &group.0).for_each(|&j| selectable[j] = true);
        let fixed = (0..beta.len()).filter(|&j| !selectable[j]);
        let included =
            groups.iter().filter(|group| beta[group.0[0]] != 0.0).flat_map(|group| group.0.iter().copied());
        self.gram.filled.fill(false);
        self.subset.truncate(0);
        for j in fixed.chain(included) {
            self.gram.fill(j, true, setup, precisions, control)?;
            self.push(j, ridge);
        }

        // Given the mixing variables these variates are standard normal whichever columns are in,
        // so they can be updated on their own and carried across a change of model.
        rng.fill_normal(&mut self.noise);
        if setup.accelerated {
            self.subset.standardise(beta, &mut self.noise);
            let fresh = (1.0 - RELAXATION * RELAXATION).sqrt();
            self.noise.iter_mut().for_each(|noise| *noise = RELAXATION * *noise + fresh * rng.normal());
        }

        // Each group's indicator, with the coefficients integrated out.
        for (columns, prior_log_odds) in groups {
            control.check()?;
            columns.iter().for_each(|&j| self.subset.remove(j));
            let (without, mut log_odds) = (self.subset.members().len(), *prior_log_odds);
            for (k, &j) in columns.iter().enumerate() {
                self.gram.fill(j, k + 1 < columns.len(), setup, precisions, control)?;
                log_odds += self.push(j, ridge) + 0.5 * ridge[j].ln();
            }
            if rng.uniform() * (1.0 + (-log_odds).exp()) < 1.0 {
                self.gram.fill(columns[columns.len() - 1], true, setup, precisions, control)?;
            } else {
                self.subset.truncate(without);
            }
        }
        self.subset.place(&self.noise, beta);
        Ok(())
    }
}
