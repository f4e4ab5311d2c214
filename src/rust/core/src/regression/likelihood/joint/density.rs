//! The joint likelihood of a block of rows, a [chunk](super::chunk) at a time.

use super::chunk::{Chunk, LINES, ShapeScores, Stages, Wanted};
use super::knots::Knots;
use super::quantile::Parameters;
use crate::numeric::vector::vectorised;
use crate::numeric::{LANES, Lanes};
use crate::regression::terms::{BLOCK_ROWS, Block, PREDICTORS};

/// A block's weighted log likelihoods, and their derivatives.
pub struct JointScores {
    pub values: Vec<f64>,
    pub by_location: Vec<f64>,
    /// By the log spread and the skew, where rows have shifts in the spread.
    pub by_spread: Vec<f64>,
    pub by_skew: Vec<f64>,
    pub by_shape: ShapeScores,
    stages: Box<Stages>,
}

impl JointScores {
    pub fn new() -> Self {
        let zeros = vec![0.0; BLOCK_ROWS];
        Self {
            values: zeros.clone(),
            by_spread: zeros.clone(),
            by_skew: zeros.clone(),
            by_location: zeros,
            by_shape: ShapeScores::Sums(Vec::new()),
            stages: Stages::new(),
        }
    }

    /// `shifts` are added to each row's location, log spread and skew, unless they are empty. Finite responses
    /// must be within 1e30.
    pub fn evaluate(
        &mut self,
        wanted: Wanted,
        block: &Block,
        knots: &Knots,
        parameters: &Parameters,
        shifts: [&[f64]; PREDICTORS],
    ) {
        vectorised(
            #[inline(always)]
            || self.by_chunks(wanted, block, knots, parameters, shifts),
        );
    }

    #[inline(always)]
    fn by_chunks(
        &mut self,
        wanted: Wanted,
        block: &Block,
        knots: &Knots,
        parameters: &Parameters,
        shifts: [&[f64]; PREDICTORS],
    ) {
        let [moves, log_spreads, skews] = shifts;
        let (shaped, scored) = (!log_spreads.is_empty(), wanted != Wanted::Values);
        let (pivot, observed) = (knots.shaping.pivot_knots(), block.lower[0] == block.upper[0]);
        for at in (0..block.weights.len()).step_by(LINES * LANES) {
            let mut chunk =
                Chunk::new((block, at), knots, parameters, [log_spreads, skews], wanted, &mut self.stages);
            let lines = chunk.lines();
            let [low, high] = &mut chunk.stages.residuals;
            block.locations(at, parameters.location, &mut low[..lines]);
            for (line, at) in (at..).step_by(LANES).take(lines).enumerate() {
                let location = if moves.is_empty() { low[line] } else { low[line] + Lanes::load(moves, at) };
                low[line] = Lanes::load(&block.lower, at) - location;
                if !observed {
                    high[line] = Lanes::load(&block.upper, at) - location;
                }
            }
            if shaped && pivot.0 < pivot.1 {
                chunk.about_pivot(pivot);
            }
            if observed {
                chunk.observed();
            } else {
                chunk.censored([block.lower[0].is_finite(), block.upper[0].is_finite()]);
            }
            if shaped && scored {
                chunk.through_shapes();
            }
            if wanted == Wanted::ByShape {
                chunk.add_by_shape(&mut self.by_shape);
            }
            for (line, at) in (at..).step_by(LANES).take(lines).enumerate() {
                self.stages.values[line].store(&mut self.values, at);
                if scored {
                    self.stages.by_location[line].store(&mut self.by_location, at);
                }
                if shaped && scored {
                    self.stages.by_spread[line].store(&mut self.by_spread, at);
                    self.stages.by_skew[line].store(&mut self.by_skew, at);
                }
            }
        }
    }
}
