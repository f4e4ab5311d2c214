//! Chains on a finite set of states. The state is its position, counted from 1.

use super::simple::Simple;
use crate::numeric::Matrix;
use crate::run::Context;
use crate::{Result, Rng};

/// A transition matrix, ready to draw from.
pub struct Transitions {
    probabilities: Matrix,
    /// Column `i` holds the running sums of row `i`.
    cumulative: Matrix,
}

impl Transitions {
    pub fn new(probabilities: Matrix) -> Self {
        let mut cumulative = probabilities.transpose();
        for i in 0..cumulative.columns() {
            let sums = cumulative.column_mut(i);
            (1..sums.len()).for_each(|j| sums[j] += sums[j - 1]);
        }
        Self { probabilities, cumulative }
    }

    fn draw(&self, from: usize, rng: &mut Rng) -> usize {
        rng.categorical(self.cumulative.column(from))
    }
}

impl Simple for Transitions {
    fn guess(&self) -> Vec<f64> {
        vec![1.0]
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        state[0] = (self.draw(state[0] as usize - 1, &mut context.rng) + 1) as f64;
        Ok(())
    }
}

pub enum Move {
    /// One step left or right; past either end, staying put.
    Neighbour,
    Uniform,
    Matrix(Transitions),
}

pub struct DiscreteMetropolis<'a> {
    pub weights: &'a [f64],
    pub proposal: Move,
}

impl Simple for DiscreteMetropolis<'_> {
    fn guess(&self) -> Vec<f64> {
        vec![(self.weights.iter().position(|weight| *weight > 0.0).unwrap_or(0) + 1) as f64]
    }

    fn update(&self, state: &mut [f64], context: &mut Context) -> Result<()> {
        let (from, count, rng) = (state[0] as usize - 1, self.weights.len(), &mut context.rng);
        let (to, correction) = match &self.proposal {
            Move::Neighbour => ((from + 2 * rng.index(2)).saturating_sub(1).min(count - 1), 1.0),
            Move::Uniform => (rng.index(count), 1.0),
            Move::Matrix(matrix) => {
                let to = matrix.draw(from, rng);
                (to, matrix.probabilities[(to, from)] / matrix.probabilities[(from, to)])
            }
        };
        let proposal = [(to + 1) as f64];
        if context.decide(0, (self.weights[to] / self.weights[from] * correction).ln(), state, &proposal).0 {
            state.copy_from_slice(&proposal);
        }
        Ok(())
    }
}
