//! Any shrinkage prior, beside any likelihood with a gradient.
//!
//! Given its ridge and the terms that are in, such a prior is normal. The sampler then holds the shrunk coefficients'
//! standard scores under a [`Surrogate`] of the likelihood, which are idle for those that are left out. Between its
//! moves the ridge is drawn, and each term is offered a change of model while all other parameters follow.

use super::surrogate::Surrogate;
use crate::numeric::Matrix;
use crate::numeric::vector::{difference, norm_squared};
use crate::regression::prior::{Ridge, Shrinkage};
use crate::run::Context;
use crate::{Control, Result, Tape};

/// A normal approximation to the standardised coefficients under a reference `ridge`. They are `offset + root' u`,
/// where `u` measures a point along the orthonormal `directions`.
#[derive(Clone)]
pub struct Margin {
    pub directions: Matrix,
    pub offset: Vec<f64>,
    pub root: Matrix,
    pub ridge: Vec<f64>,
}

impl Margin {
    pub fn blank(dim: usize, count: usize) -> Self {
        let (ones, root) = (vec![1.0; count], Matrix::identity(count));
        Self { directions: Matrix::zeros(dim, count), offset: ones.clone(), root, ridge: ones }
    }

    /// Moves `point` so that it measures `to`.
    fn set(&self, point: &mut [f64], to: &[f64]) {
        let change = difference(to, &self.directions.transpose_times(point));
        self.directions.add_product(&change, point);
    }

    /// Moves `point` to these `coefficients`, and returns the surrogate's log likelihood there.
    fn place(&self, coefficients: &[f64], point: &mut [f64]) -> f64 {
        let mut u = difference(coefficients, &self.offset);
        self.root.solve_transposed(&mut u);
        self.set(point, &u);
        0.5 * (coefficients.iter().zip(&self.ridge).map(|(b, ridge)| ridge * b * b).sum::<f64>()
            - norm_squared(&u))
    }

    /// The likelihood that it implies, for these `columns` of `p`.
    fn surrogate(&self, columns: &[usize], p: usize, control: &Control) -> Result<Surrogate> {
        let total = self.root.triangular_inverse(control)?.transpose().gram(control)?;
        let (mut precision, mut shift) = (Matrix::zeros(p, p), vec![0.0; p]);
        for ((a, &i), pull) in columns.iter().enumerate().zip(total.times(&self.offset)) {
            columns.iter().enumerate().for_each(|(b, &j)| precision[(i, j)] = total[(a, b)]);
            // Rounding must not leave a direction with less than no information.
            (precision[(i, i)], shift[i]) = (total[(a, a)] * (1.0 + 1e-9) - self.ridge[a], pull);
        }
        Ok(Surrogate::new(precision, shift))
    }
}

pub struct ShrunkScores<'a> {
    shrinkage: &'a dyn Shrinkage,
    columns: Vec<usize>,
    margin: Margin,
    surrogate: Surrogate,
    ridge: Ridge,
    /// The standardised coefficients and their scores at the last point. Both have a place for every column, and a
    /// coefficient of zero is left out.
    beta: Vec<f64>,
    scores: Vec<f64>,
}

fn gather(values: &[f64], columns: &[usize]) -> Vec<f64> {
    columns.iter().map(|&j| values[j]).collect()
}

fn scatter(values: &[f64], columns: &[usize], out: &mut [f64]) {
    columns.iter().zip(values).for_each(|(&j, value)| out[j] = *value);
}

impl<'a> ShrunkScores<'a> {
    /// Starts with every term in, under the margin's ridge. There are `p` coefficients in all.
    pub fn new(shrinkage: &'a dyn Shrinkage, p: usize, margin: Margin, control: &Control) -> Result<Self> {
        let (columns, mut beta) = (shrinkage.columns(), vec![0.0; p]);
        columns.iter().zip(&margin.offset).for_each(|(&j, offset)| beta[j] = offset.abs().max(1e-100));
        let mut ridge = shrinkage.start(&beta);
        scatter(&margin.ridge, &columns, &mut ridge.precisions);
        let mut surrogate = margin.surrogate(&columns, p, control)?;
        surrogate.condition(&ridge.precisions, &beta, control)?;
        Ok(Self { shrinkage, columns, margin, surrogate, ridge, beta, scores: vec![0.0; p] })
    }

    /// Keeps the ridge and the model, under another approximation.
    pub fn adopt(&mut self, margin: Margin, control: &Control) -> Result<()> {
        self.surrogate = margin.surrogate(&self.columns, self.beta.len(), control)?;
        self.margin = margin;
        self.surrogate.condition(&self.ridge.precisions, &self.beta, control)
    }

    /// Turns the scores in `point` into the coordinates of the margin. Returns the log prior of the coefficients and of
    /// the idle scores, up to a constant while the ridge and the model stay.
    pub fn forward(&mut self, point: &mut [f64]) -> f64 {
        let Self { columns, margin, surrogate, ridge, beta, scores, .. } = self;
        scatter(&margin.directions.transpose_times(point), columns, scores);
        surrogate.subset.place(scores, beta);
        // A start of exactly zero must not pass for a column that is left out.
        surrogate.subset.members().iter().for_each(|&j| beta[j] += if beta[j] == 0.0 { 1e-100 } else { 0.0 });
        margin.place(&gather(beta, columns), point);
        let square = |&j: &usize| {
            if beta[j] == 0.0 { scores[j].powi(2) } else { ridge.precisions[j] * beta[j].powi(2) }
        };
        -0.5 * columns.iter().map(square).sum::<f64>()
    }

    /// The reverse, with idle scores of zero.
    pub fn inverse(&mut self, point: &mut [f64]) {
        let Self { columns, margin, surrogate, scores, .. } = self;
        let (mut values, mut beta) = (margin.offset.clone(), vec![0.0; scores.len()]);
        margin.root.transpose().add_product(&margin.directions.transpose_times(point), &mut values);
        scatter(&values, columns, &mut beta);
        scores.fill(0.0);
        surrogate.subset.standardise(&beta, scores);
        margin.set(point, &gather(scores, columns));
    }

    /// After [`Self::forward`]: turns a gradient in its result into one in its argument, with the prior's.
    pub fn pull_back(&mut self, gradient: &mut [f64]) {
        let Self { columns, margin, surrogate, ridge, beta, scores, .. } = self;
        let (mut slopes, mut by) = (margin.directions.transpose_times(gradient), vec![0.0; beta.len()]);
        margin.root.solve(&mut slopes);
        columns.iter().zip(slopes).for_each(|(&j, slope)| by[j] = slope - ridge.precisions[j] * beta[j]);
        surrogate.subset.pull_back(&mut by);
        columns.iter().filter(|&&j| beta[j] == 0.0).for_each(|&j| by[j] = -scores[j]);
        margin.set(gradient, &gather(&by, columns));
    }

    /// Moves the ridge and the model, and `point` with them. `rest` is the log density without this prior, at a result
    /// of [`Self::forward`].
    pub fn update(
        &mut self,
        point: &mut [f64],
        mut rest: impl FnMut(&[f64]) -> Result<f64>,
        context: &mut Context,
    ) -> Result<()> {
        self.forward(point);
        let Self { shrinkage, columns, margin, surrogate, ridge, beta, scores } = self;
        shrinkage.draw_ridge(beta, ridge, &mut context.rng);
        let mut weigh = |beta: &[f64]| {
            let normal = margin.place(&gather(beta, columns), point);
            rest(point).map(|value| value - normal)
        };
        if shrinkage.local_scales().is_some() || !shrinkage.groups().is_empty() {
            let mut weight = weigh(beta)?;
            let accept = |proposal: &[f64], context: &mut Context| {
                let proposed = weigh(proposal)?;
                let accepted = proposed - weight > -context.rng.exponential();
                weight = if accepted { proposed } else { weight };
                Ok(accepted)
            };
            match shrinkage.local_scales() {
                Some(scales) => surrogate.rescale(scales, (ridge, beta), context, accept),
                None => surrogate.select(shrinkage.groups(), &ridge.precisions, beta, context, accept),
            }?;
        }
        // In the columns' own order, a score means much the same from one iteration to the next.
        surrogate.condition(&ridge.precisions, beta, context.control)?;
        columns.iter().for_each(|&j| scores[j] = context.rng.normal());
        surrogate.subset.standardise(beta, scores);
        margin.set(point, &gather(scores, columns));
        Ok(())
    }

    /// 1 for each term that can be left out and is in, and 0 for the others.
    pub fn included(&self) -> impl Iterator<Item = f64> + '_ {
        self.shrinkage.groups().iter().map(|(columns, _)| f64::from(self.beta[columns[0]] != 0.0))
    }

    pub fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let Margin { directions, offset, root, ridge } = &mut self.margin;
        for values in [
            &mut directions.values,
            offset,
            &mut root.values,
            ridge,
            &mut self.beta,
            &mut self.ridge.precisions,
        ] {
            tape.slice(values);
        }
        self.ridge.persist(tape);
        if tape.is_reading() { self.adopt(self.margin.clone(), &Control::default()) } else { Ok(()) }
    }
}
