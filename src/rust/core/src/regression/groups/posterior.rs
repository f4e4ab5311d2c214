//! The posterior of all parameters but the effects, which follow them.

use super::Term;
use super::transport::Transport;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Matrix, NormalPrior};
use crate::regression::likelihood::conditional::{Conditional, Likelihood, RowScores};
use crate::regression::terms::{Block, LOCATION, Predictors, SPREAD};
use crate::{Control, Result, Tape};
use std::ops::Range;

pub struct Posterior<'a> {
    pub conditional: Box<dyn Conditional + 'a>,
    pub blocks: &'a [Block],
    pub normal: &'a NormalPrior,
    /// How many parameters are the likelihood's own, and where those of each term lie.
    pub own: usize,
    pub places: Vec<Range<usize>>,
    pub terms: Vec<Transport<'a>>,
    /// The coefficients that the effects follow, as combinations of the likelihood's parameters. A change of shape
    /// moves the rows too.
    pub lead: Matrix,
    level: Vec<f64>,
    /// What the effects add to each row.
    pub shifts: Predictors,
    pub rows: RowScores,
    /// The scores less what the effects take up. They have the same mean, and much less noise.
    pub carried: Predictors,
    base: Predictors,
    /// The parameters at which all these were found.
    at: Vec<f64>,
}

impl<'a> Posterior<'a> {
    pub fn new(likelihood: &'a impl Likelihood, terms: &'a [Term]) -> Self {
        let (level, count) = (likelihood.level(), terms[0].factor.codes.len());
        let spread = terms.iter().any(|term| term.factor.predictor == SPREAD);
        let zeros = [vec![0.0; count], vec![0.0; if spread { count } else { 0 }]];
        let place = |at: &mut usize, term: &Term| Some(std::mem::replace(at, *at + term.prior.dim())..*at);
        Self {
            conditional: likelihood.conditional(),
            blocks: likelihood.blocks(),
            normal: likelihood.normal(),
            own: level.len(),
            places: terms.iter().scan(level.len(), place).collect(),
            terms: terms.iter().map(Transport::new).collect(),
            lead: Matrix::from_fn(likelihood.normal().root.columns(), level.len(), |i, j| f64::from(i == j)),
            level,
            rows: RowScores { values: vec![0.0; count], by: zeros.clone() },
            shifts: zeros.clone(),
            carried: zeros.clone(),
            base: zeros,
            at: Vec::new(),
        }
    }

    /// Sets the shifts to the part of the predictors that the first term follows.
    pub fn begin(&mut self, x: &[f64]) {
        let coefficients = self.lead.times(&x[..self.own]);
        for (block, range) in Block::ranges(self.blocks) {
            block.locate(&coefficients, &mut self.base[LOCATION][range]);
        }
        self.base[SPREAD].fill(dot(&self.level, &x[..self.own]));
        self.shifts.iter_mut().zip(&self.base).for_each(|(shifts, base)| shifts.copy_from_slice(base));
    }

    /// Takes the present effects as those that belong to `x`.
    pub fn hold(&mut self, x: &[f64]) {
        self.begin(x);
        for (term, place) in self.terms.iter_mut().zip(&self.places) {
            term.hold(&x[place.clone()], &mut self.shifts[term.term.factor.predictor]);
        }
    }

    /// Brings the effects and the rows to `x`.
    pub fn settle(&mut self, x: &[f64], control: &Control) -> Result<()> {
        if self.at != x {
            self.log_density(x, control)?;
        }
        Ok(())
    }

    /// Scores the rows at `x` and the effects as they stand.
    pub fn score_rows(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.shifts.iter_mut().for_each(|shifts| shifts.fill(0.0));
        self.terms.iter().for_each(|term| term.add_to(&mut self.shifts[term.term.factor.predictor]));
        self.conditional.evaluate(&x[..self.own], &self.shifts, &mut self.rows, &mut [], control)
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.slice(&mut self.lead.values);
        self.terms.iter_mut().for_each(|term| term.persist(tape));
    }
}

impl Density for Posterior<'_> {
    fn dim(&self) -> usize {
        self.places.last().map_or(self.own, |last| last.end)
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut vec![0.0; x.len()], control)
    }
}

impl Gradient for Posterior<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        x.clone_into(&mut self.at);
        self.begin(x);
        let (own, mut value) = (self.own, 0.0);
        for (term, place) in self.terms.iter_mut().zip(&self.places) {
            value += term.follow(&x[place.clone()], &mut self.shifts[term.term.factor.predictor]);
        }
        if !value.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        self.shifts.iter_mut().zip(&self.base).for_each(|(shifts, base)| add_scaled(shifts, -1.0, base));
        value += self.conditional.evaluate(
            &x[..own],
            &self.shifts,
            &mut self.rows,
            &mut gradient[..own],
            control,
        )?;
        self.carried.iter_mut().zip(&self.rows.by).for_each(|(carried, by)| carried.copy_from_slice(by));
        for (term, place) in self.terms.iter_mut().zip(&self.places).rev() {
            let scores = &mut self.carried[term.term.factor.predictor];
            value += term.pull_back(&x[place.clone()], scores, &mut gradient[place.clone()]);
        }
        // `base` is spare until the next call, and takes the scores that pass through the effects.
        for ((base, carried), by) in self.base.iter_mut().zip(&self.carried).zip(&self.rows.by) {
            base.iter_mut().zip(carried).zip(by).for_each(|((base, carried), by)| *base = carried - by);
        }
        let mut by_lead = vec![0.0; self.lead.rows()];
        for (block, range) in Block::ranges(self.blocks) {
            let through = &self.base[LOCATION][range];
            by_lead
                .iter_mut()
                .enumerate()
                .for_each(|(j, sum)| *sum += dot(block.location.column(j), through));
        }
        add_scaled(&mut gradient[..own], 1.0, &self.lead.transpose_times(&by_lead));
        add_scaled(&mut gradient[..own], self.base[SPREAD].iter().sum(), &self.level);
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    fn work(&self) -> f64 {
        0.0
    }
}
