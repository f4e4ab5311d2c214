//! How one term's effects follow the other parameters.
//!
//! A normal approximation gives each group's effects the precision `P = A + Λ = R'R` and the mean
//! `P⁻¹ (b - W'η)`. Here `Λ` is the prior's precision, and `η` is what earlier terms and the coefficients make of
//! the group's rows. A move holds the effects' standard scores under that approximation. Were it right, they
//! would be independent of all else. It is only a change of variables, so it decides speed, never the answer.

use super::Term;
use crate::Tape;
use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Matrix, Roots, add_products};
use crate::regression::prior::Covariance;

pub struct Transport<'a> {
    pub term: &'a Term,
    pub effects: Matrix,
    pub covariance: Option<Covariance>,
    /// `W`, `A` and `b`.
    pub weighted: Matrix,
    pub information: Matrix,
    pub targets: Matrix,
    /// The `A` that holds while all other terms stay still.
    pub own_information: Matrix,
    pub roots: Roots,
    /// `R` times the mean, and the standard scores.
    centres: Matrix,
    standard: Matrix,
    spare: [Matrix; 3],
}

impl<'a> Transport<'a> {
    pub fn new(term: &'a Term) -> Self {
        let (factor, zeros) = (&term.factor, term.factor.zeros());
        let information = Matrix::zeros(factor.levels, factor.size().pow(2));
        Self {
            term,
            effects: term.guess.1.clone(),
            covariance: None,
            weighted: factor.columns.clone(),
            own_information: information.clone(),
            information,
            targets: zeros.clone(),
            roots: Roots::new(factor.levels, factor.size()),
            centres: zeros.clone(),
            standard: zeros.clone(),
            spare: [zeros.clone(), zeros.clone(), zeros],
        }
    }

    /// Sets the approximation for these `parameters` of the covariance, and returns the log Jacobian.
    fn approximate(&mut self, parameters: &[f64], predictor: &[f64]) -> f64 {
        self.covariance = self.term.prior.at(parameters);
        let Some(covariance) = &self.covariance else { return f64::NEG_INFINITY };
        let jacobian = self.roots.factor(&self.information, &covariance.precision);
        self.centres.values.copy_from_slice(&self.targets.values);
        self.term.factor.gather(-1.0, &self.weighted, predictor, &mut self.centres);
        self.roots.solve_transposed(&mut self.centres);
        jacobian
    }

    /// Finds the standard scores of the effects, and adds the effects to `predictor`.
    pub fn hold(&mut self, parameters: &[f64], predictor: &mut [f64]) {
        self.approximate(parameters, predictor);
        self.standard.values.copy_from_slice(&self.effects.values);
        self.roots.times(&mut self.standard);
        add_scaled(&mut self.standard.values, -1.0, &self.centres.values);
        self.add_to(predictor);
    }

    /// Finds the effects with those scores, and adds them to `predictor`. Returns the log Jacobian.
    pub fn follow(&mut self, parameters: &[f64], predictor: &mut [f64]) -> f64 {
        let jacobian = self.approximate(parameters, predictor);
        self.effects.values.copy_from_slice(&self.centres.values);
        add_scaled(&mut self.effects.values, 1.0, &self.standard.values);
        self.roots.solve(&mut self.effects);
        self.add_to(predictor);
        jacobian
    }

    pub fn add_to(&self, predictor: &mut [f64]) {
        self.term.factor.spread(1.0, &self.term.factor.columns, &self.effects, predictor);
    }

    /// Takes from `rows` the part that these effects absorb, with `columns` on the way out, and returns the effects.
    pub fn absorb(&self, columns: &Matrix, from: &[f64], rows: &mut [f64]) -> Matrix {
        let mut effects = self.term.factor.zeros();
        self.term.factor.gather(1.0, &self.weighted, from, &mut effects);
        self.roots.solve_transposed(&mut effects);
        self.roots.solve(&mut effects);
        self.term.factor.spread(-1.0, columns, &effects, rows);
        effects
    }

    /// The reverse of [`Self::follow`]: turns `scores` in the predictor after it into those before it, and writes
    /// the `gradient` in the covariance's `parameters`. Returns the log prior of those and of the effects.
    pub fn pull_back(&mut self, parameters: &[f64], scores: &mut [f64], gradient: &mut [f64]) -> f64 {
        let Some(covariance) = &self.covariance else { return f64::NEG_INFINITY };
        let (factor, size) = (&self.term.factor, self.term.factor.size());
        let [pull, left, right] = &mut self.spare;
        let prior = prior_pull(&covariance.precision, &self.effects, pull);
        factor.gather(1.0, &factor.columns, scores, pull);
        self.roots.solve_transposed(pull);
        // The derivative in `P` is `-R⁻¹ M R⁻ᵀ`, which is added up over the columns `b` of `M`.
        let mut by_precision =
            Matrix::from_fn(size, size, |a, b| -0.5 * dot(self.effects.column(a), self.effects.column(b)));
        for b in 0..size {
            for a in 0..size {
                let (out, share) = (left.column_mut(a), 0.5 * f64::from(u8::from(a <= b) + u8::from(a < b)));
                out.fill(if a == b { 0.5 } else { 0.0 });
                add_products(out, 1.0, pull.column(a), self.centres.column(b));
                add_products(out, share, pull.column(a), self.standard.column(b));
                right.column_mut(a).fill(f64::from(a == b));
            }
            self.roots.solve(left);
            self.roots.solve(right);
            for (a, c) in (0..size).flat_map(|a| (0..=b).map(move |c| (a, c))) {
                by_precision[(a, c)] -= dot(left.column(a), right.column(c));
            }
        }
        self.roots.solve(pull);
        factor.spread(-1.0, &self.weighted, pull, scores);
        prior
            + self.term.prior.gradient(parameters, covariance, factor.levels as f64, &by_precision, gradient)
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        let Self { effects, weighted, information, targets, own_information, .. } = self;
        for matrix in [effects, weighted, information, targets, own_information] {
            tape.slice(&mut matrix.values);
        }
    }
}

/// Writes the gradient of the effects' log prior, and returns that, less its normalising constant.
pub fn prior_pull(precision: &Matrix, effects: &Matrix, pull: &mut Matrix) -> f64 {
    pull.values.fill(0.0);
    for a in 0..effects.columns() {
        (0..effects.columns())
            .for_each(|b| add_scaled(pull.column_mut(a), -precision[(a, b)], effects.column(b)));
    }
    0.5 * dot(&pull.values, &effects.values)
}
