//! The *transport* of one term's effects: a non-centred reparameterisation, under which they follow the other
//! parameters.
//!
//! A normal approximation gives each group's effects the precision `P = A + Λ = R'R` and the mean
//! `P⁻¹ (b - W'η)`. Here `Λ` is the prior's precision, and `η` is what earlier terms and the coefficients make of
//! the group's rows. A move holds the effects' standard scores under that approximation. Were it right, they
//! would be independent of all else. It is only a change of variables, so it decides speed, never the answer.

use crate::Tape;
use crate::numeric::vector::{add_scaled, dot, inline_add_scaled, inline_dot};
use crate::numeric::{Matrix, Roots};
use crate::regression::prior::EffectsNormal;
use crate::regression::target::GroupTerm;
use crate::regression::terms::{Predictors, Weighted};
use std::ops::Range;

pub struct EffectsTransport<'a> {
    pub term: &'a GroupTerm,
    pub effects: Matrix,
    pub covariance: Option<EffectsNormal>,
    /// `W`, `A` and `b`.
    pub weighted: Weighted,
    pub information: Matrix,
    pub targets: Matrix,
    /// What each followed coefficient adds to `W'η`, as a column.
    pub coupling: Matrix,
    /// The `A` that holds while all other terms stay still.
    pub own_information: Matrix,
    pub roots: Roots,
    /// `R` times the mean, and the standard scores.
    centres: Matrix,
    standard: Matrix,
    spare: [Matrix; 3],
}

impl<'a> EffectsTransport<'a> {
    pub fn new(term: &'a GroupTerm, reach: Range<usize>, followed: usize) -> Self {
        let (factor, zeros) = (&term.factor, term.factor.zeros());
        let information = Matrix::zeros(factor.levels, factor.size().pow(2));
        Self {
            term,
            effects: term.guess.1.clone(),
            covariance: None,
            weighted: Weighted::zeros(factor, reach),
            coupling: Matrix::zeros(zeros.values.len(), followed),
            own_information: information.clone(),
            information,
            targets: zeros.clone(),
            roots: Roots::new(factor.levels, factor.size()),
            centres: zeros.clone(),
            standard: zeros.clone(),
            spare: [zeros.clone(), zeros.clone(), zeros],
        }
    }

    /// Sets the coupling of the followed coefficient `j`, which adds this to the `rows`.
    pub fn couple(&mut self, j: usize, rows: &Predictors) {
        let mut sums = self.term.factor.zeros();
        self.term.factor.gather_weighted(1.0, &self.weighted, rows, &mut sums);
        self.coupling.column_mut(j).copy_from_slice(&sums.values);
    }

    /// Sets the approximation for these `parameters` of the covariance, these followed `coefficients`, and what
    /// `earlier` terms add to the rows. Returns the log Jacobian.
    #[inline(always)]
    pub fn approximate(
        &mut self,
        parameters: &[f64],
        coefficients: &[f64],
        earlier: Option<&Predictors>,
    ) -> f64 {
        self.covariance = self.term.prior.at(parameters);
        let Some(covariance) = &self.covariance else { return f64::NEG_INFINITY };
        let jacobian = self.roots.factor(&self.information, &covariance.precision);
        self.centres.values.copy_from_slice(&self.targets.values);
        for (j, coefficient) in coefficients.iter().enumerate() {
            inline_add_scaled(&mut self.centres.values, -coefficient, self.coupling.column(j));
        }
        if let Some(rows) = earlier {
            self.term.factor.gather_weighted(-1.0, &self.weighted, rows, &mut self.centres);
        }
        self.roots.solve_transposed(&mut self.centres);
        jacobian
    }

    /// Finds the standard scores of the effects.
    pub fn hold(&mut self) {
        self.standard.values.copy_from_slice(&self.effects.values);
        self.roots.times(&mut self.standard);
        add_scaled(&mut self.standard.values, -1.0, &self.centres.values);
    }

    /// Finds the effects with those scores.
    #[inline(always)]
    pub fn follow(&mut self) {
        self.effects.values.copy_from_slice(&self.centres.values);
        add_scaled(&mut self.effects.values, 1.0, &self.standard.values);
        self.roots.solve(&mut self.effects);
    }

    pub fn add_to(&self, rows: &mut Predictors) {
        self.term.factor.spread(1.0, &self.effects, rows);
    }

    /// The effects that absorb as much of a change in the `rows` as their prior lets them.
    pub fn absorbing(&self, rows: &Predictors) -> Matrix {
        let mut effects = self.term.factor.zeros();
        self.term.factor.gather_weighted(1.0, &self.weighted, rows, &mut effects);
        self.roots.solve_transposed(&mut effects);
        self.roots.solve(&mut effects);
        effects
    }

    /// The reverse of [`Self::follow`], for these `scores` of the rows. Writes the `gradient` in the covariance's
    /// `parameters`, and adds that in the followed coefficients to `by_followed`. Returns the log prior of those
    /// parameters and of the effects.
    #[inline(always)]
    pub fn pull_back(
        &mut self,
        parameters: &[f64],
        scores: &Predictors,
        gradient: &mut [f64],
        by_followed: &mut [f64],
    ) -> f64 {
        let Some(covariance) = &self.covariance else { return f64::NEG_INFINITY };
        let (factor, size) = (&self.term.factor, self.term.factor.size());
        let [pull, left, right] = &mut self.spare;
        let prior = prior_pull(&covariance.precision, &self.effects, pull);
        factor.gather(1.0, scores, pull);
        self.roots.solve_transposed(pull);
        // The derivative in `P` is `-R⁻¹ M R⁻ᵀ`, which is added up over the columns `b` of `M`.
        let mut by_precision =
            Matrix::from_fn(size, size, |a, b| -0.5 * dot(self.effects.column(a), self.effects.column(b)));
        for b in 0..size {
            for a in 0..size {
                let (out, share) = (left.column_mut(a), 0.5 * f64::from(u8::from(a <= b) + u8::from(a < b)));
                let (half, own) = (
                    if a == b { 0.5 } else { 0.0 },
                    self.centres.column(b).iter().zip(self.standard.column(b)),
                );
                for ((out, pull), (centre, standard)) in out.iter_mut().zip(pull.column(a)).zip(own) {
                    *out = half + pull * (centre + share * standard);
                }
                right.column_mut(a).fill(f64::from(a == b));
            }
            self.roots.solve(left);
            self.roots.solve_to(b, right);
            for (a, c) in (0..size).flat_map(|a| (0..=b).map(move |c| (a, c))) {
                by_precision[(a, c)] -= inline_dot(left.column(a), right.column(c));
            }
        }
        self.roots.solve(pull);
        add_scaled(by_followed, -1.0, &self.coupling.transpose_times(&pull.values));
        prior
            + self.term.prior.gradient(parameters, covariance, factor.levels as f64, &by_precision, gradient)
    }

    /// After [`Self::pull_back`], turns the `scores` of the rows with these effects into those before them.
    #[inline(always)]
    pub fn take_up(&self, scores: &mut Predictors) {
        self.term.factor.spread_weighted(-1.0, &self.weighted, &self.spare[0], scores);
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        let Self { effects, weighted, information, targets, own_information, .. } = self;
        for matrix in [effects, &mut weighted.columns, information, targets, own_information] {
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
