//! The posterior of all parameters but the effects, which follow them.

use super::transport::EffectsTransport;
use crate::kernel::{Density, Gradient};
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, vectorised};
use crate::regression::likelihood::{RowScores, Scorer};
use crate::regression::target::{GroupTerm, RowTarget};
use crate::regression::terms::{Block, Factor, LOCATION, PREDICTORS, Predictors, SPREAD};
use crate::{Control, Result, Tape};
use std::ops::Range;

pub struct GroupedDensity<'a> {
    pub target: &'a RowTarget<'a>,
    pub scorer: Box<dyn Scorer + 'a>,
    pub blocks: &'a [Block],
    /// How many parameters are the likelihood's own, and where those of each term lie.
    pub own: usize,
    pub places: Vec<Range<usize>>,
    pub terms: Vec<EffectsTransport<'a>>,
    /// The coefficients that the effects follow, as combinations of the likelihood's parameters: those of the
    /// location's columns, and then of the spread's columns for the log spread and for the skew.
    pub projection: Matrix,
    /// How many of them burn-in learns.
    pub learned: usize,
    /// What the effects add to each row.
    pub shifts: Predictors,
    pub rows: RowScores,
    /// The scores less what the effects take up. They have the same mean, and much less noise.
    pub net_scores: Predictors,
    /// The parameters at which all these were found.
    at: Vec<f64>,
}

impl<'a> GroupedDensity<'a> {
    /// If the likelihood has shapes, every predictor is in use. Otherwise each term has one, and follows that alone.
    pub fn new(target: &'a RowTarget<'a>) -> Self {
        let (likelihood, terms, shaped) =
            (&target.likelihood, &target.groups, target.likelihood.has_shapes());
        let (level, count) = (likelihood.level(), terms[0].factor.codes.len());
        let reach = |term: &GroupTerm| {
            if shaped { 0..PREDICTORS } else { term.factor.predictors[0]..term.factor.predictors[0] + 1 }
        };
        let used = |k: usize| k == LOCATION || terms.iter().any(|term| reach(term).contains(&k));
        let zeros: Predictors = std::array::from_fn(|k| vec![0.0; if used(k) { count } else { 0 }]);
        let place =
            |at: &mut usize, term: &GroupTerm| Some(std::mem::replace(at, *at + term.prior.dim())..*at);
        let p = likelihood.columns();
        let learned = p + if shaped { 2 * likelihood.blocks()[0].terms() } else { 0 };
        let followed = learned.max(p + usize::from(used(SPREAD)));
        let first = |i: usize, j: usize| if i == p { level[j] } else { f64::from(i == j && i < p) };
        Self {
            target,
            scorer: likelihood.scorer(),
            blocks: likelihood.blocks(),
            own: level.len(),
            places: terms.iter().scan(level.len(), place).collect(),
            terms: terms.iter().map(|term| EffectsTransport::new(term, reach(term), followed)).collect(),
            projection: Matrix::from_fn(followed, level.len(), first),
            learned,
            rows: RowScores { values: vec![0.0; count], by: zeros.clone() },
            shifts: zeros.clone(),
            net_scores: zeros,
            at: Vec::new(),
        }
    }

    pub fn zeros(&self) -> Predictors {
        self.shifts.each_ref().map(|shifts| vec![0.0; shifts.len()])
    }

    /// What one unit of the followed coefficient `j` adds to the rows.
    pub fn followed_rows(&self, j: usize) -> Predictors {
        let (mut rows, blocks) = (self.zeros(), self.blocks.iter());
        match j.checked_sub(self.target.basis.dim()) {
            None => rows[LOCATION] = blocks.flat_map(|block| block.location.column(j)).copied().collect(),
            Some(j) => {
                let terms = self.blocks[0].terms();
                rows[SPREAD + j / terms] = blocks.flat_map(|block| block.spread_column(j % terms)).collect();
            }
        }
        rows
    }

    /// Each group's mean of the spread's columns.
    pub fn spread_means(&self, factor: &Factor) -> Matrix {
        let count = self.blocks[0].terms();
        let means = |j: usize| factor.means(self.blocks.iter().flat_map(|block| block.spread_column(j)));
        Matrix::new(factor.levels, count, (0..count).flat_map(means).collect())
    }

    /// Brings each term's coupling into line with its weights.
    pub fn couple(&mut self) {
        for j in 0..self.projection.rows() {
            let rows = self.followed_rows(j);
            self.terms.iter_mut().for_each(|term| term.couple(j, &rows));
        }
    }

    /// Clears the shifts, and gives the coefficients that the effects follow.
    pub fn begin(&mut self, x: &[f64]) -> Vec<f64> {
        self.shifts.iter_mut().for_each(|shifts| shifts.fill(0.0));
        self.projection.times(&x[..self.own])
    }

    /// Takes the present effects as those that belong to `x`.
    pub fn hold(&mut self, x: &[f64]) {
        let coefficients = self.begin(x);
        for (k, (term, place)) in self.terms.iter_mut().zip(&self.places).enumerate() {
            term.approximate(&x[place.clone()], &coefficients, (k > 0).then_some(&self.shifts));
            term.hold();
            term.add_to(&mut self.shifts);
        }
    }

    /// Brings the effects and the rows to `x`, after a move. Only here does the first term take up its scores.
    pub fn settle(&mut self, x: &[f64], control: &Control) -> Result<()> {
        if self.at != x {
            self.log_density(x, control)?;
        }
        if self.terms.len() == 1 {
            self.net_scores.clone_from(&self.rows.by);
        }
        self.terms[0].take_up(&mut self.net_scores);
        Ok(())
    }

    /// Scores the rows at `x` and the effects as they stand.
    pub fn score_rows(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.begin(x);
        self.terms.iter().for_each(|term| term.add_to(&mut self.shifts));
        self.scorer.evaluate(self.blocks, &x[..self.own], &self.shifts, &mut self.rows, &mut [], control)
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        (0..self.own).for_each(|j| tape.slice(&mut self.projection.column_mut(j)[..self.learned]));
        self.terms.iter_mut().for_each(|term| term.persist(tape));
        if tape.is_reading() {
            self.couple();
        }
    }
}

impl Density for GroupedDensity<'_> {
    fn dim(&self) -> usize {
        self.places.last().map_or(self.own, |last| last.end)
    }

    fn log_density(&mut self, x: &[f64], control: &Control) -> Result<f64> {
        self.gradient(x, &mut vec![0.0; x.len()], control)
    }
}

impl Gradient for GroupedDensity<'_> {
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        vectorised(
            #[inline(always)]
            || self.evaluate(x, gradient, control),
        )
    }

    fn work(&self) -> f64 {
        0.0
    }
}

impl GroupedDensity<'_> {
    #[inline(always)]
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        x.clone_into(&mut self.at);
        let coefficients = self.begin(x);
        let (own, mut value) = (self.own, 0.0);
        for (k, (term, place)) in self.terms.iter_mut().zip(&self.places).enumerate() {
            value += term.approximate(&x[place.clone()], &coefficients, (k > 0).then_some(&self.shifts));
            term.follow();
            term.add_to(&mut self.shifts);
        }
        if !value.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        value += self.scorer.evaluate(
            self.blocks,
            &x[..own],
            &self.shifts,
            &mut self.rows,
            &mut gradient[..own],
            control,
        )?;
        value += self.target.add_prior(&x[..own], &mut gradient[..own]);
        let alone = self.terms.len() == 1;
        if !alone {
            self.net_scores.clone_from(&self.rows.by);
        }
        let mut by_followed = vec![0.0; coefficients.len()];
        for (k, (term, place)) in self.terms.iter_mut().zip(&self.places).enumerate().rev() {
            let scores = if alone { &self.rows.by } else { &self.net_scores };
            value +=
                term.pull_back(&x[place.clone()], scores, &mut gradient[place.clone()], &mut by_followed);
            if k > 0 {
                term.take_up(&mut self.net_scores);
            }
        }
        add_scaled(&mut gradient[..own], 1.0, &self.projection.transpose_times(&by_followed));
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }
}
